"""Generators and lines from a table in a file, as the entries that a scenario would list."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bidadj.errors import InputError
from bidadj.formats.files import File
from bidadj.formats.placed_yaml import Place, Placed, parse_value
from bidadj.formats.table.cells import ERROR, NOT_AVAILABLE, as_name, is_gap, why_no_number
from bidadj.formats.table.headed import open_headed
from bidadj.formats.table.numbers import decimal_mark, numbers_of
from bidadj.formats.table.reading import IGNORED, UNUSED, FileReading
from bidadj.formats.table.table import Table
from bidadj.formats.table_keys import TableSpec
from bidadj.game.parameters import as_list
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.sources.overrides import assigned, item_names, merged
from bidadj.words import listed, shortened

GENERATORS, LINES = "generators", "network.lines"
COST_COLUMNS = ("a", "c", "constant", "points", "steps")
AS_YAML = ("points", "steps", "stepsize")  # which a cell holds as a scenario would write them
NUMBERS = {
    GENERATORS: ("a", "c", "constant", "min", "max", "initial_bid"),
    LINES: ("limit", "reactance", "min_flow", "max_flow", "phase_flow"),
}
TEXTS = {
    GENERATORS: ("name", "bus", "firm", "online", *AS_YAML),
    LINES: ("name", "from", "to", "online", "dc"),
}
OTHER_WORDS = {GENERATORS: {"generator": "name", "unit": "name"}, LINES: {"line": "name"}}
NEVER_UNKNOWN = ("c", "max", "limit")  # for these, N/A is not the same as the default
FOR_THE_SCHEMA = re.compile(r"[^\d#=]*|[-+]?[\d.]+e\+?\d\d+")  # such as inf, or 1e20 for no limit

Reader = Callable[[str, Place, str], File]  # is given a file's name, and its place and key


@dataclass(frozen=True, kw_only=True)
class RowPlace(Place):
    """The place of a value that a table gave. It keeps the keys with which the table was read."""

    written: Placed
    reading: FileReading


def with_tables_read(data: Placed, read: Reader) -> Placed:
    """Return the data with the entries of any table in place of its file's name."""
    network = data.get("network")
    if isinstance(network, Placed) and _is_a_table(network.get("lines")):
        data, network = Placed(data), Placed(network)
        network["lines"] = _entries(LINES, network["lines"], network.places["lines"], read)
        data["network"] = network
    if _is_a_table(data.get(GENERATORS)):
        data = without_a_tables_firms(data)
        data[GENERATORS] = _entries(GENERATORS, data[GENERATORS], data.places[GENERATORS], read)
        _gather_firms(data)
    return data


def with_change(data: Placed, path: str, value: Any, place: Place, read: Reader) -> Placed:
    """Set the value at a path. At generators.file and its like, that table is read again.

    Whatever the scenario had changed in the table's entries is then changed in the new ones.
    """
    for key in (GENERATORS, LINES):
        inner, origin = path.removeprefix(f"{key}."), origin_of(data, key)
        if origin and inner != path and inner.partition(".")[0] in TableSpec.model_fields:
            edits, entries, own_key = Placed(), _at(data, key), key.rpartition(".")[2]
            for name, entry in zip(item_names(own_key, entries), entries, strict=True):
                if edit := _edited(entry):
                    edits.put(name, edit, next(iter(edit.places.values())))
            written = assigned(origin.written, inner, value, place, "table")
            data = with_tables_read(assigned(data, key, written, place), read)
            return assigned(data, key, merged(_at(data, key), edits, own_key), place)
    return with_tables_read(assigned(data, path, value, place), read)


def origin_of(data: Placed, key: str) -> RowPlace | None:
    """Return a place in the table that gave the entries at this key, if one did."""
    entries = [each for each in as_list(_at(data, key)) if isinstance(each, Placed)]
    places = (place for entry in entries for place in entry.places.values())
    return next((each for each in places if isinstance(each, RowPlace)), None)


def _at(data: Any, key: str) -> Any:
    for name in key.split("."):
        data = data.get(name) if isinstance(data, dict) else None
    return data


def _edited(entry: Placed) -> Placed:
    """Return the values that did not come from a table."""
    edit = Placed()
    for key, value in entry.items():
        inner = _edited(value) if isinstance(value, Placed) else None
        if inner or (inner is None and not isinstance(entry.places[key], RowPlace)):
            edit.put(key, inner or value, entry.places[key])
    return edit


def without_a_tables_firms(data: Placed) -> Placed:
    """They go with their table, when another takes its place."""
    data = Placed(data)
    if isinstance(firms := data.get("firms"), Placed):
        data["firms"] = _edited(firms)
    return data


def _is_a_table(value: Any) -> bool:
    return isinstance(value.get("file") if isinstance(value, dict) else value, str)


def _entries(key: str, written: Any, place: Place, read: Reader) -> list[Placed]:
    if isinstance(written, str):
        name, written = written, Placed()
        written.put("file", name, place)
    mistakes = Mistakes(written, place)
    spec: TableSpec = mistakes.validated(TableSpec)
    mistakes.raise_any()
    file = read(spec.file, written.places["file"], key)
    words = {each: each for each in (*TEXTS[key], *NUMBERS[key])} | OTHER_WORDS[key]
    table, meanings = open_headed(file, spec, reading := FileReading(file.name, key), words)
    of_numbers = [at for at, meaning in meanings.items() if meaning in NUMBERS[key]]
    mark = decimal_mark(table, [table.columns[at] for at in of_numbers], spec.decimal_mark)
    table = table.filtered(spec.where)
    table.record(meanings, spec.where, file.name)
    if not spec.columns:
        _require_known_headings(table, key)
    columns = {it: table.columns[at] for at, it in meanings.items() if it != IGNORED}
    cells = {it: [column.cells[code] for code in column.codes] for it, column in columns.items()}
    numbers = {it: numbers_of(columns[it], mark).tolist() for it in columns if it in NUMBERS[key]}
    entries = []
    for row in range(len(table)):
        here = RowPlace(file.name, line=table.line_of(row), written=written, reading=reading)
        entry, cost = Placed(), Placed()
        is_piecewise = any(not is_gap(cells[it][row]) for it in ("points", "steps") if it in cells)
        for meaning, own in cells.items():
            value = numbers[meaning][row] if meaning in numbers else math.nan
            if math.isnan(value) and not (meaning == "c" and is_piecewise and is_gap(own[row])):
                value = _no_number(own[row], meaning, meaning in numbers, mark, here)
            if value == value and value is not None:
                (cost if meaning in COST_COLUMNS else entry).put(meaning, value, here)
        if cost:
            entry.put("cost", cost, here)
        entries.append(entry)
    _note_missing_costs(entries, "c" in columns, reading)
    return entries


def _require_known_headings(table: Table, key: str) -> None:
    """With no mapping, a column that means nothing may be a misspelt one."""
    for at, (heading, use) in enumerate(table.reading.uses):
        if use == UNUSED and table.headings[at]:
            raise InputError(
                f"{table.place}: column {at + 1} is headed {shortened(heading)}, which is not "
                f"{listed((*TEXTS[key], *NUMBERS[key]), 16, 'or')}. Rename it; or write {key} as "
                f"{{file: …, columns: {{{shortened(heading)}: …}}}}, with its meaning or ignore."
            )


def _no_number(cell: str, meaning: str, needs_one: bool, mark: str, row: Place) -> Any:
    """Return the value of a cell that is no number, or None if it has none."""
    if meaning == "firm":
        return as_name(cell) or None
    if ERROR.fullmatch(cell) or (meaning in NEVER_UNKNOWN and re.fullmatch(NOT_AVAILABLE, cell)):
        why = why_no_number(cell, mark, meaning) if needs_one else f"{meaning} is {cell}. Mend it"
        raise InputError(f"{row}: {why}, or for the default leave the cell empty.")
    if not cell or (is_gap(cell) and (needs_one or meaning in AS_YAML)):
        return None
    if needs_one and not FOR_THE_SCHEMA.fullmatch(cell.lower()):
        raise InputError(f"{row}: {why_no_number(cell, mark, meaning)}.")
    return (
        parse_value(
            cell,
            row,
        )
        if meaning in AS_YAML
        else cell
    )


def _note_missing_costs(entries: list[Placed], has_column: bool, reading: FileReading) -> None:
    for name, entry in zip(item_names(reading.key, entries), entries, strict=True):
        cost = entry.get("cost", {})
        if has_column and cost and not cost.keys() & {"c", "points", "steps"} and not cost.get("a"):
            note = f"{reading.name} gives no c for {shortened(name)}, so it is taken to be 0"
            reading.notes.append(note)
            return


def _gather_firms(data: Placed) -> None:
    """Make firms from their column. A unit that the scenario gives to a firm stays in that."""
    entries, written = data[GENERATORS], data.get("firms")
    firms = Placed(written if isinstance(written, dict) else None)
    taken, own = {str(unit) for units in firms.values() for unit in as_list(units)}, set(firms)
    for name, entry in zip(item_names(GENERATORS, entries), entries, strict=True):
        firm = entry.pop("firm", None)
        if firm and name not in taken and firm not in own:
            if firm not in firms:
                firms.put(firm, [], entry.places["firm"])
            firms[firm].append(name)
    if firms:
        data.put("firms", firms, data.places.get("firms", data.places[GENERATORS]))
