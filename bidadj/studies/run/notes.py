"""What a user should know before trusting a run."""

import numpy as np

from bidadj.game.block import Block
from bidadj.game.setup import Game
from bidadj.model.arrays import Indices, names_where
from bidadj.model.offers import CAPACITY
from bidadj.model.tolerances import ON_LIMIT
from bidadj.scenario.market_rules import note_on_buyers
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.timeline.timeline import note_on_rows_left
from bidadj.studies.run import survey
from bidadj.studies.run.stretches import stretches_of
from bidadj.words import from_iteration, named

LONG_SUMMARY = 20e6  # bytes
BYTES_A_NUMBER = 25


def notes_before_play(scenario: Scenario, game: Game) -> list[str]:
    """Each note names all whom it concerns, and the first stretch in which it concerns anyone."""
    notes = [*scenario.notes, *note_on_rows_left(scenario.timeline), *_on_a_long_summary(scenario)]
    rules = scenario.spec.market.rules
    found = stretches_of(scenario.timeline).survey

    def note(since: Indices, text: str, noun: str = "generator") -> None:
        if since.any():
            names = scenario.generators if noun == "generator" else scenario.timeline.buses
            who = named(noun, names_where(names, since > 0))
            notes.append(from_iteration(int(since[since > 0].min())) + text.replace("{who}", who))

    if game.strategies:
        notes += note_on_buyers(scenario.timeline.opening)
    if scenario.spec.market.elasticity:
        why = "where load is lost or the optimal price is not positive"
        text = f"elasticity leaves the load fixed at {{who}}, {why}"
        note(found.since[survey.has_fixed_load], text, "bus")
    if not rules.format.has_paper_rule:
        return notes

    greatest = np.zeros(len(scenario.generators))
    oversteps = np.zeros(len(greatest), np.int64)
    for stepsize, users in game.stepsizes:
        greatest[game.stretches[0].market.book.unit[users]] = stepsize.greatest()
    for start, curvature in reversed(found.least_curvatures):
        oversteps[greatest >= 2 * curvature] = start
    least = found.least_curvatures[-1][1][oversteps > 0].min(initial=np.inf)
    note(
        oversteps,
        f"the stepsize is outside the paper's range, below 2a, for {{who}} "
        f"(least 2a: {2 * least:.4g})",
    )
    note(
        np.where(greatest >= 0, found.since[survey.is_flat], 0),
        "every stepsize is outside the paper's range, below 2a, for {who}, with a = 0; "
        "the implicit kind suits any cost",
    )
    note(
        found.since[survey.has_ceiling_for_no_maximum],
        "with a linear cost and no max, the desired output of {who} stops at the whole load, "
        "or at twice that if the optimum takes it all",
    )
    note(
        found.since[survey.reaches_far_out_minimum],
        "the min of {who} is far out, but others can supply as much, so the ISO will go there; "
        "set the min or the others' max to what is meant",
    )
    below = f"be under the floor of {rules.price_floor:g}" if rules.price_floor else "be negative"
    note(
        found.since[survey.needs_bid_under_floor],
        f"bids cannot {below}, so no efficient bid is open to {{who}}",
    )
    note(
        found.since[survey.needs_bid_over_cap],
        f"bids cannot pass the cap of {rules.price_cap:g}, so no efficient bid is open to {{who}}",
    )
    note(
        found.since[survey.is_held_on_a_tie],
        f"the cap of {rules.price_cap:g} is also the competitive price, so {{who}} cannot bid "
        "above that price, and may win a tie at a loss; even competitive bids then waste money",
    )
    return notes


def notes_after_play(last: Block) -> list[str]:
    """Quantities carry no price, so where they just meet a fixed load, the price is the floor."""
    market, table = last.stretch.market, last.table
    if market.rules.format.moved != CAPACITY:
        return []
    floor, system, buses = (
        market.rules.price_floor,
        market.system,
        market.book.bus[: market.book.bidders],
    )
    sold_all = table.allocation[-1] >= table.capacity[-1] - ON_LIMIT * system.power_unit
    is_low = (table.price[-1] <= floor) & (last.stretch.optimum.prices[buses] > floor)
    if not (is_low.any() and sold_all[is_low].all()):
        return []
    return [
        f"the price is the floor, {floor:g}, and not the competitive one: quantities ask no price, "
        "and these just meet the fixed load, so nothing sets a higher one. Add demand curves or "
        "market.elasticity to let demand set it"
    ]


def _on_a_long_summary(scenario: Scenario) -> list[str]:
    network = scenario.timeline.opening.network
    numbers = 4 * len(scenario.generators) + 3 * len(network.buses) + len(network.lines)
    size = BYTES_A_NUMBER * numbers * len(scenario.timeline)
    if size < LONG_SUMMARY or not scenario.spec.output.stretches or len(scenario.timeline) == 1:
        return []
    return [
        f"the summary's stretches take about {size / 1e6:,.0f} MB; output.stretches: false leaves "
        "them out and saves time, and the stretches table still has each one's figures"
    ]
