"""Orders that last several periods. Each stands in every period from its start to its end."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bidadj.errors import InputError
from bidadj.formats.order_book.book import MOST_ROWS
from bidadj.formats.table.column import Codes, Column, grouped
from bidadj.formats.table.limits import require_within
from bidadj.formats.table_keys import OrderBookSpec
from bidadj.formats.times.columns import TimeColumns
from bidadj.formats.times.periods import Periods
from bidadj.formats.times.spans import DIGITS_OF_A_MINUTE, Spans
from bidadj.formats.times.stamps import A_DAY, AN_HOUR, as_datetime
from bidadj.model.arrays import Indices, Vector
from bidadj.words import shortened

OF_DELIVERY = re.compile(r"(delivery )?ende?( ?time)?(\W.*)?")  # unlike when an order lapses


class Lasting(NamedTuple):
    """A book's periods. The rows of one `term` have the same start and end."""

    periods: Periods
    term: Codes  # by row
    first: Indices  # by term: its first period
    lasts: Indices  # and how many it lasts

    def repeated(self, terms: Codes) -> tuple[Indices, Codes]:
        """Repeat the positions of some orders, each once for each period; and give that period."""
        counts = self.lasts[terms]
        require_within(
            self.periods.file_name, int(counts.sum()), MOST_ROWS, "offers in its periods"
        )
        orders = np.repeat(np.arange(len(terms)), counts)
        later = np.arange(len(orders)) - (counts.cumsum() - counts)[orders]
        return orders, (self.first[terms][orders] + later).astype(np.int32)


def long_orders(times: TimeColumns, end: Column | None, spec: OrderBookSpec) -> Lasting | None:
    """Return None if each order lasts one period. `end` is the column that the user named so."""
    terms, is_numbered = times.groups, end is not None and not times.end
    if not is_numbered and not times.ends(terms.firsts):
        return None
    if end and is_numbered:
        terms = grouped(len(times.table), terms.codes, end.codes)
    own_lengths = spec if is_numbered else spec.model_copy(update={"minutes": None})
    periods = Periods.of(times, terms.firsts, own_lengths, trusts_the_order=False)
    counts = _periods_lasted(times, end, terms.firsts, periods) if end and is_numbered else 1
    extents = [_extents(each, periods, counts) for each in periods.possible]
    longest = periods.spans.minutes.min() if is_numbered else spec.minutes
    if not any(_overlap(*each, longest if end else None) for each in extents):
        return None
    if times.end and not end and not OF_DELIVERY.fullmatch(times.end.words):
        heading = shortened(times.end.column.heading)
        periods.reading.ask(
            f"{times.table.place}: is the column {heading} when each order stops delivering? If "
            f"so, write {{{heading}: end}} under order_book.columns; if not, map it to ignore."
        )
        return None
    _require_one_label(periods, extents[0][0])
    found = [
        _cut(spans, *each, longest) for spans, each in zip(periods.possible, extents, strict=True)
    ]
    periods.require_one([np.r_[first, count] for _, _, first, count in found])
    spans, source, first, count = found[0]
    later = (spans.ticks - extents[0][0][source]).tolist()
    labels = [
        _label(periods, *each)
        for each in zip(source.tolist(), later, spans.starts.tolist(), strict=True)
    ]
    possible = [each[0] for each in found]
    return Lasting(replace(periods, labels=labels, possible=possible), terms.codes, first, count)


def _label(terms: Periods, term: int, later: float, start: float) -> str:
    """Name a period that starts so many minutes later than a term, in which it lies."""
    label = terms.labels[term]
    if not later:
        return label
    if terms.are_numbered:
        count = round(later / terms.spans.minutes[term])
        return re.sub(r"\d+(?=\D*$)", lambda number: str(int(number[0]) + count), label)
    clock = _on_a_clock(start % A_DAY)
    if not terms.is_dated:
        return clock
    if len(terms.possible) > 1:  # the order of its day and month is in doubt
        return f"{label} +{later:g} min"
    if not np.isnan(offset := terms.spans.offsets[term]):  # the clocks may have changed since
        clock += ("-" if offset < 0 else "+") + _on_a_clock(abs(offset))
    return f"{as_datetime(start).date()} {clock}"


def _on_a_clock(minutes: float) -> str:
    return f"{int(minutes // AN_HOUR):02}:{int(minutes % AN_HOUR):02}"


def _periods_lasted(times: TimeColumns, end: Column, rows: Indices, periods: Periods) -> Vector:
    """Count the periods of orders whose `end` is the number of their last one."""
    table, numbers, cells = times.table, times.numbers(rows), end.at(rows)
    is_readable = np.array([*map(str.isdecimal, cells)]) & (len(numbers) == 1 and not times.clock)
    for row in rows[~is_readable][:1].tolist():
        table.refuse(
            row,
            f"the end is {shortened(end[row]) or 'empty'}. Write it as the start is written: as a "
            "time on the same clock, or as the number of the order's last period",
        )
    counts = np.array(cells, dtype=float) - numbers[0][1] + 1
    for row in rows[counts < 1][:1].tolist():
        table.refuse(row, f"the order ends in period {end[row]}, before it starts. Mend its end")
    if np.isnan(periods.spans.minutes).any():
        raise InputError(
            f"{periods.file_name} has orders that end in a numbered period, but does not show how "
            "long a period is. Set order_book.minutes."
        )
    return counts


def _extents(spans: Spans, periods: Periods, counts: Vector | int) -> tuple[Vector, Vector]:
    """Return when each term starts and ends, in minutes on a clock that never changes."""
    local = spans.starts if periods.is_dated or periods.are_numbered else spans.starts % A_DAY
    starts = local - np.nan_to_num(spans.offsets)
    ends = starts + counts * spans.minutes
    return starts.round(DIGITS_OF_A_MINUTE), ends.round(DIGITS_OF_A_MINUTE)


def _overlap(starts: Vector, ends: Vector, longest: float | None) -> bool:
    """Say whether a term starts or ends within another, or is longer than a period may be."""
    times = np.unique(np.r_[starts, ends])
    is_split = times.searchsorted(ends) > times.searchsorted(starts) + 1
    return bool(is_split.any() or (longest and (ends - starts > longest).any()))


def _require_one_label(periods: Periods, starts: Vector) -> None:
    labels: dict[float, str] = {}
    for start, label in zip(starts.tolist(), periods.labels, strict=True):
        if labels.setdefault(start, label) != label:
            raise InputError(
                f"{periods.file_name} has orders that last several periods, and starts one period "
                f"at both {shortened(labels[start])} and {shortened(label)}. Write both in the "
                "same way; or if clocks went back then, set order_book.time_zone."
            )


def _cut(
    spans: Spans, starts: Vector, ends: Vector, longest: float | None
) -> tuple[Spans, Indices, Indices, Indices]:
    """Cut the time at each start and end. No period lies where no order stands.

    Return the periods, the term that began last in each, and each term's first one and their count.
    """
    cuts = np.unique(np.r_[starts, ends])
    change = np.bincount(cuts.searchsorted(starts), minlength=len(cuts))
    is_covered = (change - np.bincount(cuts.searchsorted(ends))).cumsum()[:-1] > 0
    ticks, stops = cuts[:-1][is_covered], cuts[1:][is_covered]
    if longest:
        parts = np.ceil(((stops - ticks) / longest).round(DIGITS_OF_A_MINUTE)).astype(np.int64)
        require_within("the order book", int(parts.sum()), MOST_ROWS // 100, "periods")
        whole = np.repeat(np.arange(len(parts)), parts)
        ticks = ticks[whole] + longest * (np.arange(len(whole)) - (parts.cumsum() - parts)[whole])
        stops = np.minimum(ticks + longest, stops[whole])
    order = np.argsort(starts, kind="stable")
    source = order[starts[order].searchsorted(ticks, "right") - 1]
    offsets, first = spans.offsets[source], ticks.searchsorted(starts)
    periods = Spans(ticks, stops - ticks, ticks + np.nan_to_num(offsets), offsets)
    return periods, source, first, ticks.searchsorted(ends) - first
