"""Which columns tell the time. The user's word comes first, and a doubtful guess is a question."""

import re

from bidadj.formats.table.cells import is_gap, plain, starts_with_number, words_of
from bidadj.formats.table.column import Column, grouped
from bidadj.formats.table.table import Table
from bidadj.formats.times.columns import A_START, TimeColumn, TimeColumns, heads_an_end
from bidadj.formats.times.stamps import stamp_of
from bidadj.words import shortened

HEADS_A_TIME = re.compile(
    r"((time|stamp|date|hour|period|interval|step|day|utc|index)+s?|year|month|week|minute|snapshot"
    r"|jahr|monat|tag|stunde|datum|uhrzeit|zeit|zeitstempel|anfang|ende|start|end|mtu|he|hr"
    r"|hourending|opr (dt|hr)|(local|utc) (time|date)\w*)(\W.*)?"
)
# These are enough for a question, but not for a guess.
LIKE_A_DAY = re.compile(r"dat[eu]|fecha|日|\b(day|jour|tag|week|month|year)\b")
LIKE_A_TIME = re.compile(
    r"time|hour|period|interval|quarter|slot|stunde|zeit|時"
    r"|\b(hora|heure|ora|uur|isp|ptu|mtu|sp|tp|hh|t)\b"
)
DIVIDES_AN_HOUR = re.compile(r"(period|interval|quarter|minute)s?")
A_QUANTITY = re.compile(r"ahead|load|demand|forecast|price|cost|limit|ramp|\b[kmg]wh?\b")
OF_A_PERIOD = re.compile(r"ending|interval|hour|period|\bhe\b")  # as in Hour Ending
SAMPLE = 20  # distinct cells, which show what a column holds


def heads_a_time(heading: str) -> bool:
    return bool(HEADS_A_TIME.fullmatch(plain(heading))) and not A_QUANTITY.search(plain(heading))


def holds_times(column: Column) -> bool:
    """Say whether most of its first cells have a date or a clock. A bare number is neither."""
    cells = [cell for cell in column.sample[:SAMPLE] if not is_gap(cell)]
    stamps = (stamp_of(cell) for cell in cells if not re.fullmatch(r"\d*[.,]?\d*", cell))
    return 2 * sum(bool(each.days) or each.minute is not None for each in stamps) > len(cells)


def times_of_a_profile(table: Table, free: list[int]) -> list[int]:
    """A time only labels its row, so any likely column counts; and an index, if no other does."""
    likely = [
        at
        for at in free
        if not starts_with_number(heading := table.headings[at])
        if heads_a_time(heading) or holds_times(table.columns[at]) or table.is_unnamed(at)
    ]
    return [at for at in likely if not table.is_an_index(at)] or likely[:1]


def times_of_a_book(
    table: Table, named: list[int], free: list[int], end: int | None
) -> TimeColumns:
    """Every column of time splits a book's auctions, so a guess takes no more than it needs."""
    places = named or [
        at
        for at, column in ((at, table.columns[at]) for at in free)
        if (holds_times(column) if table.is_unnamed(at) else heads_a_time(column.heading))
    ]
    times = TimeColumns(table, places, free, is_of_a_book=True, named_end=end)
    if not named and _takes_an_end_for_the_clock(times):
        places = [at for at in places if not heads_an_end(words_of(table.headings[at]))]
        times = TimeColumns(table, places, free, True, end)
    if not named and (needless := [at for at in times.parts if _is_needless(times, at)]):
        times = TimeColumns(table, [at for at in places if at not in needless], free, True, end)
    if not named and times.clock and _may_tell_when_made(times, times.clock, places):
        _ask(times, [times.clock.column])
    ask_about_unused_times(times, free, is_named=bool(named))
    return times


def _takes_an_end_for_the_clock(times: TimeColumns) -> bool:
    """Starts that are all at midnight look like dates, but a plain `end` is still their end."""
    if not times.clock or not times.clock.is_an_end or OF_A_PERIOD.search(times.clock.words):
        return False
    others = [each for each in (*times.parts.values(), *times.spare.values()) if not each.is_an_end]
    return any(it.has_date and (it.words == "time" or A_START.search(it.words)) for it in others)


def _may_tell_when_made(times: TimeColumns, clock: TimeColumn, places: list[int]) -> bool:
    """A timestamp that is finer than the other times may say when each offer was made."""
    others = [times.table.columns[at].codes for at in places if at not in times.uses]
    if not others or "stamp" not in clock.words:
        return False
    return grouped(len(times.table), *others).are_split_by(clock.column)


def _is_needless(times: TimeColumns, at: int) -> bool:
    """A clock tells the time of day alone. Beside a period's number, `step` is that of an offer."""
    part = times.parts[at]
    if part in (times.date, times.clock) or part.stamps[0].zone:
        return False
    has_better = any(each.words != "step" for each in times.counters)
    return bool(times.clock) or (has_better and (part.words == "step" or not part.counts))


def ask_about_unused_times(times: TimeColumns, free: list[int], is_named: bool) -> None:
    """Ask about the unused columns that differ within a period, and could be part of its time."""
    unused = (at for at in free if at not in times.uses)
    doubtful = [times.table.columns[at] for at in unused if _could_tell(times, at, is_named)]
    _ask(times, [each for each in doubtful if times.groups.are_split_by(each)])


def _could_tell(times: TimeColumns, at: int, is_named: bool) -> bool:
    """Say whether a column looks like a part of the time that no other column surely gives."""
    column, clock = times.table.columns[at], times.clock
    words = words_of(column.heading)
    if holds_times(column) and not heads_an_end(words):
        is_outranked = is_named or (clock and clock.words == "time") or not heads_a_time(words)
        return not (times.date and (clock or times.counters) and is_outranked)
    if times.table.is_unnamed(at):  # its cells name the rows, unless they repeat as periods do
        return not times.parts and len(column.cells) < len(column.codes)
    if not times.date and LIKE_A_DAY.search(words) and not A_QUANTITY.search(words):
        return True
    if clock or times.counters:
        return not is_named and bool(DIVIDES_AN_HOUR.fullmatch(words))
    is_like_one = LIKE_A_TIME.search(words) or (times.date and "block" in words)
    return bool(is_like_one) and not A_QUANTITY.search(words)


def _ask(times: TimeColumns, columns: list[Column]) -> None:
    if columns:
        headings = [shortened(each.heading) or '""' for each in columns]
        used = [shortened(each.column.heading) for each in times.parts.values()]
        example = ", ".join(f"{each}: time" for each in dict.fromkeys(used + headings))
        times.table.reading.ask(
            f"{times.table.place}: is the column {headings[0]} part of the time? Under "
            f"{times.table.reading.key}.columns, map to time each column that tells the periods "
            f"apart, as in {{{example}}}; or map this one to ignore."
        )
