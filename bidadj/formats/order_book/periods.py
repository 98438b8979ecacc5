"""An order book's periods, in the order of time whatever the order of its rows."""

import numpy as np

from bidadj.errors import InputError
from bidadj.formats.table.column import Codes, Groups, times_before
from bidadj.formats.table_keys import OrderBookSpec
from bidadj.formats.times.columns import TimeColumns
from bidadj.formats.times.periods import Periods
from bidadj.formats.times.spans import Spans
from bidadj.formats.times.stamps import A_DAY
from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.model.cutting import MOST_STEPS_IN_ALL
from bidadj.words import shortened

DOUBLED = 1.75  # times the offers of the periods around an hour that may have come twice
SUNDAY = 0  # of a date's ordinal, modulo 7


def periods_in_order(times: TimeColumns, spec: OrderBookSpec) -> tuple[Periods, Codes]:
    """Return the periods in the order of time, and each row's period."""
    codes, firsts = times.groups
    periods = Periods.of(times, firsts, spec, trusts_the_order=False)
    if apart := _with_repeated_hour_apart(times, periods):
        return Periods.of(times, apart.firsts, spec, trusts_the_order=False), apart.codes
    orders = [_order(each.ticks, periods) for each in periods.possible]
    periods.require_one(orders)
    if (np.diff(order := orders[0]) < 0).any():
        periods = Periods.of(times, firsts[order], spec, trusts_the_order=False)
        codes = np.argsort(order).astype(np.int32)[codes]
    has_only_times = all(
        each in (times.date, times.clock) or (each.counts and not times.clock)
        for each in times.parts.values()
    )
    is_again = times_before(periods.spans.ticks) > _may_be_repeated(periods.spans, periods.is_dated)
    for at in np.flatnonzero(is_again & has_only_times)[:1].tolist():
        one, other = map(shortened, periods.labels[at - 1 : at + 1])
        why = f"writes one time in two ways: {one} and {other}. Write both in the same way"
        if one == other:
            why = (
                f"has offers at {one} that differ in another column of times. Under "
                "order_book.columns, map that to end if it is when each ends, or else to ignore"
            )
        periods.reading.ask(f"{periods.file_name} {why}.")
    return periods, codes


def _may_be_repeated(spans: Spans, is_dated: bool) -> Mask:
    """A book is not split on a guess, but for an hour that could come twice: on a Sunday night."""
    is_a_sunday = (spans.starts // A_DAY % 7 == SUNDAY) | (not is_dated)
    return spans.may_repeat & is_a_sunday & np.isnan(spans.offsets)


def _order(ticks: Vector, periods: Periods) -> Indices:
    """Clock times with no date, unless they are in order, begin after their longest pause."""
    is_a_clock = periods.labels and not periods.is_dated and not periods.are_numbered
    if is_a_clock and (np.diff(ticks) < 0).any() and (np.diff(ticks % A_DAY) < 0).any():
        clock = np.sort(ticks % A_DAY)
        ticks = ticks - clock[np.diff(clock, prepend=clock[-1] - A_DAY).argmax()]
    if is_a_clock and (np.diff(ticks) < 0).any():
        ticks = ticks % A_DAY
    return np.argsort(ticks, kind="stable")


def _with_repeated_hour_apart(times: TimeColumns, periods: Periods) -> Groups | None:
    """Where a file goes period by period, but once an hour back, the clocks went back."""
    codes = times.groups.codes
    is_first = np.r_[True, codes[1:] != codes[:-1]]
    if not len(periods) < np.count_nonzero(is_first) < 2 * len(periods):
        return None
    runs = periods.spans.only(codes[is_first].astype(np.int64))
    is_back = np.r_[False, np.diff(runs.ticks) < 0]
    days = runs.starts[is_back] // A_DAY
    if runs.goes_back.any() or len(days) > len(set(days)):
        return None
    if not _may_be_repeated(runs, periods.is_dated)[is_back].all():
        return None
    return Groups(np.cumsum(is_first, dtype=np.int32) - 1, np.flatnonzero(is_first))


def played(
    every: Periods, period: Codes, spec: OrderBookSpec
) -> tuple[Periods, Indices, Indices | slice]:
    """Return the periods that are picked, where each one's offers end, and their rows in order."""
    picked = every.picked(spec)
    periods, counts = every.only(picked), np.bincount(period, minlength=len(every))[picked]
    periods.require_one([each.minutes for each in periods.possible])
    if counts.max() > MOST_STEPS_IN_ALL:
        when = f" for {shortened(periods.labels[counts.argmax()])}" if periods.labels else ""
        raise InputError(
            f"{every.file_name} has {counts.max():,} offers{when}, and the limit for one time is "
            f"{MOST_STEPS_IN_ALL:,}. Map every column that tells the times apart to time."
        )
    every.reading.notes += periods.notes() + _notes_on_merged_hours(periods, counts)
    ends = np.r_[0, np.cumsum(counts)]
    if len(picked) == len(every) and (period[1:] >= period[:-1]).all():
        return periods, ends, slice(None)  # which needs no copy
    rows = np.flatnonzero(np.isin(np.arange(len(every)), picked)[period])
    return periods, ends, rows[np.argsort(period[rows], kind="stable")]


def _notes_on_merged_hours(periods: Periods, counts: Indices) -> list[str]:
    """In a book of whole hours, or one in another order, only its size shows a repeated hour."""
    may_repeat = periods.spans.may_repeat
    for at in np.flatnonzero((counts[1:] >= DOUBLED * counts[:-1]) & may_repeat[1:]) + 1:
        later = (each for each in range(at, len(counts)) if not may_repeat[each])
        if counts[at] >= DOUBLED * counts[next(later, at - 1)]:
            return [
                f"the order book has about twice the usual offers at {periods.labels[at]}, and "
                "clears them as one period. If clocks went back then, add the offset from UTC to "
                "the times, or map a column that tells the two hours apart to time"
            ]
    return []
