"""A search for a firm's best schedule where no exact method applies, and a bound on its profit.

It alternates two clearings: the best prices at a schedule, and the best schedule that keeps those
prices. That stops at the nearest edge of a step. So it starts afresh from the schedules of a
smoother game, in which the firm is paid the mean price over the last share of its trade.

With a share of 1, that payment is VCG's: what the firm saves the others. No price pays more, and
the firm earns most of it at true costs. That is the bound.
"""

import contextlib
import math
import time

from bidadj.clearing.linked.solver import LinkedAnswer, LinkedSolver
from bidadj.errors import InfeasibleError, SolverError
from bidadj.model.arrays import Vector
from bidadj.model.costs import Costs
from bidadj.model.offers import BID, SLOPE
from bidadj.model.problem import Problem
from bidadj.model.tolerances import CERTIFICATE
from bidadj.responses.linked.firm_window import FirmInWindow
from bidadj.responses.linked.rivals import RestOfTheMarket, spent_in

SHARES = (1, 0.7, 0.5, 0.3, 0.15, 0.07, 0.03)
ROUNDS = 2  # of the smoother game, at each share
MOST_CLIMBS = 6
KEEPING = 1e-4  # a share so small that the schedule changes no price


class ScheduleSearch:
    def __init__(self, firm: FirmInWindow, rest: RestOfTheMarket) -> None:
        self._firm, self._rest, self._solver = firm, rest, LinkedSolver()
        self._offers = firm.horizon.segmented.true_offers
        self._found: list[tuple[float, Vector]] = []
        self._tried: set[bytes] = set()

    def bound(self) -> float:
        firm = self._firm
        with_the_firm = spent_in(self._cleared(firm.usual_prices, share=1))
        no_load_cost = firm.cost(0 * firm.minimum)
        return self._rest.cost_without_the_firm() - with_the_firm - no_load_cost

    def schedules(self, enough: float, deadline: float) -> list[Vector]:
        """Return those that it finds, the best first. It stops once one earns `enough`."""
        firm, schedule = self._firm, self._firm.usual_schedule
        for share in SHARES:
            with contextlib.suppress(InfeasibleError, SolverError):  # another start may still do
                for _ in range(1 if share == 1 else ROUNDS):
                    prices = self._rest.prices_at(firm.less_by(schedule, share))
                    schedule = self._schedule(prices, share)
                self._climb(prices)
                self._climb(self._rest.prices_at(firm.less_by(schedule, share / 2)))
            if time.monotonic() > deadline or any(it >= enough for it, _ in self._found):
                break
        return [schedule for _, schedule in sorted(self._found, key=lambda each: -each[0])]

    def _climb(self, prices: Vector) -> None:
        firm, best = self._firm, -math.inf
        for _ in range(MOST_CLIMBS):
            if (key := prices.astype("float32").tobytes()) in self._tried:
                return
            self._tried.add(key)
            schedule = self._schedule(prices, KEEPING)
            if (better := self._rest.best_prices(schedule)) is None:
                return
            profit = firm.profit(schedule, better)
            self._found.append((profit, schedule))
            if profit <= best + CERTIFICATE * abs(profit):
                return
            best, prices = profit, better

    def _schedule(self, prices: Vector, share: float) -> Vector:
        return self._cleared(prices, share).variables[self._firm.columns]

    def _cleared(self, prices: Vector, share: float) -> LinkedAnswer:
        """Clear the market, where the firm asks this share of its costs and the rest of a price."""
        firm, offers = self._firm, self._offers.copy()
        offers[BID, firm.columns] *= share
        offers[SLOPE, firm.columns] *= share
        offers[BID, firm.columns] += (1 - share) * prices[firm.place]
        return self._solver.clear(Problem(firm.system, Costs.of_offers(offers[BID], offers[SLOPE])))
