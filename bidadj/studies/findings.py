"""What a study has found in its periods so far. A year of them takes little memory."""

import math
from array import array
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bidadj.analysis.meters.spool import Spool
from bidadj.analysis.surpluses import SurplusSum
from bidadj.model.arrays import Matrix, Vector
from bidadj.scenario.scenario import Scenario
from bidadj.studies.periods import Period
from bidadj.summary.documents import Rendered, field_types, in_one_line
from bidadj.summary.heading import InPeriod, versions
from bidadj.summary.welfare import Welfare
from bidadj.words import counted


class Findings:
    """`scenario` is the one that is studied, `first` its first period, and `jobs` its workers."""

    def __init__(
        self, scenario: Scenario, first: Period, row: type[InPeriod], count: int, jobs: int
    ) -> None:
        self.scenario, self.first, self.planned, self.jobs = scenario, first, count, jobs
        self.unanswered: list[InPeriod] = []
        self.is_interrupted = False
        self._row, self._texts, self._only = row, Spool(), list[InPeriod]()
        kinds = int, float, bool, float | None, bool | None
        numbers = [name for name, kind in field_types(row).items() if kind in kinds]
        self._amended: dict[int, bytes] = {}
        self._sum, self._surpluses = SurplusSum(), Spool()
        self._details: Spool | None = None
        self._numbers = {name: array("d") for name in numbers}

    @property
    def rows(self) -> Sequence[Any]:
        """A row for each period that is done, in order."""
        if self.planned == 1:
            return self._only
        return Rendered(self._row, len(self._texts), self._text_at)

    def _text_at(self, position: int) -> bytes:
        return self._amended.get(position) or self._texts[position]

    def amend(self, position: int, row: InPeriod) -> None:
        """Replace one of several rows by one that says more of the same outcome."""
        self._amended[position] = in_one_line(row)

    def columns(self, *names: str) -> Matrix:
        """Return these numbers of every row, by name and period, without reading the rows."""
        return np.array([self._numbers[name] for name in names])

    def add(
        self, row: InPeriod, surpluses: Vector | None = None, details: Vector | None = None
    ) -> bytes:
        """Keep the next period's row. Return it as JSON, unless it is the only one planned."""
        for name, values in self._numbers.items():
            values.append(math.nan if (value := getattr(row, name)) is None else value)
        self._surpluses.append(b"" if surpluses is None else surpluses.tobytes())
        if details is not None and self._details is None:
            self._details = Spool()  # the first period has an answer, or there is no study
        if self._details is not None:
            self._details.append(b"" if details is None else details.tobytes())
        if surpluses is not None:
            self._sum = self._sum.plus(surpluses, row.hours, row.time)
        if row.reason:
            self.unanswered.append(row)
        if self.planned == 1:
            self._only.append(row)
            return b""
        self._texts.append(text := in_one_line(row))
        return text

    def surpluses(self) -> Iterator[Vector]:
        """Yield each period's, which are empty if it has no answer."""
        return (np.frombuffer(each) for each in self._surpluses)

    def details(self) -> Iterator[Vector]:
        """Yield each period's further numbers, which are empty if it has no answer."""
        return (np.frombuffer(each) for each in self._details or ())

    def welfare(self, **how_found: Any) -> Welfare | None:
        """Sum the periods, unless one is missing: a sum over fewer would pass for a change."""
        if self.unanswered or len(self.rows) < self.planned or not self._sum.periods:
            return None
        return self._sum.welfare(self.first.stretch.market.units, **how_found)

    def heading(self, kind: str, notes: Sequence[str] = (), lacking: str = "answer") -> Any:
        """Return the fields of `Heading`. Its notes say which periods have no such `lacking`."""
        left_out, done = [], len(self.rows)
        if self.unanswered:
            first = (self.unanswered[0].reason or "").rstrip(".")
            left_out.append(
                f"no {lacking} in {counted(len(self.unanswered), 'period')}; first {first}"
            )
        if self.is_interrupted and done < self.planned:
            left_out.append(f"interrupted after {done:,} of {counted(self.planned, 'period')}")
        return {
            "kind": kind,
            "name": self.scenario.name,
            "versions": versions(),
            "table_format": self.scenario.spec.output.format,
            "complete": not self.is_interrupted and not self.unanswered,
            "left_out": left_out,
            "notes": [*self.scenario.notes, *notes, *left_out],
        }
