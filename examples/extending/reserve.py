"""The spare capacity in each period."""

import math
from dataclasses import dataclass

from bidadj.studies.findings import Findings
from bidadj.studies.periods import Period
from bidadj.studies.study import Study
from bidadj.summary.heading import Heading, InPeriod


@dataclass(frozen=True, kw_only=True)
class Spare(InPeriod):
    spare: float = math.nan


@dataclass(frozen=True, kw_only=True)
class ReserveSummary(Heading):
    least_spare: float


@dataclass(frozen=True)
class Reserve(Study):
    """Find the capacity that the optimum leaves unused."""

    name = "reserve"
    record = ReserveSummary
    row = Spare
    leading = ("least_spare",)

    def solve(self, period: Period) -> Spare:
        book, dispatch = period.stretch.market.book, period.stretch.optimum.dispatch
        return Spare(spare=float((book.maximum - dispatch)[: book.bidders].sum()))

    def summarise(self, findings: Findings) -> ReserveSummary:
        least = min(each.spare for each in findings.rows if not each.reason)
        return ReserveSummary(**findings.heading(self.name), least_spare=least)
