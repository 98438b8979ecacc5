"""What a user should know before trusting a run."""

from collections.abc import Callable

import numpy as np

from bidadj.game.setup import Game
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Mask, names_where
from bidadj.model.tolerances import FAR_OUT, ROUNDING
from bidadj.scenario.scenario import Scenario
from bidadj.words import from_iteration, named


def notes_before_play(scenario: Scenario, game: Game) -> list[str]:
    """Each note names all whom it concerns, and the first stretch in which it concerns anyone."""
    notes, greatest = list(scenario.notes), np.zeros(len(game.generators))
    if scenario.spec.market.elasticity:
        notes += _loads_left_fixed(game)
    if not scenario.spec.market.rules.has_paper_rule:
        return notes
    for stepsize, users in game.stepsizes:
        greatest[users] = stepsize.greatest()

    def oversteps(stretch: Stretch) -> Mask:
        system, curvature = stretch.market.system, stretch.market.costs.quadratic
        return (greatest >= 2 * curvature) & (system.minimum < system.maximum)

    def note(concerns: Callable[[Stretch], Mask], text: str) -> None:
        masks = np.array([concerns(stretch) for stretch in game.stretches])
        if masks.any():
            first = game.stretches[masks.any(axis=1).argmax()]
            who = named("generator", first.market.system.names(np.logical_or.reduce(masks)))
            notes.append(from_iteration(first.start) + text.replace("{who}", who))

    curvatures = [each.market.costs.quadratic[oversteps(each)] for each in game.stretches]
    least = min(each[each > 0].min(initial=np.inf) for each in curvatures)
    note(
        lambda stretch: oversteps(stretch) & (stretch.market.costs.quadratic > 0),
        f"the stepsize is outside the paper's range, below 2a, for {{who}} "
        f"(least 2a: {2 * least:.4g})",
    )
    note(
        lambda stretch: oversteps(stretch) & (stretch.market.costs.quadratic == 0),
        "every stepsize is outside the paper's range, below 2a, for {who}, with a = 0; "
        "the own_cost kind suits any cost",
    )
    note(
        _has_ceiling_for_no_maximum,
        "with a linear cost and no max, the desired output of {who} stops at the whole load, "
        "or at twice that if the optimum takes it all",
    )
    note(
        _reaches_far_out_minimum,
        "the min of {who} is far out, but others can supply as much, so the ISO will go there; "
        "set the min or the others' max to what is meant",
    )
    rules = scenario.spec.market.rules
    below = f"be under the floor of {rules.price_floor:g}" if rules.price_floor else "be negative"
    note(_needs_bid_under_floor, f"bids cannot {below}, so no efficient bid is open to {{who}}")
    note(
        _needs_bid_over_cap,
        f"bids cannot pass the cap of {rules.price_cap:g}, so no efficient bid is open to {{who}}",
    )
    return notes


def _has_ceiling_for_no_maximum(stretch: Stretch) -> Mask:
    return np.isinf(stretch.market.system.maximum) & np.isfinite(stretch.ceiling)


def _reaches_far_out_minimum(stretch: Stretch) -> Mask:
    system = stretch.market.system
    return system.reachable_minimum < -FAR_OUT * system.power_unit * len(system.generators)


def _needs_bid_under_floor(stretch: Stretch) -> Mask:
    market = stretch.market
    return stretch.optimum.highest_bids < market.rules.price_floor - ROUNDING * market.price_unit


def _needs_bid_over_cap(stretch: Stretch) -> Mask:
    market = stretch.market
    return stretch.optimum.lowest_bids > market.rules.price_cap + ROUNDING * market.price_unit


def _loads_left_fixed(game: Game) -> list[str]:
    for stretch in game.stretches:
        system, demand = stretch.market.system, stretch.market.demand
        is_fixed = system.loads > 0
        is_fixed[demand.buses[demand.sheds & (demand.slopes > 0)]] = False
        if buses := names_where(system.network.buses, is_fixed):
            return [
                f"{from_iteration(stretch.start)}elasticity leaves the load fixed at "
                f"{named('bus', buses)}, where load is lost or the optimal price is not positive"
            ]
    return []
