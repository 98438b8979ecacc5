"""What the rest of the market does, and at what prices, once a firm has fixed its schedule.

A best schedule usually ends on the edge of a step, where several prices are right. The firm gets
the best of them by trading a hair less, so that is the schedule which is priced. Where no rival
could make up even that hair, a *backstop* does so at the limit of the price.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bidadj.clearing.linked.optimum import LinkedOptimum, true_problem
from bidadj.clearing.linked.prices import linked_prices
from bidadj.clearing.linked.solver import LinkedAnswer, LinkedSolver
from bidadj.clearing.linked.ties import evened
from bidadj.clearing.optimum.optimum import Optimum
from bidadj.errors import InfeasibleError
from bidadj.model.arrays import Mask, Vector
from bidadj.model.book import NO_ONE
from bidadj.model.costs import Costs
from bidadj.model.links import Links
from bidadj.model.offers import BID, SLOPE
from bidadj.model.problem import Problem
from bidadj.model.system import System
from bidadj.model.tolerances import CERTIFICATE
from bidadj.responses.linked.firm_window import FirmInWindow

HAIR = 1e-5  # of a schedule
SPARE = 100  # times all the hairs: the size of a backstop that only makes up for them


class PricedSchedule(NamedTuple):
    profit: float
    optima: list[Optimum]  # of the window's own periods
    at_limit: Mask  # by period: a limit on prices sets one that the firm gets


class RestOfTheMarket:
    def __init__(self, firm: FirmInWindow) -> None:
        self._firm, self._solver = firm, LinkedSolver()
        rest, segmented = firm.horizon.unlinking(firm.units), firm.horizon.segmented
        self._buses = np.r_[firm.system.buses, firm.places, firm.places]
        units = np.r_[segmented.book.unit, np.full(2 * len(firm.places), NO_ONE)]
        self._links = Links(rest.linking, rest.hours, rest.inflows, units)
        self._offers = segmented.true_offers
        self._ample = 2 * firm.by_place(np.maximum(firm.maximum, -firm.minimum))

    def _cleared(
        self, schedule: Vector, ceilings: Vector, to_sell: Vector, to_buy: Vector
    ) -> LinkedAnswer:
        """The last three are by place: the backstops' price for selling, and their sizes."""
        firm, nothing = self._firm, 0 * ceilings
        system = firm.system
        minimum, maximum = (
            np.r_[system.minimum, nothing, -to_buy],
            np.r_[system.maximum, to_sell, nothing],
        )
        minimum[firm.columns] = maximum[firm.columns] = schedule
        bids = np.r_[self._offers[BID], ceilings, firm.limits.lowest]
        costs = Costs.of_offers(bids, np.r_[self._offers[SLOPE], nothing, nothing])
        whole = System(
            system.network, system.loads, self._buses, minimum, maximum, links=self._links
        )
        return self._solver.clear(Problem(whole, costs))

    def _prices_in(self, cleared: LinkedAnswer) -> Vector:
        """A backstop has no link, so the duals of its rows add up to its place's price."""
        by_variable = cleared.price_unit * (cleared.point.duals @ cleared.programme.rows)
        return by_variable[self._firm.system.columns :][: len(self._firm.places)]

    def prices_at(self, schedule: Vector) -> Vector:
        """Return some right prices by place. The backstops can stand in for the whole firm."""
        ceilings = self._firm.ceilings(schedule)
        return self._prices_in(self._cleared(schedule, ceilings, self._ample, self._ample))

    def cost_without_the_firm(self) -> float:
        """Return what the others, with backstops at the widest limits, then spend."""
        firm = self._firm
        nothing = np.zeros(len(firm.columns))
        return spent_in(self._cleared(nothing, firm.limits.highest, self._ample, self._ample))

    def _a_hair_less(self, schedule: Vector) -> LinkedAnswer | None:
        """Return None if the schedule would take a price beyond its limit."""
        firm, less = self._firm, self._firm.less_by(schedule, HAIR)
        hairs, size = firm.net_sales(schedule - less), SPARE * np.abs(schedule - less).sum()
        to_sell, to_buy = size * ((hairs > 0) | firm.has_room(schedule)), size * (hairs < 0)
        ceilings = firm.ceilings(schedule)
        try:
            cleared = self._cleared(less, ceilings, to_sell, to_buy)
        except InfeasibleError:
            return None
        prices, noise = self._prices_in(cleared), CERTIFICATE * cleared.price_unit
        is_too_high = (to_sell > 0) & (prices > ceilings + noise)
        is_too_low = (to_buy > 0) & (prices < firm.limits.lowest - noise)
        return None if (is_too_high | is_too_low).any() else cleared

    def best_prices(self, schedule: Vector) -> Vector | None:
        """Return those that are best for the firm, by place; or None if it may not play so."""
        cleared = self._a_hair_less(schedule)
        return None if cleared is None else self._prices_in(cleared)

    def outcome(self, schedule: Vector) -> PricedSchedule | None:
        """Clear the market in full at this schedule. Return None if the firm may not play so."""
        firm, periods = self._firm, self._firm.baseline.periods
        if (nudged := self._a_hair_less(schedule)) is None:
            return None
        held = firm.horizon.holding(firm.units, firm.by_unit(schedule))
        optimum = LinkedOptimum(
            held, *evened(LinkedSolver().clear(true_problem(held))), periods, False
        )
        right, sold, noise = (
            optimum.prices,
            firm.net_sales(schedule),
            CERTIFICATE * nudged.price_unit,
        )
        lowest, highest = right.lowest[firm.places], right.highest[firm.places]
        prices, best = right.chosen, np.clip(self._prices_in(nudged), lowest, highest)
        if abs((best - np.nan_to_num(prices[firm.places])) @ sold) > noise * np.abs(sold).sum():
            prices = np.clip(linked_prices(nudged, periods)[0].chosen, right.lowest, right.highest)
        own, ceilings = np.nan_to_num(prices[firm.places]), firm.ceilings(schedule)
        if (lowest > ceilings + noise)[(sold > 0) | firm.has_room(schedule)].any():
            return None
        could_rise = (ceilings == firm.cap) | (highest > own + noise)
        held_down = sold * ((own >= ceilings - noise) & could_rise)
        held_up = -sold * ((own <= firm.limits.lowest + noise) & (lowest < own - noise))
        # A wider limit pays only if the firm's trades at that price do not cancel.
        at_stake = np.reshape([held_down, held_up], (2, periods, -1)).sum(axis=2)
        by_period = prices.reshape(len(held), -1)
        return PricedSchedule(
            profit=firm.profit(schedule, own),
            optima=[replace(optimum.of_period(at), prices=by_period[at]) for at in range(periods)],
            at_limit=(at_stake > CERTIFICATE * np.abs(sold).max()).any(axis=0),
        )


def spent_in(cleared: LinkedAnswer) -> float:
    """Return what a clearing's offers ask for its outputs."""
    return float(cleared.problem.costs.value(cleared.variables[cleared.rows.outputs]).sum())
