"""The columns that tell the time, and which part of it each one tells."""

import math
import re
from functools import cached_property

import numpy as np
import pyarrow as pa

from bidadj.formats.table.cells import ERROR, words_of
from bidadj.formats.table.column import Column, grouped
from bidadj.formats.table.table import Table
from bidadj.formats.times.stamps import A_DAY, AN_HOUR, CLOCK, SERIAL, Stamp, serial_stamp, stamp_of
from bidadj.model.arrays import Indices, Vector
from bidadj.words import printable, shortened

AN_END = re.compile(r"\b((hour|interval|period)?(end|ending|ende|he|endtime)|bis|until)\b|(^| )to$")
A_START = re.compile(r"start|begin|anfang|\b(von|from)\b")
AN_HOURS_NUMBER = re.compile(r"\b(hours?|hourending|hr|he|stunde|hora|heure|ora|uur)\b")
A_ZONE = re.compile(
    r"\b((?:utc|gmt)(?: ?[-+][\d:]+)?|local|[ecmp][sdp]t|[cew]es?t|mes?z|ae[sd]t|jst)\b"
)
OFFSET_FROM_UTC = re.compile(r"(UTC|GMT)( ?[-+][\d:]+)?")
TWO_DIGIT_YEAR = re.compile(r"\d\d([-/.])\d\d\1\d\d(?!\d)")
CALENDAR = (("year", "jahr"), ("month", "monat"), ("day", "tag"))
OF_THE_CALENDAR = re.compile(r"\b(year|jahr|month|monat|week|weekday|day|tag)\b")
RANGE = re.compile(r"(.*?) +[-–] +(.*)")
TIGHT_RANGE = re.compile(r"((?:.*[ T])?\d\d?:\d\d)[-–](\d\d?:\d\d)")
OFFSETS_OF_A_ZONE = 2  # a summer's and a winter's
Counter = tuple[str, Indices]  # the words that stand with it, and each row's number


def heads_an_end(words: str) -> bool:
    return bool(AN_END.search(words)) and not A_START.search(words)


class TimeColumn:
    """A column with each distinct cell parsed. A cell may give a range, such as 17:00 - 18:00.

    A column that proves spare may have millions of times, so only its first cells are parsed.
    """

    def __init__(self, column: Column) -> None:
        self.column, self.words = column, words_of(column.heading)
        self.is_an_end = heads_an_end(self.words)
        self.zone = "/".join(A_ZONE.findall(self.words)).upper()  # that its heading names
        first = [stamp for stamp, _ in self._parsed(column.sample)]
        if not any(each.minute for each in first):
            first = self.stamps
        self.has_date = 2 * sum(bool(each.days) for each in first) >= len(first)
        clocks = [each.minute for each in first if each.minute is not None]
        # A spreadsheet's date has a clock too, which is always at midnight.
        self.has_clock = any(clocks) if self.has_date else 2 * len(clocks) >= len(first)
        # It `counts` if it numbers the periods.
        counts = {len(each.counters) for each in first if each.counters}
        self.counts = len(counts) == 1 and not self.has_clock and _is_numbered(column)

    @cached_property
    def ranges(self) -> list[tuple[Stamp, Stamp | None]]:
        """Each distinct cell's start, and its end if it has one."""
        return self._parsed(self.column.cells)

    @cached_property
    def stamps(self) -> list[Stamp]:
        return [start for start, _ in self.ranges]

    @cached_property
    def texts(self) -> list[str]:
        """Each distinct cell, as it stands in a label."""
        return [found[1] if (found := RANGE.match(cell)) else cell for cell in self.column.cells]

    def _parsed(self, cells: list[str]) -> list[tuple[Stamp, Stamp | None]]:
        could_be_days = not all(map(str.isdecimal, cells)) or re.search("dat[eu]", self.words)
        if could_be_days and all(map(SERIAL.fullmatch, cells)):
            return [(serial_stamp(cell), None) for cell in cells]
        pattern = TIGHT_RANGE if _are_tight_ranges(cells) else RANGE
        return [
            (stamp_of(found[1]), stamp_of(found[2])) if found else (stamp_of(cell), None)
            for cell, found in zip(cells, map(pattern.fullmatch, cells), strict=True)
        ]

    def at(self, rows: Indices) -> list[Stamp]:
        return [self.stamps[code] for code in self.column.codes[rows].tolist()]

    def is_readable(self, table: Table) -> bool:
        """Refuse a cell that lacks what the others have. A result's own file only gets a note."""
        for code, (cell, stamp) in enumerate(zip(self.column.cells, self.stamps, strict=True)):
            if self.has_date:
                is_whole = bool(stamp.days) and not all(map(math.isnan, stamp.days or ()))
            elif self.has_clock:
                is_whole = stamp.minute is not None
            else:
                is_whole = not self.counts or (bool(stamp.counters) and not ERROR.fullmatch(cell))
            if not is_whole:
                table.reading.ask(
                    f"{table.place_of(int((self.column.codes == code).argmax()))}: the time is "
                    f"{shortened(cell) or 'empty'}, under {self.column.heading or 'no heading'}, "
                    "which cannot be read. Write it as the other rows do, or delete the row."
                )
                return False
        return True


def _is_numbered(column: Column) -> bool:
    """Say whether most rows have a number, after the same words. Day 1 and night 1 are names."""
    words = {found[1] for cell in column.sample if (found := re.match(r"(\D*)\d", cell))}
    with_numbers = np.count_nonzero(column.matches(r".*\d.*"))
    return len(words) == 1 and bool(2 * with_numbers >= len(column.values))


def _are_tight_ranges(cells: list[str]) -> bool:
    """In 03:00-04:00 the second part is an end, or else an offset from UTC."""
    found = [each for each in map(TIGHT_RANGE.fullmatch, cells) if each]
    pairs = [(stamp_of(each[1]), stamp_of(each[2]).minute or 0) for each in found]
    are_short = all(0 < (end - (start.minute or 0)) % A_DAY <= AN_HOUR for start, end in pairs)
    has_many_ends = len({end for _, end in pairs}) > OFFSETS_OF_A_ZONE
    return bool(pairs) and (are_short or has_many_ends or not pairs[0][0].days)


class TimeColumns:
    """The first column that has a clock gives it, with its date or else the first other date.

    Counters number the periods of a day. Any further date or clock is the `end`, or is `spare`.
    """

    def __init__(
        self,
        table: Table,
        places: list[int],
        free: list[int],
        is_of_a_book: bool,
        named_end: int | None = None,
    ) -> None:
        """The user has not named the `free` columns.

        A book's labels put the date first, and its rows may last longer than one period.
        """
        self.table, self.is_of_a_book, self.named_end = table, is_of_a_book, named_end
        columns, calendar = _with_the_calendar_joined(table, places)
        ranked = sorted(columns.values(), key=lambda each: (each.is_an_end, each.words != "time"))
        self.clock = next((each for each in ranked if each.has_clock), None)
        dated = [each for each in ranked if each.has_date and not each.has_clock]
        self.date = self.clock if self.clock and self.clock.has_date else next(iter(dated), None)
        self.spare = {
            at: each
            for at, each in columns.items()
            if (each.has_date or each.has_clock) and each not in (self.date, self.clock)
        }
        self.parts = {at: each for at, each in columns.items() if at not in self.spare}
        if not all(each.is_readable(table) for each in self.parts.values()):
            self.date = self.clock = None
        self.uses = {at: self._use_of(each) for at, each in self.parts.items()}
        self.uses |= dict.fromkeys(calendar, "date")
        unused = [at for at in sorted({*places, *free}) if at not in self.uses]
        self.end = self._end_among(unused if named_end is None else [named_end])
        telling = [*self.parts.values(), *filter(None, [self.end])]
        for at, each in self.spare.items():
            if at not in free and at not in self.uses:
                telling.append(each)  # the user named it, as for the hour that comes twice
                self.uses[at] = "tells the periods apart"
        self.groups = grouped(len(table), *(each.column.codes for each in telling))

    def _use_of(self, part: TimeColumn) -> str:
        if part is self.clock:
            what = "date and clock" if part is self.date else "clock"
            return what + (", at the period's end" if part.is_an_end else "")
        if part is self.date:
            return "date and period's number" if part.counts else "date"
        return "period's number" if part.counts else "period's label"

    def _end_among(self, places: list[int]) -> TimeColumn | None:
        """Return the first that tells when each period ends, on the clock of their starts."""
        for at in places:
            column, start = self.table.columns[at], self.clock or (not self.counters and self.date)
            is_named = at == self.named_end
            if start and (is_named or heads_an_end(words_of(column.heading))):
                end = TimeColumn(column)
                is_one_for_all = len(column.cells) == 1 < len(start.column.cells) and not is_named
                is_whole = all(
                    it.minute is not None or (it.days and not self.clock) for it in end.stamps
                )
                if is_whole and end.zone == start.zone and not is_one_for_all:
                    self.uses[at] = "end"
                    return end
        return None

    def possible_days(self, rows: Indices, date_order: str | None) -> list[Vector]:
        """Return the rows' days if the day comes first, and if the month does, where both can."""
        if not self.date:
            return [np.zeros(len(rows))]
        days = np.array([each.days for each in self.date.at(rows)], dtype=float).T
        days = {"day_first": days[:1], "month_first": days[1:], None: days}[date_order]
        if possible := [each for each in days if not np.isnan(each).any()]:
            steps = np.diff(np.unique(possible[0]))
            if (
                steps.size
                and steps.min() >= 365
                and TWO_DIGIT_YEAR.match(cell := self.date.column[0])
            ):
                self.table.reading.ask(
                    f"{self.table.place_of(0)}: dates such as {cell} lie years apart, unless they "
                    "begin with the year. Write their years in full."
                )
            return possible[:1] if np.array_equal(possible[0], possible[-1]) else possible
        row = int(rows[np.isnan(days).argmax(axis=1).max()])
        self.table.reading.ask(
            f"{self.table.place_of(row)}: {self.date.column[row]} is no date, if its day and month "
            f"are in the order of {'date_order' if date_order else 'the other rows'}. Write all "
            "the dates as 2031-05-01."
        )
        self.date = None
        return [np.zeros(len(rows))]

    def numbers(self, rows: Indices) -> list[Counter]:
        """Return the counters from the slowest to the fastest: a day's, an hour's, and others."""
        found: list[Counter] = []
        for part in self.counters:
            numbers, words = [it.counters for it in part.at(rows)], f"{part.words} {part.texts[0]}"
            if len({*map(len, numbers)}) == 1:
                found += [(words.lower(), each) for each in np.array(numbers).T]
        found.sort(key=lambda each: not AN_HOURS_NUMBER.search(each[0]))
        return sorted(found, key=lambda each: not OF_THE_CALENDAR.search(each[0]))

    def ends(self, rows: Indices) -> list[Stamp]:
        """Return each row's end, from its own column or from a range; or none, if one lacks it."""
        if self.end or not self.clock:
            return self.end.at(rows) if self.end else []
        ends = [self.clock.ranges[code][1] for code in self.clock.column.codes[rows].tolist()]
        given = [each for each in ends if each and each.minute is not None]
        return given if len(given) == len(ends) else []

    def zones(self, rows: Indices) -> list[str]:
        """Return the zone that each row names, beside its clock or in a column of its own."""
        by_part = [[stamp.zone for stamp in part.at(rows)] for part in self.parts.values()]
        return [max(each) for each in zip(*by_part, strict=True)]

    def zone_or(self, otherwise: str | None) -> str | None:
        """Return the zone that a heading gives as UTC or an offset. Any other name is unsure."""
        zones = (each.zone for each in self.parts.values())
        return next((each for each in zones if OFFSET_FROM_UTC.fullmatch(each)), otherwise)

    def labels(self, rows: Indices) -> list[str]:
        """Return each row's time as the file writes it. A bare number follows its heading."""
        columns = []
        for part in sorted(self.parts.values(), key=lambda it: not self._is_first(it)):
            texts, word = part.texts, part.column.heading.lower()
            if part is self.date and part is not self.clock and (self.clock or self.counters):
                texts = [CLOCK.split(text)[0].rstrip(" T") for text in texts]
            if word and part.column.cells[0].isdecimal() and not self._is_first(part):
                texts = [f"{word} {text}" for text in texts]
            columns.append([texts[code] for code in part.column.codes[rows].tolist()])
        return [printable(" ".join(each).strip()) for each in zip(*columns, strict=True)]

    def _is_first(self, part: TimeColumn) -> bool:
        return self.is_of_a_book and part is self.date

    @property
    def counters(self) -> list[TimeColumn]:
        """The columns that count periods. Beside a date, that of its month adds nothing."""
        counting = [each for each in self.parts.values() if each.counts]
        return [each for each in counting if each is self.date or not self._repeats_the_date(each)]

    def _repeats_the_date(self, part: TimeColumn) -> bool:
        is_of_the_hour = AN_HOURS_NUMBER.search(part.words) or " of " in part.words
        return bool(self.date and OF_THE_CALENDAR.search(part.words) and not is_of_the_hour)


def _with_the_calendar_joined(
    table: Table, places: list[int]
) -> tuple[dict[int, TimeColumn], list[int]]:
    """Parse the columns. A year and a month, with any day, become one, and are listed."""
    by_heading = {words_of(table.headings[at]): at for at in places}
    calendar = [by_heading[name] for names in CALENDAR for name in names if name in by_heading]
    parts = [names for names in CALENDAR if by_heading.keys() & names]
    if len(parts) < 2 or parts != [*CALENDAR[: len(calendar)]]:
        return {at: TimeColumn(table.columns[at]) for at in places}, []
    codes, firsts = grouped(len(table), *(table.columns[at].codes for at in calendar))
    days = zip(*(table.columns[at].at(firsts) for at in calendar), strict=True)
    texts = pa.array(["-".join(part.zfill(2) for part in day) for day in days])
    dates = TimeColumn(Column.of("date", [pa.DictionaryArray.from_arrays(codes, texts)]))
    others = {at: TimeColumn(table.columns[at]) for at in places if at not in calendar}
    return {calendar[0]: dates} | others, calendar
