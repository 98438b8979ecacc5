"""A file with a row for each zone and time, as one with a column for each zone."""

import re
from collections.abc import Container
from dataclasses import replace

import numpy as np
import pyarrow as pa

from bidadj.errors import InputError
from bidadj.formats.profile.columns import Origins
from bidadj.formats.profile.meanings import LOAD, NAMES, VALUES, Vocabulary
from bidadj.formats.table.cells import starts_with_number
from bidadj.formats.table.column import Column, grouped, times_before
from bidadj.formats.table.headings import keys_for
from bidadj.formats.table.table import Table
from bidadj.formats.table_keys import ProfileSpec
from bidadj.formats.times.columns import TimeColumns
from bidadj.formats.times.periods import Periods
from bidadj.model.arrays import Indices
from bidadj.words import listed, shortened

HEADS_NAMES = re.compile(
    r"(?i)(load[ _]?)?(name|zone|area|region|bus|node|location)([ _]?(name|id))?"
)
HEADS_VALUES = re.compile(r"(?i)(integrated )?load|demand|mw|values?")


def long_columns(
    table: Table, keys: dict[int, str], free: list[int], names: Vocabulary
) -> tuple[int, int] | None:
    """Return the columns of the names and of the values, or None if the file is wide."""
    headings, meanings = table.headings, {at: names.meanings[key] for at, key in keys.items()}
    of_names, of_values = ([at for at in keys if meanings[at] == (it,)] for it in (NAMES, VALUES))
    is_mapped_wide = any(it.name or it == LOAD for each in meanings.values() for it in each)
    is_headed_wide = any(names.guess(headings[at]) not in (None, LOAD) for at in free)

    def holds_names(at: int) -> bool:
        cells = table.columns[at].cells
        if not HEADS_NAMES.fullmatch(headings[at]):
            cells = [cell for cell in cells if not starts_with_number(cell)]
        return any(names.guess(cell) or keys_for(cell, names.columns) for cell in cells)

    if not of_names and (of_values or not (is_mapped_wide or is_headed_wide)):
        of_names = [at for at in free if holds_names(at)]
    if not of_names and not of_values:
        return None
    of_values = of_values or [
        at
        for at in free
        if HEADS_VALUES.fullmatch(headings[at]) or names.guess(headings[at]) == LOAD
    ]
    for role, found in (("names", of_names), ("values", of_values)):
        if len(found) != 1:
            choices = listed((headings[at] for at in found or free), last="or")
            raise InputError(
                f"{table.place}: it has a row for each zone and time, but which column holds the "
                f"{role}? Map {choices} to {role} under load_profile.columns."
            )
    return of_names[0], of_values[0]


def as_wide(
    times: TimeColumns,
    zone_at: int,
    value_at: int,
    used: Container[int],
    spec: ProfileSpec,
    names: Vocabulary,
) -> tuple[Table, Indices, list[int], Origins]:
    """Return a table with a column for each zone, and the first row of each of its times.

    Also return the columns that divide a zone into areas, each of which then has a column.
    """
    table, count = times.table, len(times.table)
    zone, value = table.columns[zone_at], table.columns[value_at]
    if not times.parts:
        raise InputError(
            f"{table.reading.name} has no column of times. Map one to time under columns."
        )
    when = grouped(count, times.groups.codes, *(each.column.codes for each in times.spare.values()))
    whole = grouped(count, when.codes, zone.codes)
    areas = [
        at
        for at, column in enumerate(table.columns)
        if at not in used and HEADS_NAMES.fullmatch(column.heading) and whole.are_split_by(column)
    ]
    for at in areas[:1]:
        table.reading.notes.append(
            f"the profile has a row for each {table.headings[at]}, and they are added up for each "
            f"{zone.heading}"
        )
    where = grouped(count, zone.codes, *(table.columns[at].codes for at in areas))
    again = times_before(grouped(count, when.codes, where.codes).codes)
    may_repeat = Periods.of(times, when.firsts, spec, trusts_the_order=True).spans.may_repeat
    for row in np.flatnonzero(again > may_repeat[when.codes])[:1].tolist():
        table.refuse(
            row,
            f"{shortened(zone[row])} has a value for {shortened(times.labels(np.array([row]))[0])} "
            "already. Remove one, or map every column that tells the times apart to time",
        )
    rows = grouped(count, when.codes, again.astype(np.int32))
    sources = np.full((len(where.firsts), len(rows.firsts)), -1)  # of each wide column and row
    sources[where.codes, rows.codes] = np.arange(count)
    cells = value.values.cast(pa.string()).combine_chunks()
    kind, columns = re.sub(r"(?i)load|name|id|[ _]", "", zone.heading), []
    for name, own in zip(zone.at(where.firsts), sources, strict=True):
        if kind and not keys_for(name, names.columns) and names.guess(f"{kind} {name}"):
            name = f"{kind} {name}"  # under the heading Zone, 2 means zone 2
        texts = cells.take(pa.array(own, mask=own < 0)).fill_null("")
        columns.append(Column.of(name, [texts.dictionary_encode()], value.typed))
    kept = rows.firsts if table.kept is None else table.kept[rows.firsts]
    return (
        replace(table, columns=columns, kept=kept),
        rows.firsts,
        areas,
        lambda at: table.place_of(where.firsts[at]),
    )
