"""When a profile's rows are: which of them lie between two times, and whether they step evenly."""

import re

import numpy as np

from bidadj.errors import InputError
from bidadj.formats.profile.moments import A_DAY, AN_HOUR, possible_moments
from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.words import counted, shortened

CALENDAR_STEPS = ((28, 31), (365, 366))  # the days of a month, and of a year
DIGITS_OF_A_MINUTE = 3


class Schedule:
    """The labels are read once. There are none if the file has no column of times."""

    def __init__(self, file_name: str, labels: list[str]) -> None:
        self._file_name, self.labels = file_name, labels
        readings = possible_moments(labels)
        # Whether 5/1 is in May or in January shows in the order of the rows, if anywhere.
        in_order = [each for each in readings if not _goes_back(_steps(each.values)).any()]
        self._readings = sorted(
            in_order or readings, key=lambda each: np.count_nonzero(_is_odd(_steps(each.values)))
        )

    def rows_between(self, first: str | None, last: str | None) -> Indices:
        """The rows from the earliest that starts as `first` does, to the latest like `last`."""
        if not self.labels:
            raise InputError(
                f"{self._file_name} has no column of times. Use load_profile.rows instead."
            )
        firsts, lasts = self._starting_with(first), self._starting_with(last)
        dated = [each.values for each in self._readings if each.has_dates]
        choices = [
            np.flatnonzero((times >= times[firsts].min()) & (times <= times[lasts].max()))
            for times in dated or [np.arange(len(self.labels), dtype=float)]
        ]
        if not np.array_equal(choices[0], choices[-1]):
            raise InputError(
                f"{self._file_name}: the rows are out of order, and dates such as "
                f"{shortened(self.labels[firsts[0]])} could begin with the day or the month. "
                "Sort the rows, write the dates as 2031-05-01, or use load_profile.rows."
            )
        if not choices[0].size:
            raise InputError(f"in {self._file_name}, {first} comes after {last}. Swap from and to.")
        return choices[0]

    def _starting_with(self, text: str | None) -> list[int]:
        labels, start = self.labels, re.compile(re.escape(text) + r"(?!\d)" if text else "")
        if not (rows := [row for row, label in enumerate(labels) if start.match(label)]):
            raise InputError(
                f"{self._file_name} has no time that starts with {shortened(text)}. Write it as "
                f"the file does, whose times run from {shortened(labels[0])} to "
                f"{shortened(labels[-1])}."
            )
        return rows

    def minutes_a_row(self, rows: Indices) -> float | None:
        """The usual step between these rows, if the labels have a clock."""
        if len(rows) < 2 or not self._readings or not self._readings[0].has_clocks:
            return None
        return _usual(_steps(self._readings[0].values[rows]))

    def notes(self, rows: Indices) -> list[str]:
        """Say where these rows' times do not advance steadily."""
        if len(rows) < 2 or not self._readings:
            return []
        steps = _steps(self._readings[0].values[rows])
        if (backwards := _goes_back(steps)).any():
            where = self._first_of(rows, backwards)
            return [f"the profile's times run backwards {where}; its rows are played as they stand"]
        if (odd := _is_odd(steps)).any():
            return [
                f"the profile steps unevenly {self._first_of(rows, odd)}; each row counts the same"
            ]
        return []

    def _first_of(self, rows: Indices, steps: Mask) -> str:
        at, others = int(steps.argmax()), int(steps.sum()) - 1
        before, after = (shortened(self.labels[row]) for row in rows[at : at + 2])
        return f"from {before} to {after}" + (
            f", and {counted(others, 'more time')}" if others else ""
        )


def _steps(moments: Vector) -> Vector:
    return np.diff(moments).round(DIGITS_OF_A_MINUTE)


def _usual(steps: Vector) -> float:
    """The commonest, and of several the least."""
    values, counts = np.unique(steps, return_counts=True)
    return float(values[counts.argmax()]) if steps.size else 0.0


def _goes_back(steps: Vector) -> Mask:
    """Not counting the hour that repeats when clocks are put back."""
    usual = _usual(steps)
    return (steps < 0) & ~((usual > 0) & (steps == usual - AN_HOUR))


def _is_odd(steps: Vector) -> Mask:
    usual = _usual(steps)
    for shortest, longest in CALENDAR_STEPS:
        if shortest * A_DAY <= usual <= longest * A_DAY:
            return (steps < shortest * A_DAY) | (steps > longest * A_DAY)
    return steps != usual
