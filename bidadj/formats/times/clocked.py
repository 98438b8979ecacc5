"""Periods that start on a date, at a clock time. Each lasts to its end, or until the next."""

import datetime
import re

import numpy as np

from bidadj.formats.table_keys import InTime
from bidadj.formats.times.columns import TimeColumns
from bidadj.formats.times.spans import (
    DIGITS_OF_A_MINUTE,
    LAST_REPEATED_HOUR,
    Spans,
    steps_of,
    usual,
)
from bidadj.formats.times.stamps import A_DAY, AN_HOUR, Stamp
from bidadj.formats.times.zones import offsets_of
from bidadj.model.arrays import Indices, Mask, Vector

NUMPYS_FIRST_DAY = datetime.date(1970, 1, 1).toordinal()
AN_INSTANT = re.compile("(interval|time) ?end")  # heads midnights, and not whole days


def clocked_spans(times: TimeColumns, rows: Indices, days: Vector, spec: InTime) -> Spans:
    """The `days` are all 0 if the file has no dates."""
    are_ends = _are_ends(times, days, spec)
    clock = np.zeros(len(rows))
    if times.clock:
        clock = np.array([each.minute or 0.0 for each in times.clock.at(rows)])
    elif are_ends and times.date and not AN_INSTANT.search(times.date.words):
        clock += A_DAY  # the day that ends a week or a month is part of it
    if days.any():
        local = A_DAY * (days + _ends_its_day(days, clock) * are_ends) + clock
        offsets = _offsets(local, times.zones(rows), times.zone_or(spec.time_zone), are_ends)
    else:
        local, offsets = _round_the_clock(clock), np.full(len(rows), np.nan)
    ticks, forwards = local - np.nan_to_num(offsets), -1 if are_ends else 1
    minutes, months = _until_the_next(forwards * ticks), _month_of(local)
    if np.ptp(months) and not np.ptp(local - _start_of(months)):  # the same day of each month
        next_months = months + forwards * _until_the_next(forwards * months)
        ticks, minutes = A_DAY * months, abs(_start_of(next_months) - _start_of(months))
    if are_ends:
        starts = local - (spec.minutes or np.nan_to_num(minutes, nan=AN_HOUR))
        return Spans(ticks, minutes, starts, offsets)
    if not days.any() and np.ptp(local) < A_DAY:  # the last lasts until the first comes round
        minutes = np.minimum(minutes, local.min() + A_DAY - local)
    spans = Spans(ticks, minutes, local, offsets)
    return spans._replace(minutes=_until_the_end(times, rows, spans, spec))


def _are_ends(times: TimeColumns, days: Vector, spec: InTime) -> bool:
    """The key says so; or a heading such as Hour Ending; or dates that each end a month."""
    if spec.time_marks:
        return spec.time_marks == "end"
    if times.clock or (times.date and times.date.is_an_end):
        return not times.clock or times.clock.is_an_end
    midnights = A_DAY * (days + 1)
    return len(days) > 1 and bool((midnights == _start_of(_month_of(midnights))).all())


def _ends_its_day(days: Vector, clock: Vector) -> Mask:
    """Say where 00:00 stands for 24:00, as it does if each follows the last time of its day."""
    is_last = np.r_[False, (np.diff(days) == 0) & (clock[:-1] == clock.max())] & (clock == 0)
    return is_last & np.array_equal(is_last, clock == 0)


def _offsets(local: Vector, zones: list[str], zone: str | None, are_ends: bool) -> Vector:
    """When clocks change, a period's end is told by the clock at its end, or at its start."""
    choices = [offsets_of(local, zones, zone)]
    if are_ends:
        choices.append(offsets_of(local - usual(steps_of(np.unique(local))), zones, zone))
    return min(choices, key=lambda offsets: len(np.unique(steps_of(np.sort(local - offsets)))))


def _month_of(local: Vector) -> Vector:
    dates = (local // A_DAY - NUMPYS_FIRST_DAY).astype(np.int64).astype("datetime64[D]")
    return dates.astype("datetime64[M]").astype(float)


def _start_of(months: Vector) -> Vector:
    dates = months.astype(np.int64).astype("datetime64[M]").astype("datetime64[D]")
    return A_DAY * (NUMPYS_FIRST_DAY + dates.astype(float))


def _round_the_clock(clock: Vector) -> Vector:
    """With no dates, and more than one day, each step goes the shorter way round the clock."""
    if (np.diff(clock) > 0).all():
        return clock
    steps = np.diff(clock) % A_DAY
    return np.cumsum(np.r_[clock[0], np.where(steps > A_DAY / 2, steps - A_DAY, steps)])


def _until_the_next(ticks: Vector) -> Vector:
    """Return the step from each to the next in time. The last takes that of the one before.

    Where most steps are equal, a longer one that stands alone means that rows are missing.
    """
    distinct, places = np.unique(ticks.round(DIGITS_OF_A_MINUTE), return_inverse=True)
    if not (steps := steps_of(distinct)).size:
        return np.full(len(ticks), np.nan)
    before, after = np.r_[np.nan, steps[:-1]], np.r_[steps[1:], np.nan]
    if 2 * np.count_nonzero(steps == usual(steps)) > len(steps):
        is_a_hole = (steps != before) & (steps != after) & (steps > usual(steps))
        steps = np.where(is_a_hole, usual(steps), steps)
    return np.r_[steps, steps[-1]][places]


def _are_last_days(ends: list[Stamp], local: Vector, stated: Vector, is_of_a_book: bool) -> bool:
    """Say whether each end names the last day of its period, and not the moment when that is over.

    A spreadsheet's date has a clock too. An order's is believed, unless its neighbours belie it.
    """
    if any(each.minute or not each.days for each in ends):
        return False
    if np.isin(local + stated, local)[stated > 0].any():  # one starts as another ends
        return False
    if is_of_a_book and all(each.minute is not None for each in ends):
        return bool((stated == 0).any() or np.isin(local + stated + A_DAY, local).any())
    return True


def _until_the_end(times: TimeColumns, rows: Indices, spans: Spans, spec: InTime) -> Vector:
    """Return the lengths that the file's ends give, unless a change of clocks has bent them."""
    local, otherwise = spans.starts, spans.minutes
    if not (ends := times.ends(rows)):
        return otherwise
    clock = local % A_DAY
    stated = np.array([each.minute or 0.0 for each in ends]) - clock
    if times.date and all(each.days for each in ends):
        ahead = np.array([each.days for each in ends]).T - local // A_DAY  # with day or month first
        nearest = np.abs(np.nan_to_num(ahead, nan=np.inf)).argmin(axis=0)
        stated += A_DAY * np.choose(nearest, ahead)
    else:
        stated %= A_DAY
        if times.is_of_a_book:
            stated[(stated == 0) & (clock == 0)] = A_DAY  # from midnight to midnight
    if not times.clock and _are_last_days(ends, local, stated, times.is_of_a_book):
        stated += A_DAY
    stated = np.where(stated % 5 >= 4, np.ceil(stated / 5) * 5, stated)  # 00:59 ends the hour
    starts = np.r_[np.unique(local), np.inf]
    nexts, is_at_night = (
        starts[starts.searchsorted(local, "right")],
        clock <= AN_HOUR * LAST_REPEATED_HOUR,
    )
    is_bent = (abs(stated - otherwise) == AN_HOUR) & (local + stated == nexts)
    is_bent |= (stated < A_DAY) & (stated - otherwise == A_DAY - AN_HOUR)  # as 02:45 to 02:00
    is_sound = (stated > 0) & ~(is_bent & is_at_night)
    minutes = np.where(is_sound, stated, otherwise)
    if times.named_end is not None:
        for row in rows[(stated <= 0) & ~(is_at_night & (stated > -AN_HOUR))][:1].tolist():
            times.table.refuse(row, "this order does not end after it starts. Mend its end")
    if (overlaps := local + minutes > nexts).any() and not times.is_of_a_book:
        times.table.reading.ask(
            f"{times.table.place_of(rows[overlaps.argmax()])}: this row ends after the next period "
            "starts. Give it a row in each period, or map its end to ignore under "
            f"{times.table.reading.key}.columns."
        )
    if (is_long := is_sound & (overlaps | (minutes > AN_HOUR))).any():  # clocks may change in it
        zones, zone = (
            [ends[at].zone for at in np.flatnonzero(is_long)],
            times.zone_or(spec.time_zone),
        )
        at_the_end = offsets_of((local + minutes)[is_long], zones, zone)
        minutes[is_long] -= np.nan_to_num(at_the_end - spans.offsets[is_long])
    return minutes
