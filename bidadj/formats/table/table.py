"""A table's columns under their headings, and where in its file each row stands."""

import bisect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from bidadj.errors import InputError
from bidadj.formats.table.cells import plain
from bidadj.formats.table.column import Column
from bidadj.formats.table.headings import named_columns, require_all_named
from bidadj.formats.table.reading import IGNORED, UNUSED, FileReading
from bidadj.model.arrays import Indices, Mask
from bidadj.words import listed, named, shortened


@dataclass(frozen=True, eq=False)
class Table:
    reading: FileReading
    line: int  # of the headings
    columns: list[Column]
    lines: Callable[[], Sequence[int]]  # of the rows as they were read; only messages need them
    usual_mark: str | None = None  # the decimal mark that goes with its separator
    kept: Indices | None = None  # those of the rows as read that it still has
    parts: tuple["Table", ...] = ()  # if several files gave its rows; they have no cells
    starts: tuple[int, ...] = (0,)  # each part's first row, as read

    def __len__(self) -> int:
        return len(self.columns[0].values)

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.columns]

    @property
    def place(self) -> str:
        return f"{self.reading.name}, line {self.line}"

    def line_of(self, row: int) -> int:
        return self.lines()[row if self.kept is None else self.kept[row]]

    def place_of(self, row: int) -> str:
        if self.parts:
            row = row if self.kept is None else int(self.kept[row])
            part = bisect.bisect_right(self.starts, row) - 1
            return self.parts[part].place_of(row - self.starts[part])
        return f"{self.reading.name}, line {self.line_of(row)}"

    def parts_of(self, rows: Indices) -> Indices:
        """Return which of its files each of these rows came from."""
        return (
            np.searchsorted(self.starts, rows if self.kept is None else self.kept[rows], "right")
            - 1
        )

    def without_cells(self) -> "Table":
        """Return a table that only knows where its rows stand, and so takes little memory."""
        return replace(self, columns=[])

    def refuse(self, row: int, why: str) -> NoReturn:
        raise InputError(f"{self.place_of(row)}: {why}.")

    def only(self, is_kept: Mask) -> "Table":
        if is_kept.all():
            return self
        rows = np.flatnonzero(is_kept)
        kept = rows if self.kept is None else self.kept[rows]
        return replace(self, columns=[column.only(is_kept) for column in self.columns], kept=kept)

    @property
    def is_filled(self) -> Mask:
        """Which rows have any value."""
        is_empty = np.ones(len(self), bool)
        for column in self.columns:
            if is_empty.any():
                is_empty &= column.matches("")
        return ~is_empty

    def is_unnamed(self, at: int) -> bool:
        """Say whether a column is headed as pandas heads an index that has no name."""
        heading = self.columns[at].heading.lower()
        return heading in ("index", "unnamed: 0", "level_0") or (at == 0 and not heading)

    def is_an_index(self, at: int) -> bool:
        """Say whether a column only numbers the rows."""
        return self.is_unnamed(at) and all(map(str.isdecimal, self.columns[at].sample))

    def filtered(self, where: Mapping[str, Sequence[str | None]]) -> "Table":
        """Return the rows that have one of the given values under each of these headings."""
        key, is_kept, has = f"{self.reading.key}.where", np.ones(len(self), bool), []
        filters = named_columns(self.headings, where, key)
        require_all_named(self.place, self.headings, set(where) - set(filters.values()), key)
        for at, heading in filters.items():
            column, wanted = self.columns[at], {_as_value(each or "") for each in where[heading]}
            is_kept &= _has_one_of(column, wanted)
            cells = listed((shortened(cell, 20) or "null" for cell in column.cells), 6)
            has.append(f"{column.heading} has {cells}")
        if not is_kept.any():
            raise InputError(
                f"{key} keeps no row of {self.reading.name}, in which {'; '.join(has)}. Mend it."
            )
        return self.only(is_kept)

    def record(
        self, uses: Mapping[int, str], where: Mapping[str, object], what: str, of: str = ""
    ) -> None:
        """Record what each column was taken for, and name in a note those that are unused.

        The columns of a long file that was turned wide are the names in its column `of`.
        """
        filters, unused = named_columns(self.headings, where, self.reading.key), []
        self.reading.rows = self.reading.rows or len(self)
        for at, column in enumerate(self.columns):
            use = uses.get(at) or ("picks the rows" if at in filters else UNUSED)
            if use == UNUSED and column.sample == [""] and column.matches("").all():
                use = f"{IGNORED}, as it is empty"
            elif use == UNUSED and self.is_an_index(at):
                use = f"{IGNORED}, as it numbers the rows"
            heading = f"{of} {column.heading}".strip() or f"number {at + 1}"
            self.reading.uses.append((heading, use))
            if use == UNUSED:
                unused.append(shortened(heading))
        if unused:
            self.reading.notes.append(
                f"left out of {what}: {listed(unused) if of else named('column', unused)}"
            )


def _has_one_of(column: Column, values: set[str]) -> Mask:
    return column.where(lambda cell: _as_value(cell) in values)


def _as_value(cell: str) -> str:
    """1.0 is the same as 1."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", plain(cell))
