"""Generators and lines from a table in a file, as the entries that a scenario would list."""

import math
from collections.abc import Callable
from typing import Any

from bidadj.errors import InputError
from bidadj.formats.files import File
from bidadj.formats.placed_yaml import Place, Placed, parse_value
from bidadj.formats.table.headed import HeadedTable
from bidadj.formats.table.numbers import is_gap, read_numbers
from bidadj.formats.table.sheets import Cell
from bidadj.game.parameters import as_list
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.schema.profile import TableSpec
from bidadj.scenario.sources.overrides import item_names
from bidadj.words import listed, shortened

GENERATORS, LINES = "generators", "network.lines"
COST_COLUMNS = ("a", "c", "constant", "points", "steps")
LISTS = ("points", "steps")  # which a cell holds as a scenario would write them
NUMBERS = {
    GENERATORS: ("a", "c", "constant", "min", "max", "initial_bid"),
    LINES: ("limit", "reactance", "min_flow", "max_flow", "phase_flow"),
}
TEXTS = {
    GENERATORS: ("name", "bus", "firm", "online", *LISTS),
    LINES: ("name", "from", "to", "online", "dc"),
}
OTHER_WORDS = {GENERATORS: {"generator": "name", "unit": "name"}, LINES: {"line": "name"}}


Reader = Callable[[str, Place, str], File]  # is given a file's name, and its place and key


def with_tables_read(data: Placed, read: Reader) -> Placed:
    """Return the data with the entries of any table in place of its file's name."""
    network = data.get("network")
    if isinstance(network, Placed) and _is_a_table(network.get("lines")):
        data, network = Placed(data), Placed(network)
        network["lines"] = _entries(LINES, network["lines"], network.places["lines"], read)
        data["network"] = network
    if _is_a_table(data.get(GENERATORS)):
        data = Placed(data)
        data[GENERATORS] = _entries(GENERATORS, data[GENERATORS], data.places[GENERATORS], read)
        _gather_firms(data)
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
    file = read(spec.file, place, key)
    meanings = {each: each for each in (*TEXTS[key], *NUMBERS[key])} | OTHER_WORDS[key]
    table = HeadedTable(file, spec.table_options(key), meanings)
    table.require_one_column_each()
    _require_known_headings(table, key)
    of_numbers = [at for at, meaning in table.meanings.items() if meaning in NUMBERS[key]]
    mark, entries = table.decimal_mark(of_numbers), []
    for line, cells in table.rows():
        row, entry, cost = Place(file.name, line=line), Placed(), Placed()
        for at, meaning in table.meanings.items():
            if meaning in meanings and cells[at] != "":
                value = _value(cells[at], meaning, at in of_numbers, mark, row)
                if value is not None:
                    (cost if meaning in COST_COLUMNS else entry).put(meaning, value, row)
        if cost:
            entry.put("cost", cost, row)
        entries.append(entry)
    if not entries:
        raise InputError(
            f"{table.place}: no row is left under the headings. Add one, or mend where."
        )
    return entries


def _require_known_headings(table: HeadedTable, key: str) -> None:
    """With no mapping, a column that means nothing may be a misspelt one."""
    for at, heading in enumerate(table.headings):
        is_known = at in table.meanings or at in table.filters
        if heading and not is_known and not table.options.columns:
            raise InputError(
                f"{table.place}: column {at + 1} is headed {shortened(heading)}, which is not "
                f"{listed((*TEXTS[key], *NUMBERS[key]), 16, 'or')}. Rename it; or write {key} as "
                f"{{file: …, columns: {{{shortened(heading)}: …}}}}, with its meaning or ignore."
            )


def _value(cell: Cell, meaning: str, is_a_number: bool, mark: str, row: Place) -> Any:
    """What is no number stays as it is written, so that the schema says why."""
    if meaning in LISTS:
        return parse_value(str(cell), Place(str(row)))
    if not is_a_number:
        return str(cell)
    if is_gap(cell):
        return None
    (number,) = read_numbers([cell], mark)
    if math.isnan(number) and any(letter.isdigit() for letter in str(cell)):
        raise InputError(
            f"{row}: {meaning} is {shortened(cell)}, which is not a number here. "
            f"Write one such as 1{mark}5."
        )
    return cell if math.isnan(number) else number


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
