"""A file's periods: which are played, in what order, and what is uneven or in doubt about them."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bidadj.errors import InputError
from bidadj.formats.table.column import times_before
from bidadj.formats.table.reading import FileReading
from bidadj.formats.table_keys import InTime
from bidadj.formats.times.clocked import clocked_spans
from bidadj.formats.times.columns import TimeColumns
from bidadj.formats.times.numbered import numbered_spans
from bidadj.formats.times.spans import Spans, steps_of, usual
from bidadj.formats.times.stamps import A_DAY, AN_HOUR
from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.words import counted, shortened

NOT_A_COUNT = re.compile(r"\d[-.,]\d|\d{6}")  # in a label that is not understood, such as hour 0.5


@dataclass(frozen=True, eq=False)
class Periods:
    """Each has a start, a length and perhaps a zone. A length that nothing tells is an hour."""

    reading: FileReading
    labels: list[str]  # empty if the file has no times
    possible: list[Spans]  # more than one, if such dates as 05/01/2031 leave that open
    is_dated: bool
    are_numbered: bool  # with no clock
    zone: str  # as the cells or the scenario name it
    zone_of_heading: str

    @classmethod
    def of(
        cls, times: TimeColumns, rows: Indices, spec: InTime, trusts_the_order: bool
    ) -> "Periods":
        """Read the times of these rows, in each way that is as likely as any other.

        Dates that run on steadily in one reading, and leap about in the other, are read that way.
        A profile is played in its own order, so there a reading that runs backwards is less likely.
        """
        possible, counters = list[Spans](), times.numbers(rows)
        for days in times.possible_days(rows, spec.date_order):
            if counters and not times.clock:
                possible += numbered_spans(counters, days, spec, times.zone_or(spec.time_zone))
            elif times.clock or times.date:
                possible.append(clocked_spans(times, rows, days, spec))
            else:
                possible.append(Spans.unknown(len(rows)))
        if spec.minutes:
            possible = [it._replace(minutes=np.full(len(rows), spec.minutes)) for it in possible]
        if trusts_the_order:
            possible = [each for each in possible if not each.goes_back.any()] or possible
        leaps = [np.count_nonzero(_is_odd(np.unique(each.ticks))) for each in possible]
        possible = [
            each for each, own in zip(possible, leaps, strict=True) if own <= 2 * min(leaps)
        ]
        zone = max(times.zones(rows[:1]), default="")
        if spec.time_zone:
            zone = str(times.zone_or(spec.time_zone))
        return cls(
            times.table.reading,
            times.labels(rows),
            possible,
            is_dated=times.date is not None,
            are_numbered=not times.clock and bool(counters),
            zone=zone,
            zone_of_heading=times.clock.zone if times.clock else "",
        )

    def __len__(self) -> int:
        return len(self.spans.ticks)

    @property
    def spans(self) -> Spans:
        return self.possible[0]

    @property
    def file_name(self) -> str:
        return self.reading.name

    @cached_property
    def hours(self) -> Vector:
        return np.nan_to_num(self.spans.minutes / AN_HOUR, nan=1.0)

    def only(self, rows: Indices) -> "Periods":
        labels = [self.labels[row] for row in rows] if self.labels else []
        return replace(self, labels=labels, possible=[each.only(rows) for each in self.possible])

    def without_holes(self) -> "Periods":
        """Return the periods, with each held until the next starts."""
        held = []
        for each in self.possible:
            starts = each.starts - np.nan_to_num(each.offsets)
            later = np.unique(starts)
            nexts = np.r_[later, np.nan][later.searchsorted(starts, "right")]
            until_the_next = np.nan_to_num(nexts - starts)
            held.append(each._replace(minutes=np.maximum(each.minutes, until_the_next)))
        return replace(self, possible=held) if self.is_dated and len(self) > 1 else self

    def require_one(self, outcomes: list[Vector] | list[Indices]) -> None:
        """Ask how to read the dates, if the `possible` readings have different outcomes."""
        if not all(np.array_equal(each, outcomes[0], equal_nan=True) for each in outcomes):
            self.ask_how_to_read()

    def ask_how_to_read(self) -> None:
        days, key = [each.starts // A_DAY for each in self.possible], self.reading.key
        if (differ := ~np.isclose(days[0], days[-1], rtol=0)).any():
            self.reading.ask(
                f"{self.file_name}: dates such as {shortened(self.labels[differ.argmax()])} could "
                f"begin with the day or the month. Set {key}.date_order to day_first or "
                "month_first."
            )
        else:
            self.reading.ask(
                f"{self.file_name}: {shortened(self.labels[0])} could be the hour that starts at "
                f"that time, or the one that ends then. Set {key}.time_marks to start or end."
            )

    def picked(self, spec: InTime) -> Indices:
        """Return the periods that `rows` or `times` asks for."""
        key = self.reading.key
        if spec.times and (spec.times.first or spec.times.last):
            if not self.labels:
                raise InputError(
                    f"{self.file_name} has no column of times. Use {key}.rows instead."
                )
            return self._between(spec.times.first, spec.times.last)
        first, last = (spec.rows.first, spec.rows.last) if spec.rows else (None, None)
        if max(first or 1, last or 1) > len(self):
            raise InputError(
                f"{self.file_name} has {counted(len(self), 'row')}, fewer than {key}.rows "
                "asks for. Count from 1, at the first row under the headings."
            )
        return np.arange((first or 1) - 1, last or len(self))

    def _between(self, first: str | None, last: str | None) -> Indices:
        """Return those from the earliest that starts as `first` does, to the latest like `last`."""
        firsts, lasts = self._starting_with(first), self._starting_with(last)
        every = [each.ticks for each in self.possible] if self.is_dated else [np.arange(len(self))]
        choices = [
            np.flatnonzero((ticks >= ticks[firsts].min()) & (ticks <= ticks[lasts].max()))
            for ticks in every
        ]
        self.require_one(choices)
        if not choices[0].size:
            raise InputError(f"in {self.file_name}, {first} comes after {last}. Swap from and to.")
        return choices[0]

    def _starting_with(self, text: str | None) -> list[int]:
        labels, start = self.labels, re.compile(re.escape(text) + r"(?!\d)" if text else "")
        if not (rows := [row for row, label in enumerate(labels) if start.match(label)]):
            raise InputError(
                f"{self.file_name} has no time that starts with {shortened(text)}. Write it as "
                f"the file does, whose times run from {shortened(labels[0])} to "
                f"{shortened(labels[-1])}."
            )
        return rows

    @property
    def repeats(self) -> Mask:
        """Which periods have the time of an earlier one, but for the hour when clocks go back."""
        is_allowed = self.spans.may_repeat & np.isnan(self.spans.offsets)
        is_a_time = self.is_dated or not self.are_numbered  # bare numbers may start again
        return (times_before(self.spans.ticks) > is_allowed) & is_a_time

    @property
    def is_in_no_order(self) -> bool:
        return self.is_dated and bool(self.spans.goes_back.any())

    @property
    def advances_steadily(self) -> bool:
        return not self.labels or not (
            self.spans.goes_back.any() or _is_odd(self.spans.ticks).any()
        )

    def notes(self) -> list[str]:
        """Say where the times do not advance steadily, or do not tell how long a period is."""
        if not self.labels:
            return []
        key, notes = self.reading.key, []
        what = key.removeprefix("load_").replace("_", " ")
        if (backwards := self.spans.goes_back).any():
            where = self._first_of(backwards)
            notes.append(f"the {what}'s times run backwards {where}; they are played as they stand")
        elif (odd := _is_odd(self.spans.ticks)).any():
            how = "lasts as long as its times say" if np.ptp(self.hours) else "counts the same"
            notes.append(f"the {what} steps unevenly {self._first_of(odd)}; each row {how}")
        looks_timed = self.is_dated or any(map(NOT_A_COUNT.search, self.labels[:2]))
        if looks_timed and len(self) > 1 and np.isnan(self.spans.minutes).any():
            notes.append(
                f"the {what}'s times do not show how long a period is, so each counts as an hour "
                f"in the totals; {key}.minutes sets that"
            )
        return notes

    def _first_of(self, steps: Mask) -> str:
        at, others = int(steps.argmax()), int(steps.sum()) - 1
        before, after = map(shortened, self.labels[at : at + 2])
        return f"from {before} to {after}" + (
            f", and {counted(others, 'more time')}" if others else ""
        )


def _is_odd(ticks: Vector) -> Mask:
    steps = steps_of(ticks)
    return steps != usual(steps)
