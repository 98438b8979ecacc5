"""Periods that have numbers and no clock. Those of a day share it evenly, from midnight."""

import numpy as np

from bidadj.formats.table_keys import InTime
from bidadj.formats.times.columns import AN_HOURS_NUMBER, Counter
from bidadj.formats.times.spans import Spans
from bidadj.formats.times.stamps import A_DAY, AN_HOUR
from bidadj.formats.times.zones import offsets_of
from bidadj.model.arrays import Indices, Vector

USUAL_PERIODS = np.array([24, 48, 96, 288])  # in a day
MOST_HOURS = 25  # in the day on which clocks go back
OF_A_FLAG = 0.75  # a counter that is at its least in more of the rows only flags a repeated hour


def numbered_spans(
    counters: list[Counter], days: Vector, spec: InTime, zone: str | None
) -> list[Spans]:
    """Return each possible reading. The `days` are all 0 if the file has no dates."""
    (words, numbers), *inner = counters
    inner = [(its, each) for its, each in inner if (each == each.min()).mean() <= OF_A_FLAG]
    are_hours = bool(AN_HOURS_NUMBER.search(words)) and numbers.max() <= MOST_HOURS
    firsts = _first_numbers(words, numbers, are_hours, spec)
    place, parts = np.zeros(len(numbers)), 1  # the inner counters divide each number into parts
    for _, each in inner:
        digits = (each - each.min()) // np.gcd.reduce(each - each.min())
        place, parts = place * (digits.max() + 1) + digits, parts * (digits.max() + 1)
    length, found = AN_HOUR if are_hours and not inner else spec.minutes, []
    if are_hours and [its.split()[0] for its, _ in inner] == ["minute"]:  # as on a clock
        length = np.gcd.reduce([AN_HOUR, *inner[0][1]])
        place, parts = inner[0][1] // length - (inner[0][1].max() == AN_HOUR), AN_HOUR // length
        firsts = firsts if numbers.max() == 24 else [0]
    for first in firsts:
        position = (numbers - first) * parts + place
        minutes = np.full(len(days), float(length)) if length else _share_of_a_day(days, position)
        found.append(_from_midnight(days, position, minutes, zone))
    return found


def _first_numbers(words: str, numbers: Indices, are_hours: bool, spec: InTime) -> list[int]:
    """Periods count from 1, or from 0 if one has that number. Hour 17 alone could be either."""
    if numbers.min() == 0 or spec.time_marks == "start":
        return [0]
    are_ends = spec.time_marks == "end" or "end" in words or "he" in words.split()
    is_in_doubt = are_hours and not are_ends and numbers.min() > 1 and numbers.max() < 24
    return [1, 0] if is_in_doubt else [1]


def _share_of_a_day(days: Vector, position: Vector) -> Vector:
    """Return the length of each day's periods, by their count, which may rise but never falls.

    A day on which clocks change has an hour more or less. A day that is cut short tells nothing.
    """
    day_of, present, highest = _by_day(days, position)
    is_near = np.abs(highest[:, None] - USUAL_PERIODS) <= USUAL_PERIODS / 24
    counts = np.where(2 * present >= highest, is_near @ USUAL_PERIODS, 0)
    if days.any() and counts.any():
        counts = np.maximum(np.maximum.accumulate(counts), counts[counts > 0][0])
        if (highest <= counts * MOST_HOURS / 24).all():
            return A_DAY / counts[day_of]
    return np.full(len(days), np.nan)


def _by_day(days: Vector, position: Vector) -> tuple[Indices, Indices, Vector]:
    """Return each row's day; and for each day, its count of rows and its highest number."""
    _, day_of, present = np.unique(days, return_inverse=True, return_counts=True)
    highest = np.zeros(len(present))
    np.maximum.at(highest, day_of, position + 1)
    return day_of, present, highest


def _from_midnight(days: Vector, position: Vector, minutes: Vector, zone: str | None) -> Spans:
    elapsed, no_zone = position * minutes, np.full(len(days), np.nan)
    if not days.any() or np.isnan(minutes).any():
        return Spans(days * (position.max() + 1) + position, minutes, elapsed, no_zone)
    extra = np.maximum(0, elapsed + minutes - A_DAY)  # a day's 25th hour is still on that day
    starts = A_DAY * days + elapsed - extra
    if zone:
        # When clocks change, a file either counts on from midnight, or skips or repeats a number.
        (day_of, present, highest), unnamed = _by_day(days, position), [""] * len(days)
        at_midnight = offsets_of(A_DAY * days, unnamed, zone) - extra
        by_the_clock = offsets_of(starts, unnamed, zone)
        counts_on = (present == highest) | (np.bincount(day_of, extra) > 0)
        offsets = np.where(counts_on[day_of], at_midnight, by_the_clock)
        return Spans(starts - offsets, minutes, starts, offsets)
    return Spans(starts + extra / (extra.max() + 1), minutes, starts, no_zone)
