"""The scenario's rules and demand, put on a market, and the check that its bids keep to them."""

from collections.abc import Iterator

import numpy as np

from bidadj.auction.settlements.registry import settlement_of
from bidadj.errors import InputError
from bidadj.game.learning.grids import axes_of
from bidadj.game.learning.learners import Learner
from bidadj.game.parameters import as_list
from bidadj.game.rule.initial_bids import RandomBids
from bidadj.game.strategies.built_in import Fixed, Random, Rotation
from bidadj.model.arrays import Indices, Vector, names_where
from bidadj.model.book import step_names
from bidadj.model.cutting import MOST_STEPS_IN_ALL
from bidadj.model.market import Market
from bidadj.model.offers import BID
from bidadj.model.rules import Demand
from bidadj.scenario.checks.mistakes import Mistakes, Path
from bidadj.scenario.schema.grid import CostSpec
from bidadj.scenario.schema.spec import Spec
from bidadj.words import bid_range, listed, named

LEAST_USUAL_COST = 2.0  # of a unit of energy, in any usual currency


def demand_curves(spec: Spec, buses: tuple[str, ...], row: int = 0) -> Demand:
    positions, floor = {bus: at for at, bus in enumerate(buses)}, spec.market.price_floor
    by_bus = [curve.offers(positions[bus], floor, row) for bus, curve in spec.demand.items()]
    return Demand.of([offer for offers in by_bus for offer in offers])


def lost_load(loads: Vector, value: float) -> Demand:
    """Offer to shed each bus's load at this value."""
    buses = np.flatnonzero(loads > 0)
    zeros = np.zeros(len(buses))
    return Demand(buses, zeros + value, zeros, zeros, np.ones(len(buses), np.bool_))


def check_format(spec: Spec, mistakes: Mistakes) -> None:
    market, rules = spec.market, spec.market.rules
    has_demand = spec.demand or spec.order_book or market.elasticity or market.lost_load
    if rules.format.needs_flexible_demand and not has_demand:
        mistakes.add(
            ("market", "offers"),
            f"is {market.offers}, which lets generators withhold capacity, but the load must be "
            "met at any price. Set market.lost_load or market.elasticity, or add demand curves",
        )
    for at, disturbance in enumerate(spec.disturbance):
        if disturbance.is_feedback and not rules.format.has_paper_rule:
            mistakes.add(
                ("disturbance", at),
                f"is proportional to a bid's distance from b*, which {market.offers} offers lack. "
                "Use another kind",
            )


def check_steps(units: tuple[str, ...], counts: Indices, mistakes: Mistakes) -> None:
    if counts.sum() > MOST_STEPS_IN_ALL and counts.max() > 1:
        what = f"makes {counts.sum():,} steps in all, and the limit is {MOST_STEPS_IN_ALL:,}"
        mistakes.add(("market", "offers"), f"{what}. Use fewer market.steps")
        return
    taken = set(units)
    for unit, count in zip(units, counts.tolist(), strict=True):
        for name in taken.intersection(step_names(unit, count)) - {unit}:
            mistakes.add(
                ("generators",), f"has {name}, which also names a step of {unit}. Rename it"
            )


def unused_keys(spec: Spec) -> list[str]:
    """A note on each key that does less here than a user would think."""
    market = spec.market
    has_initial_bids = any(each.initial_bid is not None for each in spec.generators)
    is_given = {"initial_bid": has_initial_bids, "market.steps": market.steps}
    ignored = market.rules.format.ignored_keys
    notes = [f"{key} plays no part {when}" for key, when in ignored.items() if is_given[key]]
    if names := [str(each.name) for each in spec.generators if _has_prices_for_costs(each.cost)]:
        notes.append(
            f"the points of {listed(names, 4)} are [output, total cost] pairs; "
            "if they are [MW, price] pairs, write them as steps: [[size, price], …]"
        )
    if spec.horizon and not spec.is_linked:
        notes.append("horizon plays no part without a store or a ramp")
    if market.reference_price and not market.elasticity:
        notes.append("market.reference_price plays no part without market.elasticity")
    if market.elasticity and market.lost_load:
        notes.append(
            "elasticity turns fixed loads into demand curves, which leave no load to shed, so "
            f"prices there can pass market.lost_load ({market.lost_load:g})"
        )
    return notes


def _has_prices_for_costs(cost: CostSpec | None) -> bool:
    """Say whether its points begin with a cost, and then add next to nothing a unit."""
    if not cost or not cost.points:
        return False
    (output, total), (last_output, last_total) = cost.points[0], cost.points[-1]
    slope = (last_total - total) / (last_output - output)
    return 0 < slope < min(LEAST_USUAL_COST, total / 10)


def note_on_buyers(market: Market) -> list[str]:
    """Say how buyers' payments are counted, for a study in which they bid strategically."""
    if not market.units.is_buyer.any() or settlement_of(market).pays_nodal_prices:
        return []
    return [
        "a buyer's own bid sets its profit, but the price and what consumers pay are those that "
        "sellers get: whatever buyers pay beyond that counts as handed back"
    ]


def check_bids(spec: Spec, mistakes: Mistakes) -> None:
    floor, cap = spec.market.rules.price_floor, spec.market.rules.price_cap
    for path, bids in _written_bids(spec):
        if outside := [bid for bid in bids if bid is not None and not floor <= bid <= cap]:
            key = "price_floor" if outside[0] < floor else "price_cap"
            mistakes.add(
                path,
                f"has the bid {outside[0]:g}, but a bid must be {bid_range(floor, cap)}. "
                f"Change it, or market.{key}",
            )


def _written_bids(spec: Spec) -> Iterator[tuple[Path, list[float] | list[float | None]]]:
    if spec.market.rules.format.has_paper_rule:
        for at, generator in enumerate(spec.generators):
            yield ("generators", at, "initial_bid"), [generator.initial_bid]
        if isinstance(spec.initial_bids, RandomBids):
            yield ("initial_bids",), [spec.initial_bids.low, spec.initial_bids.high]
    for at, strategy in enumerate(spec.strategies):
        yield ("strategies", at, "regret"), strategy.regret or []
        if isinstance(strategy, Fixed | Rotation):
            price = strategy.price
            for each in price.values() if isinstance(price, dict) else [price]:
                yield ("strategies", at, "bid"), as_list(each)
        elif isinstance(strategy, Random):
            yield ("strategies", at), [strategy.low, strategy.high]
        elif isinstance(strategy, Learner):
            bids = axes_of(strategy.grid, spec.market.rules).get(BID)
            yield ("strategies", at, "grid"), bids if isinstance(bids, list) else []


def require_minimums(market: Market) -> None:
    if names := names_where(market.units.names, np.isinf(market.units.minimum)):
        raise InputError(
            f"no lower limit is set for {named('generator', names)}, so the ISO's problem can be "
            f"unbounded. Set one, as in generators.{names[0]}.min=0, "
            "or network.generator_limits=false."
        )
