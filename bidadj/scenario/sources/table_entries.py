"""Each row of a table of units, lines or costs, as the entry that a scenario would list."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from bidadj.errors import InputError
from bidadj.formats.files import File
from bidadj.formats.placed_yaml import Place, Placed, parse_value
from bidadj.formats.table.cells import (
    ERROR,
    NOT_AVAILABLE,
    TOTAL,
    as_name,
    is_gap,
    plain,
    why_no_number,
)
from bidadj.formats.table.headed import open_headed
from bidadj.formats.table.numbers import decimal_mark, numbers_of
from bidadj.formats.table.reading import IGNORED, UNUSED, FileReading
from bidadj.formats.table.table import Table
from bidadj.formats.table_keys import EntriesSpec
from bidadj.words import listed, shortened

GENERATORS, LINES, STORAGE, COSTS = "generators", "network.lines", "storage", "order_book.costs"
TABLES = GENERATORS, LINES, STORAGE, COSTS
PIECEWISE = ("points", "steps")
AS_YAML = (*PIECEWISE, "stepsize")  # which a cell holds as a scenario would write them
COST_COLUMNS = ("a", "c", "constant", *PIECEWISE)
FUEL_NUMBERS = ("heat_rate", "efficiency", "fuel_price", "fuel_emissions", "emissions")
OF_FUELS = ("fuel", *FUEL_NUMBERS)
OF_RAMPS = ("ramp", "ramp_up", "ramp_down", "output_before")
# The columns that a scenario writes inside another key:
INSIDE = {name: ("cost", name) for name in COST_COLUMNS} | {
    "ramp_up": ("ramp", "up"),
    "ramp_down": ("ramp", "down"),
    "output_before": ("before", "output"),
    "charge_power": ("power", "charge"),
    "discharge_power": ("power", "discharge"),
    "charge_efficiency": ("efficiency", "charge"),
    "discharge_efficiency": ("efficiency", "discharge"),
}
NUMBERS = {
    GENERATORS: ("a", "c", "constant", "min", "max", "initial_bid", *FUEL_NUMBERS, *OF_RAMPS),
    STORAGE: (
        *("power", "charge_power", "discharge_power", "energy", "initial", "inflow"),
        *("efficiency", "charge_efficiency", "discharge_efficiency"),
    ),
    LINES: ("limit", "reactance", "min_flow", "max_flow", "phase_flow"),
    COSTS: ("cost", *FUEL_NUMBERS),
}
TEXTS = {
    GENERATORS: ("name", "bus", "firm", "online", *AS_YAML, "fuel"),
    LINES: ("name", "from", "to", "online", "dc"),
    STORAGE: ("name", "bus", "firm", "final"),
    COSTS: ("name", "firm", "fuel"),
}
OF_A_UNIT = {"generator": "name", "unit": "name"}
OTHER_WORDS = {GENERATORS: OF_A_UNIT, LINES: {"line": "name"}, COSTS: OF_A_UNIT | {"c": "cost"}}
OTHER_WORDS[STORAGE] = {"store": "name", "unit": "name"}
# The defaults of these are too far from any likely value:
NEVER_UNKNOWN = ("c", "cost", "max", "limit")
FOR_THE_SCHEMA = re.compile(r"[^\d#=]*|[-+]?[\d.]+e\+?\d\d+")  # such as inf, or 1e20 for no limit


@dataclass(frozen=True, kw_only=True)
class RowPlace(Place):
    """The place of a value that a table gave. It keeps the keys with which the table was read."""

    written: Placed
    reading: FileReading


def entries_of(file: File, key: str, spec: EntriesSpec, written: Placed) -> list[Placed]:
    reading, words = FileReading(file.name, key), _words(key, spec)
    table, meanings = open_headed(
        file, spec.without_factors, reading, words, several=["name"] * (key == COSTS)
    )
    factors = _factors(key, spec, words)
    places = {meaning: at for at, meaning in meanings.items() if meaning != IGNORED}
    of_numbers = {meaning: at for meaning, at in places.items() if meaning in NUMBERS[key]}
    mark = decimal_mark(table, [table.columns[at] for at in of_numbers.values()], spec.decimal_mark)
    table = table.filtered(spec.where)
    uses = {at: f"{it}, times {factors[it]:g}" for at, it in meanings.items() if it in factors}
    table.record(meanings | uses, spec.where, file.name)
    if not spec.columns:
        _require_known_headings(table, key)
    every_row = np.arange(len(table))
    cells = {meaning: table.columns[at].at(every_row) for meaning, at in places.items()}
    if len(of_a_name := [at for at, meaning in meanings.items() if meaning == "name"]) > 1:
        parts = zip(*(table.columns[at].at(every_row) for at in of_a_name), strict=True)
        cells["name"] = [" ".join(filter(None, map(as_name, each))) for each in parts]
    numbers = {
        meaning: (factors.get(meaning, 1) * numbers_of(table.columns[at], mark)).tolist()
        for meaning, at in of_numbers.items()
    }
    _require_no_total(table, cells, numbers)
    entries, defaults = [], []
    for row in range(len(table)):
        here = RowPlace(file.name, line=table.line_of(row), written=written, reading=reading)
        own = {meaning: each[row] for meaning, each in cells.items()}
        if is_gap(own.get("c", "")) and not all(is_gap(own.get(it, "")) for it in PIECEWISE):
            own.pop("c", None)  # its cost is piecewise
        values = {it: each[row] for it, each in numbers.items() if not math.isnan(each[row])}
        for meaning in [each for each in own if each not in values]:
            values[meaning] = _no_number(own[meaning], meaning, meaning in numbers, mark, here)
        entries.append(_entry({it: values[it] for it in own if values[it] is not None}, here))
        defaults += [(it, here) for it in own if _is_a_doubtful_default(it, own[it], values)]
    for meaning, here in defaults[:1]:
        more = f", and likewise in {len(defaults) - 1:,} more" if defaults[1:] else ""
        reading.notes.append(f"{here} gives no number for {meaning}, so it has its default{more}")
    return entries


def _words(key: str, spec: EntriesSpec) -> dict[str, str]:
    """Return the meanings, by each heading for them.

    A mapping leaves the columns of fuels unread unless it names one, since a table that gives whole
    costs often has those too. So it does those of ramps, which would link the periods.
    """
    meanings = [*TEXTS[key], *NUMBERS[key]]
    mapped = {plain(each.means) for each in spec.columns.values()}
    for group in (OF_FUELS, OF_RAMPS) if mapped and key != STORAGE else ():
        if mapped.isdisjoint(map(plain, group)):
            meanings = [each for each in meanings if each not in group]
    return {plain(each): each for each in meanings} | OTHER_WORDS[key]


def _factors(key: str, spec: EntriesSpec, words: dict[str, str]) -> dict[str, float]:
    """Return the factor of each meaning that has one."""
    factors = {}
    for heading, column in spec.columns.items():
        if column.factor != 1:
            if (meaning := words.get(plain(column.means))) not in NUMBERS[key]:
                raise InputError(
                    f"{key}.columns: {shortened(heading)} has a factor, but {column.means} is no "
                    "number. Remove the factor."
                )
            factors[str(meaning)] = column.factor
    return factors


def _entry(values: dict[str, Any], place: Place) -> Placed:
    entry, inner = Placed(), dict[str, Placed]()
    for meaning, value in values.items():
        if meaning in INSIDE:
            key, part = INSIDE[meaning]
            inner.setdefault(key, Placed()).put(part, value, place)
        else:
            entry.put(meaning, value, place)
    for key, parts in inner.items():
        if key in entry and key != "cost":
            given = next(it for it in values if INSIDE.get(it, "")[:1] == (key,))
            raise InputError(f"{place}: this row has both {key} and {given}. Leave one empty.")
        entry.put(key, parts, place)
    return entry


def _no_number(cell: str, meaning: str, needs_one: bool, mark: str, row: Place) -> Any:
    """Return the value of a cell that is no number, or None if it has none."""
    if meaning in ("firm", "fuel"):
        return as_name(cell) or None
    if ERROR.fullmatch(cell) or (meaning in NEVER_UNKNOWN and re.fullmatch(NOT_AVAILABLE, cell)):
        why = why_no_number(cell, mark, meaning) if needs_one else f"{meaning} is {cell}. Mend it"
        raise InputError(f"{row}: {why}, or for the default leave the cell empty.")
    if not cell or (is_gap(cell) and (needs_one or meaning in AS_YAML)):
        return None
    if needs_one and not FOR_THE_SCHEMA.fullmatch(cell.lower()):
        raise InputError(f"{row}: {why_no_number(cell, mark, meaning)}.")
    return parse_value(cell, row) if meaning in AS_YAML else cell


def _is_a_doubtful_default(meaning: str, cell: str, values: dict[str, Any]) -> bool:
    """An empty cell asks for the default, unless that makes a unit free. N/A may not ask for it."""
    if values[meaning] is not None or meaning in ("firm", "fuel"):
        return False
    is_free = meaning == "c" and values.get("a") == 0
    return (
        is_free
        or (meaning in NEVER_UNKNOWN and bool(cell))
        or bool(re.fullmatch(NOT_AVAILABLE, cell))
    )


def _require_known_headings(table: Table, key: str) -> None:
    """With no mapping, a column that means nothing may be a misspelt one."""
    for at, (heading, use) in enumerate(table.reading.uses):
        if use == UNUSED and table.headings[at]:
            raise InputError(
                f"{table.place}: column {at + 1} is headed {shortened(heading)}, which is not "
                f"{listed((*TEXTS[key], *NUMBERS[key]), 30, 'or')}. Rename it; or write {key} as "
                f"{{file: …, columns: {{{shortened(heading)}: …}}}}, with its meaning or ignore."
            )


def _require_no_total(
    table: Table, cells: dict[str, list[str]], numbers: dict[str, list[float]]
) -> None:
    """A unit may be called Total, but then its numbers are not the sums of the others'."""
    if "name" in cells and TOTAL.fullmatch(cells["name"][-1]):
        for *others, last in numbers.values():
            if last and math.isclose(last, np.nansum(others)):
                table.refuse(len(table) - 1, "this row adds up the others. Delete it")
