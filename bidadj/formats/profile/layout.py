"""Where a file's headings are, and its rows as one for each time."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

from bidadj.errors import InputError
from bidadj.formats.profile.meanings import LOAD, NAMES, TIME, VALUES, Vocabulary
from bidadj.formats.profile.numbers import starts_with_number
from bidadj.formats.profile.sheets import Cell, Row, Sheet
from bidadj.formats.profile.times import Labeller, heads_a_time, is_timestamp, may_come_twice
from bidadj.words import listed, shortened

MOST_TITLE_ROWS = 20
SAMPLE = 1000  # rows that show which column holds the names
TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|summe|gesamt|mean|average):?")  # labels a last row
UNIT = re.compile(r"(?i)\W*([kmg]?wh?|p\.?u\.?|%)?\W*")
HEADS_NAMES = re.compile(
    r"(?i)(load[ _]?)?(name|zone|area|region|bus|node|location)([ _]?(name|id))?"
)
HEADS_VALUES = re.compile(r"(?i)(integrated )?load|demand|mw|values?")


@dataclass(frozen=True)
class Layout:
    """Each of the `rows` has a cell for each heading."""

    line: int
    headings: list[str]
    rows: Callable[[], Iterator[Row]]
    usual_mark: str | None
    keys_used: frozenset[str] = frozenset()  # of `columns`, in turning a long file wide
    first_lines: tuple[int, ...] = ()  # of each heading, in such a file
    clocks: tuple[str, ...] = ()  # the columns that tell the time, if they do so in several zones

    @property
    def was_long(self) -> bool:
        return bool(self.first_lines)


def find_layout(file_name: str, readings: list[Sheet], names: Vocabulary) -> Layout:
    found = []
    for sheet in readings:
        top = list(islice(sheet.filled_rows(), MOST_TITLE_ROWS + 2))
        if (at := _headings_among(top, names)) is not None:
            line, cells = top[at]
            is_clean = all(names.guess(each) or not starts_with_number(each) for each in cells)
            found.append(((line, not is_clean, -len(cells)), sheet, cells))
    if not found:
        raise InputError(
            f"{file_name}: no row of headings names a bus. Head each column with its bus, as in "
            f"Bus {names.buses[0]}, or one with scale or load; or say what the headings mean under "
            f"load_profile.columns (buses: {listed(names.buses, 6)})."
        )
    (line, _, _), sheet, cells = min(found, key=lambda each: each[0])
    headings = [str(each) for each in cells]

    def rows() -> Iterator[Row]:
        return _body(file_name, sheet.filled_rows(), line, len(headings))

    def rows_and_gaps() -> Iterator[Row]:
        every_row = sheet.rows_and_gaps(line, len(headings))
        return _body(file_name, every_row, line, len(headings))

    if next(rows(), None) is None:
        raise InputError(f"{file_name}, line {line}: no row follows the headings. Add the loads.")
    layout = Layout(line, headings, rows, sheet.usual_mark if len(headings) > 1 else None)
    if not (times := time_columns(layout, names)):  # then only its place says when a row is
        return _as_wide(file_name, replace(layout, rows=rows_and_gaps), names, times)
    clocks = Labeller(headings, times, next(rows())[1]).clocks
    return _as_wide(file_name, replace(layout, clocks=clocks), names, times)


def _headings_among(top: list[Row], names: Vocabulary) -> int | None:
    """The first row that names buses; or an earlier one, as wide, that names anything known."""
    rows = [cells for _, cells in top]

    def could_be_numbers(at: int) -> bool:
        """Under a row of its own width, a row of numbers may be loads that equal buses."""
        is_under = at > 0 and len(rows[at - 1]) == len(rows[at])
        return is_under and not any(
            is_known(each) for each in rows[at] if not starts_with_number(each)
        )

    def is_known(cell: Cell) -> bool:
        is_a_role = heads_a_time(cell) or HEADS_NAMES.fullmatch(str(cell))
        return bool(is_a_role or names.guess(cell) or names.keys_for(cell))

    def tops_a_table(at: int) -> bool:
        below = rows[at + 1 : at + 3]
        has_numbers = any(starts_with_number(cell) for cells in below for cell in cells)
        if not below:  # headings alone
            return all(map(is_known, rows[at])) and not could_be_numbers(at)
        return has_numbers and len(rows[at]) >= len(below[0]) and not could_be_numbers(at)

    candidates = range(min(len(rows), MOST_TITLE_ROWS))
    known = next(
        (at for at in candidates if any(map(is_known, rows[at])) and tops_a_table(at)), None
    )
    simple = next((at for at in candidates if any(map(names.simple, rows[at]))), None)
    if simple is None or could_be_numbers(simple):
        return known
    if known is None or known >= simple:
        return simple
    has_data = any(starts_with_number(each) and not names.guess(each) for each in rows[simple])
    has_words = not all(map(starts_with_number, rows[simple]))
    is_data = has_data or (not has_words and len(rows[known]) >= len(rows[simple]))
    return known if is_data or any(map(names.keys_for, rows[known])) else simple


def _body(file_name: str, rows: Iterator[Row], headings_line: int, width: int) -> Iterator[Row]:
    """Without a first row of units, or a last row of totals."""
    held, is_first = None, True
    for line, cells in rows:
        if line <= headings_line:
            continue
        if is_first and _are_units(cells):
            is_first = False
            continue
        if len(cells) > width:
            raise InputError(
                f"{file_name}, line {line}: there are more values than headings. "
                "With decimal commas, separate the columns by semicolons."
            )
        if held:
            yield held
        held, is_first = (line, cells + [""] * (width - len(cells))), False
    if held and not TOTAL.fullmatch(str(held[1][0])):
        yield held


def _are_units(cells: list[Cell]) -> bool:
    texts = [str(cell) for cell in cells]
    return all(map(UNIT.fullmatch, texts)) and any(re.search("[a-zA-Z]", text) for text in texts)


def time_columns(layout: Layout, names: Vocabulary) -> list[int]:
    keys, first = names.matched(layout.headings), next(layout.rows())[1]
    if chosen := [at for at, key in keys.items() if names.meanings[key] == (TIME,)]:
        return sorted(chosen)
    return [
        at
        for at, heading in enumerate(layout.headings)
        if at not in keys and not names.guess(heading) and not starts_with_number(heading)
        if heads_a_time(heading) or is_timestamp(first[at]) or (at == 0 and not heading)
    ]


def _as_wide(file_name: str, layout: Layout, names: Vocabulary, times: list[int]) -> Layout:
    """A long file has a row for each zone and time. Its zones become headings."""
    headings, keys = layout.headings, names.matched(layout.headings)
    if not (found := _long_columns(file_name, layout, names, times)):
        return layout
    name_at, value_at = found
    if not times:
        raise InputError(f"{file_name} has no column of times. Map one to time under columns.")
    labeller = Labeller(headings, times, next(layout.rows())[1])
    columns: dict[str, int] = {}
    first_lines: dict[str, int] = {}
    wide: dict[tuple[Cell | int, ...], tuple[int, str, dict[int, Cell]]] = {}
    for line, cells in layout.rows():
        name, label = str(cells[name_at]), labeller.label(cells)
        first_lines.setdefault(name, line)
        column, when = columns.setdefault(name, len(columns)), [cells[at] for at in times]
        for repeat in range(2):
            values = wide.setdefault((*when, repeat), (line, label, {}))[2]
            if column not in values or not may_come_twice(label):
                break
        if column in values:
            raise InputError(
                f"{file_name}, line {line}: {shortened(name)} has a value for {shortened(label)} "
                "already. Remove one, or map every column that tells the times apart to time."
            )
        values[column] = cells[value_at]

    def rows() -> Iterator[Row]:
        for line, label, values in wide.values():
            yield line, [label, *(values.get(column, "") for column in range(len(columns)))]

    # Under the heading Zone, 2 means zone 2.
    kind = re.sub(r"(?i)load|name|id|[ _]", "", headings[name_at])
    spelt = [
        f"{kind} {name}"
        if kind and not names.keys_for(name) and names.guess(f"{kind} {name}")
        else name
        for name in columns
    ]
    used, lines = frozenset(keys.values()), (layout.line, *first_lines.values())
    return Layout(
        layout.line, ["time", *spelt], rows, layout.usual_mark, used, lines, layout.clocks
    )


def _long_columns(
    file_name: str, layout: Layout, names: Vocabulary, times: list[int]
) -> tuple[int, int] | None:
    """The columns of the names and of the values; None if the file is wide."""
    headings, keys = layout.headings, names.matched(layout.headings)
    name_columns, value_columns = (
        [at for at, key in keys.items() if names.meanings[key] == (role,)]
        for role in (NAMES, VALUES)
    )
    free = [at for at in range(len(headings)) if at not in keys and at not in times]
    if not name_columns and not value_columns:
        meanings = [names.guess(headings[at]) for at in free]
        drives = [each for key in keys.values() for each in names.meanings[key] if each.name]
        is_mapped_wide = drives or any(names.meanings[key] == (LOAD,) for key in keys.values())
        if is_mapped_wide or any(each and each != LOAD for each in meanings):
            return None
    sample = [cells for _, cells in islice(layout.rows(), SAMPLE)]

    def holds_names(at: int) -> bool:
        cells = {each[at] for each in sample}
        if not HEADS_NAMES.fullmatch(headings[at]):
            cells = {cell for cell in cells if not starts_with_number(cell)}
        return any(names.guess(cell) or names.keys_for(cell) for cell in cells)

    name_columns = name_columns or [at for at in free if holds_names(at)]
    if not name_columns and not value_columns:
        return None
    value_columns = value_columns or [
        at
        for at in free
        if HEADS_VALUES.fullmatch(headings[at]) or names.guess(headings[at]) == LOAD
    ]
    for role, found in (("names", name_columns), ("values", value_columns)):
        if len(found) != 1:
            choices = listed((headings[at] for at in found or free), last="or")
            raise InputError(
                f"{file_name}, line {layout.line}: it has a row for each zone and time, but which "
                f"column holds the {role}? Map {choices} to {role} under load_profile.columns."
            )
    return name_columns[0], value_columns[0]
