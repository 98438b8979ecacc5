"""The columns that say when a row is, and the label that they give it."""

import re
from collections import Counter
from itertools import pairwise

from bidadj.errors import InputError
from bidadj.formats.profile.sheets import Cell
from bidadj.words import shortened

LIKE_A_TIME = re.compile(
    r"(?i)(time|stamp|date|hour|period|interval|step|day|utc|index)+s?([\W_].*)?"
)
OTHER_TIMES = re.compile(
    r"(?i)(year|month|week|minute|snapshot|jahr|monat|tag|stunde|datum|uhrzeit|zeit|zeitstempel"
    r"|anfang|ende|start|end|mtu|he|hr|hourending|opr_(dt|hr)|(local|utc) (time|date)\w*)([\W_].*)?"
)
A_QUANTITY = re.compile(r"(?i).*(ahead|load|demand|forecast|price|\b[kmg]wh?\b).*")
TIMESTAMP = re.compile(r"\d+:\d\d|\d{1,4}([-/.])\d\d?\1\d")
DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d")
CLOCK = re.compile(r"(?<![\d+:-])(\d\d?):(\d\d)(?::[\d.]+)? ?([AaPp][Mm])?")
CALENDAR = (("year", "jahr"), ("month", "monat"), ("day", "tag"))
A_DAY = 24 * 60  # minutes
LAST_REPEATED_HOUR = 3  # when clocks go back


def heads_a_time(heading: Cell) -> bool:
    text = str(heading)
    is_like_one = LIKE_A_TIME.fullmatch(text) or OTHER_TIMES.fullmatch(text)
    return bool(is_like_one) and not A_QUANTITY.fullmatch(text)


def is_timestamp(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(TIMESTAMP.match(cell))


class Labeller:
    """A label is a row's time as the file writes it. A year, a month and a day become one date."""

    def __init__(self, headings: list[str], columns: list[int], first_row: list[Cell]) -> None:
        by_heading = {headings[at].lower(): at for at in columns}
        found = [[by_heading[each] for each in names if each in by_heading] for names in CALENDAR]
        self._calendar = [each[0] for each in found] if all(found) else []
        self._parts: list[tuple[str, int]] = []  # each with any word to put before it
        has_date, has_clock = bool(self._calendar), False
        for at in columns:
            cell = str(first_row[at])
            is_date, is_clock = bool(DATE.search(cell)), bool(CLOCK.search(cell))
            is_known = (is_date and has_date) or (is_clock and has_clock and not is_date)
            is_needless = cell.isdecimal() and headings[at].lower() in ("", "index") and columns[1:]
            if at in self._calendar or is_known or is_needless:  # such as an interval's end
                continue
            has_date, has_clock = has_date or is_date, has_clock or is_clock
            word = f"{headings[at].lower()} " if cell.isdecimal() and headings[at] else ""
            self._parts.append((word, at))

    def label(self, cells: list[Cell]) -> str:
        parts = [word + str(cells[at]).partition(" - ")[0] for word, at in self._parts]
        if self._calendar:
            parts.insert(0, "-".join(str(cells[at]).zfill(2) for at in self._calendar))
        return " ".join(parts).strip()


def minute_of_day(label: str) -> int | None:
    if not (clock := CLOCK.search(label)):
        return None
    hour = int(clock[1]) % 12 + 12 * (clock[3].lower() == "pm") if clock[3] else int(clock[1])
    return 60 * hour + int(clock[2])


def may_come_twice(label: str) -> bool:
    """Whether it could be the hour that repeats when clocks go back."""
    minute, hour = minute_of_day(label), re.search(r"[a-z] (\d\d?)$", label)
    if minute is None and hour:
        minute = 60 * int(hour[1])
    return minute is not None and 60 <= minute <= 60 * LAST_REPEATED_HOUR


def rows_between(file_name: str, labels: list[str], first: str | None, last: str | None) -> range:
    """From the first row whose label starts as `first` does, to the last that starts as `last`."""
    if not labels:
        raise InputError(f"{file_name} has no column of times. Use load_profile.rows instead.")

    def matching(text: str) -> list[int]:
        start = re.compile(re.escape(text) + r"(?!\d)")
        if not (rows := [row for row, label in enumerate(labels) if start.match(label)]):
            raise InputError(
                f"{file_name} has no time that starts with {shortened(text)}. Write it as the file "
                f"does, whose times run from {shortened(labels[0])} to {shortened(labels[-1])}."
            )
        return rows

    rows = range(
        matching(first)[0] if first else 0, matching(last)[-1] + 1 if last else len(labels)
    )
    if not rows:
        raise InputError(f"in {file_name}, {first} comes after {last}. Swap from and to.")
    return rows


def usual_step(labels: list[str]) -> int | None:
    """In minutes, by the clock alone."""
    steps = Counter(_steps(labels))
    return steps.most_common(1)[0][0] if steps else None


def uneven_times(labels: list[str]) -> list[str]:
    """A note, if the rows' times do not advance steadily."""
    if not (usual := usual_step(labels)):
        return []
    if usual > A_DAY / 2:
        return ["the profile's times run backwards, and its rows are played as they stand"]
    odd = [row for row, step in enumerate(_steps(labels)) if step != usual]
    if not odd:
        return []
    more = f", and {len(odd) - 1:,} more times" if len(odd) > 1 else ""
    before, after = shortened(labels[odd[0]]), shortened(labels[odd[0] + 1])
    return [f"the profile steps unevenly from {before} to {after}{more}; each row counts the same"]


def _steps(labels: list[str]) -> list[int]:
    minutes = [minute for label in labels if (minute := minute_of_day(label)) is not None]
    if len(minutes) < len(labels):
        return []
    return [(after - before) % A_DAY for before, after in pairwise(minutes)]
