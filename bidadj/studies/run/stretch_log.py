"""What each stretch of a run came to, noted as it ends."""

import math
import pickle
from collections.abc import Iterator, Sequence
from typing import Any, get_args

import numpy as np

from bidadj.analysis.accounts import Reckoning, mitigated
from bidadj.analysis.meters.record import Record
from bidadj.analysis.meters.spool import Spool
from bidadj.analysis.surpluses import SurplusSum, surpluses_of
from bidadj.analysis.verdicts.convergence import measure_stretch
from bidadj.folders.stretch_table import StretchRow
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.studies.optimum_summary import describe_optimum
from bidadj.summary.documents import Rendered, in_one_line
from bidadj.summary.metrics import ACCOUNTS
from bidadj.summary.run import FEW_STRETCHES, ConvergenceVerdict, Overall, StretchSummary

SUMS = [name for name in ACCOUNTS if name != "mean_price"]


class _Tally:
    def __init__(self) -> None:
        self.sums = np.zeros(len(SUMS) + 2)  # then the competitive payment, and the load it is for
        self.weight = 0.0
        self.mitigated: dict[str, float] = {}
        self.surpluses = SurplusSum()
        self.in_all = np.zeros(3)  # hours, energy and payment
        self.verdicts = dict.fromkeys(get_args(ConvergenceVerdict), 0)
        self.peak_price, self.peak_at = -math.inf, ""

    def plus(self, figures: dict[str, Any], optimal_load: float, row_hours: float) -> "_Tally":
        new, length = _Tally(), row_hours * (figures["end"] + 1 - figures["start"])
        new.weight = self.weight + length
        new.mitigated = {
            unit: self.mitigated.get(unit, 0.0) + length * share
            for unit, share in figures["mitigated"].items()
        }
        an_hour = np.array([1, figures["served"], figures["consumer_payment"]])
        new.in_all = self.in_all + figures["hours"] * an_hour
        payment = figures["competitive_price"] * optimal_load
        competitive = [0.0, 0.0] if math.isnan(payment) else [payment, optimal_load]
        new.sums = self.sums + length * np.array([*(figures[name] for name in SUMS), *competitive])
        new.verdicts = self.verdicts | {figures["verdict"]: self.verdicts[figures["verdict"]] + 1}
        new.peak_price, new.peak_at = self.peak_price, self.peak_at
        if figures["mean_price"] > self.peak_price:
            new.peak_price = figures["mean_price"]
            new.peak_at = figures["time"] or f"iteration {figures['start']:,}"
        return new


class StretchLog:
    """The stretch in play is measured afresh each time, so the log can always be read."""

    def __init__(self, timeline: Timeline, record: Record, keeps_summaries: bool) -> None:
        self._timeline, self._record, self._keeps_summaries = timeline, record, keeps_summaries
        self._rows, self._summaries, self._tally = Spool(), Spool(), _Tally()

    def end_stretch(self) -> None:
        """Note the stretch, before the record gets the next block. A full disk changes nothing."""
        row, summary, tally = self._latest(self._keeps_summaries)
        if summary:
            self._summaries.append(summary)
        self._rows.append(pickle.dumps(row))
        self._tally = tally

    def rows(self) -> Iterator[StretchRow]:
        yield from map(pickle.loads, self._rows)
        yield self._latest(False)[0]

    def summaries(self) -> Sequence[StretchSummary]:
        if not self._keeps_summaries:
            return []
        earlier, count, latest = self._summaries, len(self._rows), self._latest(True)[1]
        every = Rendered(
            StretchSummary, count + 1, lambda at: earlier[at] if at < count else latest
        )
        return list(every) if count < FEW_STRETCHES else every

    def surpluses(self) -> SurplusSum:
        return self._latest(False)[2].surpluses

    def overall(self) -> Overall:
        tally = self._latest(False)[2]
        *means, payment, optimal_load = (tally.sums / tally.weight).tolist()
        figures = dict(zip(SUMS, means, strict=True))
        served, (hours, energy, total_payment) = figures["served"], tally.in_all.tolist()
        return Overall(
            **figures,
            mean_price=figures["consumer_payment"] / served if served > 0 else math.nan,
            competitive_price=payment / optimal_load if optimal_load > 0 else math.nan,
            peak_price=tally.peak_price,
            peak_at=tally.peak_at,
            stretches=len(self._rows) + 1,
            last_start=self._record.latest.stretch.start,
            verdicts=tally.verdicts,
            mitigated={unit: each / tally.weight for unit, each in tally.mitigated.items()},
            hours=hours,
            energy=energy,
            total_payment=total_payment,
        )

    def _latest(self, with_summary: bool) -> tuple[StretchRow, bytes, _Tally]:
        record, convergence = self._record, measure_stretch(self._record)
        stretch, table = record.latest.stretch, record.latest.table
        common: dict[str, Any] = {
            "start": stretch.start,
            "end": record.iterations,
            "time": self._timeline.time(record.position),
            "distance": float(table.distance[-1]),
            "relative_gap": float(table.gap[-1]) / stretch.gap_scale,
            "settled_after": convergence.settled_at and convergence.settled_at - stretch.start,
        }
        late, optimal = record.late_means.late().ledger, record.competitive()
        figures = common | Reckoning(stretch.market, late, optimal).totals()
        figures |= {
            "mitigated": mitigated(stretch.market, late),
            "hours": self._timeline.hours(record.position),
            "load": float(stretch.market.loads.sum()),
            "optimal_cost": stretch.optimum.cost,
            "competitive_price": Reckoning(stretch.market, optimal, optimal)["mean_price"],
            "verdict": convergence.verdict,
        }
        summary = b""
        if with_summary:
            optimum = describe_optimum(stretch)
            summary = in_one_line(StretchSummary(**vars(convergence), **common, optimum=optimum))
        row_hours = self._timeline.hours_of_row(record.position)
        tally = self._tally.plus(figures, optimal["served"], row_hours)
        surpluses = surpluses_of(stretch.market, late)
        tally.surpluses = self._tally.surpluses.plus(surpluses, figures["hours"], common["time"])
        return (figures, stretch.optimum.prices), summary, tally
