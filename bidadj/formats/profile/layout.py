"""A profile's file as a wide table: a row for each time, and a column for each thing it drives."""

import re
from dataclasses import dataclass

import numpy as np

from bidadj.formats.files import File
from bidadj.formats.profile.columns import Driver, read_columns
from bidadj.formats.profile.long_files import HEADS_NAMES, as_wide, long_columns
from bidadj.formats.profile.meanings import TIME, Vocabulary
from bidadj.formats.table.cells import TOTAL, starts_with_number
from bidadj.formats.table.headings import keys_for, named_columns, require_all_named
from bidadj.formats.table.opening import open_table
from bidadj.formats.table.reading import IGNORED, FileReading
from bidadj.formats.table.table import Table
from bidadj.formats.table_keys import ProfileSpec
from bidadj.formats.times.choosing import (
    ask_about_unused_times,
    heads_a_time,
    times_of_a_profile,
)
from bidadj.formats.times.columns import TimeColumns
from bidadj.formats.times.periods import Periods
from bidadj.words import listed, shortened

COLUMNS, WHAT = "load_profile.columns", "the profile"
UNIT = re.compile(r"(?i)\W*([kmg]?wh?|p\.?u\.?|%)?\W*")


@dataclass(frozen=True)
class Layout:
    table: Table
    periods: Periods  # one for each of its rows
    drivers: list[Driver]
    total: Driver | None  # which only repeats the sum of the loads
    was_long: bool


def find_layout(file: File, spec: ProfileSpec, names: Vocabulary, reading: FileReading) -> Layout:
    def is_known(heading: str) -> object:
        is_a_role = heads_a_time(heading) or HEADS_NAMES.fullmatch(heading)
        return is_a_role or names.guess(heading) or keys_for(heading, names.columns)

    mend = (
        f"Head each column with its bus, as in Bus {names.buses[0]}, or one with scale or load; "
        f"or say what the headings mean under {COLUMNS} (buses: {listed(names.buses, 6)})"
    )
    table = open_table(file, spec, reading, is_known, mend)
    keys = named_columns(table.headings, names.columns, COLUMNS)
    free = [at for at in range(len(table.columns)) if at not in keys]
    places = [at for at, key in keys.items() if names.meanings[key] == (TIME,)]
    unknown = [at for at in free if not names.guess(table.headings[at])]
    places = places or times_of_a_profile(table, unknown)
    table = _body(table, bool(places)).filtered(spec.where or {})
    times = TimeColumns(table, places, free, is_of_a_book=False)
    _ask_which_clock(times, spec)
    free = [at for at in free if at not in places and at not in times.uses]
    if found := long_columns(table, keys, free, names):
        return _long_layout(times, *found, keys, spec, names)
    require_all_named(table.place, table.headings, {*names.columns} - {*keys.values()}, COLUMNS)
    drivers, total, uses = read_columns(table, keys, free, names)
    periods = Periods.of(times, np.arange(len(table)), spec, trusts_the_order=True)
    unused = [at for at in free if at not in uses]
    if not places or periods.repeats.any():
        ask_about_unused_times(times, unused, is_named=True)
    if places and len(drivers) == 1 and drivers[0].meanings[0].kind in ("load", "shape"):
        _require_wide(times, unused, drivers[0])
    table.record(times.uses | uses, spec.where or {}, WHAT)
    return Layout(table, periods, drivers, total, was_long=False)


def _long_layout(
    times: TimeColumns,
    zone: int,
    value: int,
    keys: dict[int, str],
    spec: ProfileSpec,
    names: Vocabulary,
) -> Layout:
    table, uses = times.table, dict.fromkeys(keys, IGNORED) | times.uses
    others = [at for at in range(len(table.columns)) if at not in (*keys, zone, value)]
    ask_about_unused_times(times, others, is_named=True)
    uses |= {zone: "names", value: "values"}
    wide, rows, areas, origins = as_wide(times, zone, value, uses, spec, names)
    distinct = [*dict.fromkeys(wide.headings)]
    by_name = {
        distinct[at]: key for at, key in named_columns(distinct, names.columns, COLUMNS).items()
    }
    missing = {*names.columns} - {*keys.values(), *by_name.values()}
    require_all_named(table.place, distinct, missing, COLUMNS)
    keys = {at: by_name[name] for at, name in enumerate(wide.headings) if name in by_name}
    free = [at for at in range(len(wide.columns)) if at not in keys]
    drivers, total, of_names = read_columns(wide, keys, free, names, origins, bool(areas))
    table.record(uses | dict.fromkeys(areas, "areas, which are added up"), spec.where or {}, WHAT)
    wide.record(of_names, {}, WHAT, of=table.headings[zone])
    return Layout(
        wide, Periods.of(times, rows, spec, trusts_the_order=True), drivers, total, was_long=True
    )


def _body(table: Table, has_times: bool) -> Table:
    """Return the table without a first row of units, a last row of totals, or empty rows.

    With no times only its place says when a row is, so an empty one among the others is a gap.
    """
    is_kept = table.is_filled
    first, last = np.flatnonzero(is_kept)[[0, -1]].tolist()
    is_double_spaced = len(table.columns) == 1 and is_kept[1 : last + 1 : 2].all() and first == 1
    if not has_times and not (is_double_spaced and not is_kept[::2].any()):
        is_kept[:last] = True
    cells = [column[first] for column in table.columns if column[first] != column.heading]
    if first < last and all(map(UNIT.fullmatch, cells)) and re.search("[a-zA-Z]", "".join(cells)):
        is_kept[first] = False
        table.reading.remarks.append("under a row of units")
    if first < last and TOTAL.fullmatch(table.columns[0][last]):
        is_kept[last] = False
        table.reading.remarks.append("without its row of totals")
    return table.only(is_kept)


def _ask_which_clock(times: TimeColumns, spec: ProfileSpec) -> None:
    """A day by one clock is not the day by another, so `times` must say which is meant."""
    clock, reading = times.clock, times.table.reading
    for other in times.spare.values():
        if clock and other.has_clock and other.zone != clock.zone and other.texts != clock.texts:
            first, second = shortened(clock.column.heading), shortened(other.column.heading)
            if spec.times:
                reading.ask(
                    f"{reading.name} tells the time as {first} and {second}. Which does "
                    f"load_profile.times mean? Map that one to time under {COLUMNS}, as in "
                    f"{{{second}: time}}."
                )
            reading.notes.append(
                f"the profile's times are those of {first}; to use {second}, map it to time"
            )
            return


def _require_wide(times: TimeColumns, unused: list[int], load: Driver) -> None:
    """Refuse a whole load that has a row for each of several zones."""
    table, (codes, firsts) = times.table, times.groups
    for column in (table.columns[at] for at in unused):
        if not all(map(starts_with_number, column.sample)) and times.groups.are_split_by(column):
            row = int((column.codes != column.codes[firsts][codes]).argmax())
            table.reading.ask(
                f"{table.place_of(row)}: {times.labels(firsts[codes[[row]]])[0]} has a row for "
                f"{shortened(column[firsts[codes[row]]])} and one for {shortened(column[row])}. "
                f"Under {COLUMNS}, map {column.heading} to names, {load.heading} to values, and "
                "each name to what it drives."
            )
