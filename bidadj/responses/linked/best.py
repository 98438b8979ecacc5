"""A firm's best schedule in a window: exact along its curves, or else the best of a search."""

import contextlib
import math
import time
from typing import NamedTuple

import numpy as np

from bidadj.errors import InfeasibleError, SolverError
from bidadj.model.arrays import Vector
from bidadj.model.tolerances import CERTIFICATE
from bidadj.responses.firm import PROVEN
from bidadj.responses.linked.curves import faces_one_curve
from bidadj.responses.linked.exact import along_the_curves
from bidadj.responses.linked.firm_window import FirmInWindow
from bidadj.responses.linked.rivals import PricedSchedule, RestOfTheMarket
from bidadj.responses.linked.search import ScheduleSearch

MOST_CHECKED = 3  # of the schedules that a search finds


class BestSchedule(NamedTuple):
    outcome: PricedSchedule | None  # none if nothing was found to beat the baseline
    most_to_add: float  # to its profit, as far as is proven; 0 if it is exact


def best_schedule(firm: FirmInWindow, seconds: float) -> BestSchedule:
    deadline, best, bound = time.monotonic() + seconds, _Best(firm), math.inf
    if (firm.minimum >= firm.maximum).all():
        return BestSchedule(None, 0.0)
    if faces_one_curve(firm):
        with contextlib.suppress(InfeasibleError, SolverError):  # then the search takes over
            schedule, bound = along_the_curves(firm, deadline)
            best.take_the_first_of([] if schedule is None or best.reaches(bound) else [schedule])
    if not best.reaches(bound):
        search = ScheduleSearch(firm, best.rest)
        bound = min(bound, search.bound())
        if not best.reaches(bound):
            best.take_the_first_of(search.schedules(bound - best.near, deadline)[:MOST_CHECKED])
    return BestSchedule(best.outcome, 0.0 if best.reaches(bound) else bound - best.profit)


class _Best:
    """The best outcome so far, which at first is the baseline's."""

    def __init__(self, firm: FirmInWindow) -> None:
        self.rest = RestOfTheMarket(firm)
        self.outcome: PricedSchedule | None = None
        self.profit = firm.profit(firm.usual_schedule, firm.usual_prices)
        trade = np.abs(firm.usual_schedule).sum() + (firm.maximum - firm.minimum).mean()
        self._rounding = CERTIFICATE * firm.horizon.segmented.price_unit * trade

    @property
    def near(self) -> float:
        return PROVEN * abs(self.profit) + self._rounding

    def reaches(self, bound: float) -> bool:
        return bound <= self.profit + self.near

    def take_the_first_of(self, schedules: list[Vector]) -> None:
        """Take the first schedule that the firm may play, if it earns more."""
        for schedule in schedules:
            with contextlib.suppress(InfeasibleError, SolverError):
                if outcome := self.rest.outcome(schedule):
                    if outcome.profit > self.profit + self._rounding:
                        self.outcome, self.profit = outcome, outcome.profit
                    return
