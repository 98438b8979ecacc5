"""Mitigation by conduct and impact: an offer far above its cost gives way to that cost.

An offer fails the conduct test if it asks more for its last unit than a threshold over the true
cost of that unit. With an impact test, the ISO then clears the offers as submitted, and again with
all that fail replaced. One stays replaced only if its bus's price differs by more than a threshold.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bidadj.auction.sale import Sale
from bidadj.clearing.engines.choice import choose_engine
from bidadj.errors import InfeasibleError
from bidadj.jit.compiling import step
from bidadj.jit.pinning import constant
from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.model.design import Threshold
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.model.rules import NO_DEMAND
from bidadj.model.system import System
from bidadj.model.tolerances import LONG_SUM, ON_LIMIT, SAME_BID


class Screen(NamedTuple):
    is_on: bool
    highest: Vector  # by bidders' column: the most that it may ask; infinite if it is not screened
    last_unit: Vector  # the output at which its ask is read: its maximum, if it has one
    at_cost: Offers  # what replaces it
    tests_impact: bool
    impact_factor: float
    impact_amount: float
    submitted_prices: Vector  # by bus
    replaced_prices: Vector


EMPTY = np.zeros(0)
NO_SCREEN = constant(Screen(False, EMPTY, EMPTY, np.zeros((0, 0)), False, 0.0, 0.0, EMPTY, EMPTY))


def new_screen(market: Market) -> Screen:
    if not (mitigation := market.design.mitigation):
        return NO_SCREEN
    system, book = market.system, market.book
    last_unit = np.where(np.isfinite(system.maximum), system.maximum, system.capacity)
    costs = market.costs.marginal_below(last_unit)[: book.bidders]
    costs = np.maximum(costs, market.rules.price_floor)
    conduct, impact = mitigation.conduct, mitigation.impact or Threshold()
    highest = np.array([threshold(conduct.factor, conduct.amount, cost) for cost in costs])
    is_screened = ~book.is_buyer
    if mitigation.pivotal:
        fixed_load_alone = replace(market.by_unit, demand=NO_DEMAND).system
        owners = tuple(market.units.owners.tolist())
        is_pivotal = _pivotal_owners(fixed_load_alone, owners, mitigation.pivotal)
        is_screened &= is_pivotal[book.unit[: book.bidders]]
    return Screen(
        is_on=True,
        highest=np.where(is_screened, highest, np.inf),
        last_unit=last_unit,
        at_cost=market.nearest_to_true_costs(costs, last_unit),
        tests_impact=mitigation.impact is not None,
        impact_factor=impact.factor,
        impact_amount=impact.amount,
        submitted_prices=np.zeros(len(system.loads)),
        replaced_prices=np.zeros(len(system.loads)),
    )


@lru_cache(maxsize=256)
def _pivotal_owners(system: System, owners: tuple[int, ...], in_all: int) -> Mask:
    """Say of each unit whether the load needs its firm, with the largest others up to so many.

    The network counts, so a small firm behind a full line can be pivotal. Lost load does not.
    """
    firm_of: Indices = np.array(owners)
    engine = choose_engine("auto", [system])(system)
    sizes = np.bincount(firm_of, np.maximum(system.capacity, 0))
    largest, is_pivotal = np.argsort(-sizes, kind="stable"), np.zeros(len(firm_of), np.bool_)
    for firm in np.unique(firm_of):
        group = np.isin(firm_of, [firm, *largest[largest != firm][: in_all - 1]])
        try:
            least = engine.clear_bids(group.astype(np.float64))[group].sum()
        except InfeasibleError:  # even everyone together falls short
            return np.ones_like(is_pivotal)
        must_run = np.maximum(system.minimum[group], 0).sum()
        is_pivotal[firm_of == firm] = least > must_run + ON_LIMIT * system.power_unit
    return is_pivotal


@step
def threshold(factor: float, amount: float, price: float) -> float:
    """Return the threshold over a price. A factor lifts a negative one by a share of its size."""
    return price + (amount if factor == np.inf else min(amount, (factor - 1) * abs(price)))


@step
def replace_failing_offers(sale: Sale, screen: Screen) -> bool:
    """Replace each offer that fails the conduct test, and say whether any does."""
    offers, standing, any_fails = sale.offers, sale.standing, False
    replaced = sale.replaced
    for n in range(len(screen.highest)):
        asked = offers[BID, n] + offers[SLOPE, n] * min(offers[CAPACITY, n], screen.last_unit[n])
        fails = asked > screen.highest[n] + LONG_SUM * abs(screen.highest[n])
        standing[BID, n] = screen.at_cost[BID, n] if fails else offers[BID, n]
        standing[SLOPE, n] = screen.at_cost[SLOPE, n] if fails else offers[SLOPE, n]
        standing[CAPACITY, n], replaced[n] = offers[CAPACITY, n], fails
        any_fails |= fails
    # A step that passes may not ask more than a later one that is replaced.
    for n in range(len(screen.highest) - 1, 0, -1):
        if sale.book.step[n]:
            standing[BID, n - 1] = min(standing[BID, n - 1], standing[BID, n])
            replaced[n - 1] = max(replaced[n - 1], replaced[n])
    return any_fails


@step
def restore_harmless_offers(sale: Sale, screen: Screen) -> None:
    replaced = sale.replaced
    for n in range(len(screen.highest)):
        bus = sale.book.bus[n]
        most = threshold(screen.impact_factor, screen.impact_amount, screen.replaced_prices[bus])
        if not screen.submitted_prices[bus] > most + SAME_BID * abs(most):
            sale.standing[BID, n], sale.standing[SLOPE, n] = (
                sale.offers[BID, n],
                sale.offers[SLOPE, n],
            )
            replaced[n] = 0
