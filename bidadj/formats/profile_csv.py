"""Load profiles, from CSV files as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass

from bidadj.errors import InputError
from bidadj.formats.files import File
from bidadj.formats.numbers import MARKS, DecimalMark, infer_decimal_mark, read_number
from bidadj.words import listed, shortened

MOST_MEGABYTES = 64
SCALE = "scale"
TIME = re.compile(r"(?i)(time|stamp|date|hour|period|interval|step|day|utc|index)+s?([\W_].*)?")
TIMESTAMP = re.compile(r"\d+:\d\d|\d{1,4}([-/.])\d\d?\1\d")
TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|summe|gesamt|mean|average):?")  # labels a last row
STARTS_WITH_NUMBER = re.compile(r"\W*\d")
USUAL_MARKS = {",": ".", ";": ","}  # the decimal mark that goes with a delimiter
Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class ProfileRow:
    loads: dict[str, float]
    scale: float


Profile = list[ProfileRow]


def read_profile(file: File, buses: list[str], decimal_mark: DecimalMark | None) -> Profile:
    known = {f"{prefix}{bus}".lower(): bus for prefix in ("bus ", "bus_", "bus") for bus in buses}
    known |= {SCALE: ""} | {bus.lower(): bus for bus in buses}
    exact = {bus: bus for bus in buses}

    def column(heading: str) -> str | None:
        return exact.get(heading, known.get(heading.lower()))

    delimiter, ((line, headings), *body) = _from_the_headings(file, column, buses)
    if body and TOTAL.fullmatch(body[-1][1][0]):
        del body[-1]
    if not body:
        raise InputError(f"{file.name}, line {line}: no row follows the headings. Add the loads.")

    columns: dict[str, int] = {}
    for position, heading in enumerate(headings):
        values = [cells[position] for _, cells in body if position < len(cells)]
        if (bus := column(heading)) is not None and bus not in columns:
            columns[bus] = position
        elif bus is not None:
            raise InputError(f"{file.name}, line {line}: {heading} heads two columns. Keep one.")
        elif not _is_label(heading, position, values):
            raise InputError(
                f"{file.name}, line {line}: column {position + 1} is headed "
                f"{shortened(heading) or 'with nothing'}, which is not a bus ({listed(buses, 6)}), "
                f"{SCALE} or time. Rename or remove it."
            )
    numbers = {
        bus or SCALE: [(line, cells[at]) for line, cells in body if at < len(cells)]
        for bus, at in columns.items()
    }
    if decimal_mark:
        mark = MARKS[decimal_mark]
    else:
        usual = USUAL_MARKS.get(delimiter) if len(headings) > 1 else None
        if set(columns) == {""}:  # no one scales the loads by thousands
            usual = "," if any("," in cell for _, cell in numbers[SCALE]) else "."
        mark = infer_decimal_mark(file.name, list(numbers.values()), usual)
    profile = []
    for line, cells in body:
        if len(cells) > len(headings):
            raise InputError(
                f"{file.name}, line {line}: there are more values than headings. "
                "With decimal commas, separate the columns by semicolons."
            )
        cells += [""] * (len(headings) - len(cells))
        row = {
            bus: read_number(cells[at], mark, f"{file.name}, line {line}, column {headings[at]}")
            for bus, at in columns.items()
        }
        if (scale := row.pop("", 1.0)) < 0:
            raise InputError(f"{file.name}, line {line}: the scale is negative. Make it 0 or more.")
        profile.append(ProfileRow(row, scale))
    return profile


def _from_the_headings(
    file: File, column: Callable[[str], str | None], buses: list[str]
) -> tuple[str, Rows]:
    """The delimiter, and the rows from the first one that names a bus or `scale`."""
    text, found = re.sub(r"\Asep=.\n", "\n", file.text(fallback="cp1252")), []
    for delimiter in ";\t,":
        rows = _rows(file, text, delimiter)
        for index, (line, cells) in enumerate(rows[:20]):
            if any(column(cell) is not None for cell in cells):
                # Under a row of its own width, a row of numbers may be loads that equal buses.
                is_under = index and len(rows[index - 1][1]) == len(cells)
                if not is_under or any(_is_heading(cell, column) for cell in cells):
                    found.append((line, delimiter, rows[index:]))
                break
    if not found:
        raise InputError(
            f"{file.name}: no row of headings names a bus. Head each column with its bus, "
            f"as in Bus {buses[0]}, or one column with {SCALE} (buses: {listed(buses, 6)})."
        )
    return min(found)[1:]


def _is_heading(cell: str, column: Callable[[str], str | None]) -> bool:
    """Whether the cell names a column, and could not be a load."""
    is_known = column(cell) is not None or bool(TIME.fullmatch(cell))
    return is_known and not STARTS_WITH_NUMBER.match(cell)


def _rows(file: File, text: str, delimiter: str) -> Rows:
    """The rows that hold anything, with their line numbers and without trailing empty cells."""
    reader, rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), []
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(
            f"{file.name}, line {reader.line_num}: this is not CSV ({error})."
        ) from None
    return rows


def _is_label(heading: str, position: int, values: list[str]) -> bool:
    """Whether a column only labels the rows, and so can be ignored with nothing lost."""
    if TIME.fullmatch(heading) or (position == 0 and not heading):
        return True
    texts = [heading, *(value for value in values if not TIMESTAMP.match(value))]
    return not any(STARTS_WITH_NUMBER.match(text) for text in texts)
