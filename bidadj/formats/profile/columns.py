"""What each column of a wide table drives."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from bidadj.errors import InputError
from bidadj.formats.profile.meanings import (
    IGNORE,
    LOAD,
    NO_ACTIVE_POWER,
    OF_A_UNIT,
    TIME,
    Meaning,
    Vocabulary,
)
from bidadj.formats.table.cells import starts_with_number
from bidadj.formats.table.column import Column
from bidadj.formats.table.reading import IGNORED
from bidadj.formats.table.table import Table
from bidadj.formats.times.choosing import heads_a_time, holds_times
from bidadj.words import listed, named, shortened

Origins = Callable[[int], str] | None
ADD_UP = ("bus", "region", "load", "max")  # kinds that several columns may share


@dataclass(frozen=True)
class Driver:
    """A column, and what it drives."""

    column: Column
    meanings: tuple[Meaning, ...]
    factor: float = 1.0
    is_mapped: bool = False

    @property
    def heading(self) -> str:
        return self.column.heading


def read_columns(
    table: Table,
    keys: dict[int, str],
    free: list[int],
    names: Vocabulary,
    origins: Origins = None,
    has_areas: bool = False,
) -> tuple[list[Driver], Driver | None, dict[int, str]]:
    """Return the columns that drive something, any that is only their total, and each one's use.

    `keys` has the entries of `columns` by position, and `free` the other columns that tell no time.
    In a file that was long, `origins` gives each column's first line, and a zone's areas add up.
    """
    mapped = {each for key in keys.values() for each in names.meanings[key]}
    used, uses = dict[int, Driver](), dict[int, str]()
    for at, column in enumerate(table.columns):
        if at in keys and (meanings := names.meanings[keys[at]]) not in ((IGNORE,), (TIME,)):
            used[at] = Driver(column, meanings, names.columns[keys[at]].factor, is_mapped=True)
        elif at in free and (meaning := names.guess(column.heading)) and meaning not in mapped:
            used[at] = Driver(column, (meaning,))
        elif (at in keys and meanings == (IGNORE,)) or NO_ACTIVE_POWER.fullmatch(column.heading):
            uses[at] = IGNORED
        elif at in free and not names.columns and _has_numbers(table, at):
            raise InputError(_unknown_column(table, at, names, origins))
    for at, each in used.items():
        uses[at] = listed(map(str, each.meanings)) + f", times {each.factor:g}" * (each.factor != 1)
    has_parts = any(it.kind in ("bus", "region") for each in used.values() for it in each.meanings)
    totals = [at for at, each in used.items() if each.meanings == (LOAD,) and not each.is_mapped]
    total = None
    if has_parts and len(totals) == 1:
        total, uses[totals[0]] = used.pop(totals[0]), "checked against the sum of the loads"
    if not (drivers := [*used.values()]):
        raise InputError(
            f"{table.place}: no column drives anything. Say what one means under "
            f"load_profile.columns. {names.mend('')}"
        )
    if not has_areas:
        _require_one_column_each(table.place, drivers)
    table.reading.notes += _bare_numbers(drivers, names)
    return drivers, total, uses


def _has_numbers(table: Table, at: int) -> bool:
    """A column of text or of times can be left out with no value lost."""
    column = table.columns[at]
    is_a_time = heads_a_time(column.heading) or holds_times(column) or table.is_an_index(at)
    return any(map(starts_with_number, [column.heading] + ([] if is_a_time else column.cells)))


def _unknown_column(table: Table, at: int, names: Vocabulary, origins: Origins) -> str:
    heading = shortened(table.headings[at])
    what = f"column {at + 1} is headed {heading or 'with nothing'}"
    place = origins(at) if origins else table.place
    what = f"there are rows for {heading or 'an empty name'}" if origins else what
    if heading in names.generators:
        return f"{place}: {what}, a generator. {names.mend(heading)}"
    return (
        f"{place}: {what}, which is not a bus ({listed(names.buses, 6)}), scale or time. "
        f"Rename it, or say what it means under load_profile.columns. {names.mend('')}"
    )


def _require_one_column_each(place: str, used: list[Driver]) -> None:
    """Columns add up only if the user mapped them so, or if they are a bus's numbered loads."""
    first: dict[Meaning, Driver] = {}
    headings = set()
    for column in used:
        for meaning in column.meanings:
            other = first.setdefault(meaning, column)
            are_parts = all(
                each.is_mapped or OF_A_UNIT.search(each.heading) for each in (column, other)
            )
            if column.heading in headings or (
                other is not column and not (are_parts and meaning.kind in ADD_UP)
            ):
                raise InputError(f"{place}: {meaning} heads two columns. Keep one.")
        headings.add(column.heading)


def _bare_numbers(used: list[Driver], names: Vocabulary) -> list[str]:
    """They could be buses or areas."""
    bare = [each for each in used if not each.is_mapped and re.fullmatch(r"\d+", each.heading)]
    if areas := [each.heading for each in bare if each.meanings[0].kind == "region"]:
        if len(areas) < len(bare):
            raise InputError(
                f"the profile's heading {areas[0]} is an area, but others are buses. "
                f"Write area {areas[0]}, or say which is which under load_profile.columns."
            )
        return [f"no bus has the profile's headings, so they are taken for {named('area', areas)}"]
    every_area = {each for each in names.regions if each.startswith("area")}
    if len(bare) > 1 and {f"area {each.heading}" for each in bare} == every_area:
        return ["the profile's numbered headings are taken for buses; for areas, write area 1"]
    return []
