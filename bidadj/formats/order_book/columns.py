"""An order book's columns as arrays, with a value for each row that `where` keeps."""

from collections.abc import Iterator
from itertools import islice
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from bidadj.errors import InputError
from bidadj.formats.table.batches import (
    Batch,
    Irregular,
    batches_of_rows,
    distinct,
    numbers,
    quick_batches,
)
from bidadj.formats.table.headed import HeadedTable, plain
from bidadj.formats.table.numbers import is_gap
from bidadj.formats.table.sheets import Cell
from bidadj.model.arrays import Mask, Vector
from bidadj.words import listed, shortened

Codes = NDArray[np.int32]


class Combinations:
    """Numbers the combinations of some columns' cells, in the order in which they first come."""

    def __init__(self, columns: list[int]) -> None:
        self.columns = columns
        self._numbers: dict[tuple[Cell, ...], int] = {}

    @property
    def found(self) -> list[tuple[Cell, ...]]:
        return list(self._numbers)

    def codes(self, batch: Batch, kept: Mask) -> Codes:
        parts = [distinct(batch[at]) for at in self.columns]
        combined = np.zeros(np.count_nonzero(kept), np.int64)
        for cells, codes in parts:
            combined = combined * len(cells) + codes[kept]
        _, firsts, inverse = np.unique(combined, return_index=True, return_inverse=True)
        numbered, rows = np.empty(len(firsts), np.int32), np.flatnonzero(kept)[firsts]
        for at in np.argsort(firsts).tolist():
            key = tuple(cells[codes[rows[at]]] for cells, codes in parts)
            numbered[at] = self._numbers.setdefault(key, len(self._numbers))
        return numbered[inverse]


class BookColumns:
    """`values` has those of numbers by meaning, and `codes` the others by their group's name."""

    def __init__(
        self, table: HeadedTable, of_numbers: list[str], groups: dict[str, list[int]]
    ) -> None:
        self._table = table
        self._numbers = {meaning: table.columns_meaning(meaning)[0] for meaning in of_numbers}
        self._mark = table.decimal_mark(self._numbers.values())
        texts = [at for columns in groups.values() for at in columns]
        self._used = sorted({*self._numbers.values(), *texts, *table.filters})
        try:
            self._read(quick_batches(table, self._used), groups)
        except Irregular:
            self._read(batches_of_rows(table, self._used, self._mark), groups)

    def _read(self, batches: Iterator[Batch], groups: dict[str, list[int]]) -> None:
        self.groups = {name: Combinations(columns) for name, columns in groups.items()}
        values: dict[str, list[Vector]] = {meaning: [] for meaning in self._numbers}
        codes: dict[str, list[Codes]] = {name: [] for name in groups}
        count = 0
        for batch in batches:
            read = {
                meaning: numbers(batch[at], self._mark) for meaning, at in self._numbers.items()
            }
            kept = self._kept(batch, read)
            for meaning, column in read.items():
                self._require_numbers(meaning, batch, np.isnan(column) & kept, kept, count)
                values[meaning].append(column[kept])
            for name, group in self.groups.items():
                codes[name].append(group.codes(batch, kept))
            count += int(np.count_nonzero(kept))
        if not count:
            raise InputError(self._why_empty())
        self.values = {meaning: np.concatenate(values.pop(meaning)) for meaning in list(values)}
        self.codes = {name: np.concatenate(codes.pop(name)) for name in list(codes)}

    def _kept(self, batch: Batch, read: dict[str, Vector]) -> Mask:
        """An empty row is none of the table's."""
        is_empty = np.logical_and.reduce([np.isnan(column) for column in read.values()])
        for column in batch.values() if is_empty.any() else ():
            cells, codes = distinct(column)
            is_empty &= np.array([cell == "" for cell in cells])[codes]
        kept = ~is_empty
        for at, wanted in self._table.filters.items():
            cells, codes = distinct(batch[at])
            kept &= np.array([plain(cell) in wanted for cell in cells])[codes]
        return kept

    def _require_numbers(
        self, meaning: str, batch: Batch, is_wrong: Mask, kept: Mask, before: int
    ) -> None:
        """A curve may have no point at a price."""
        if not is_wrong.any():
            return
        cells, codes = distinct(batch[self._numbers[meaning]])
        if meaning.startswith("cumulative"):
            is_wrong = is_wrong & ~np.array([is_gap(cell) for cell in cells])[codes]
        for row in np.flatnonzero(is_wrong)[:1]:
            what = shortened(cells[codes[row]]) or "empty"
            self.refuse(
                before + int(np.count_nonzero(kept[:row])),
                f"the {meaning} is {what}. Write a number such as 1{self._mark}5, or leave such "
                "rows out with order_book.where",
            )

    def refuse(self, position: int, what: str) -> NoReturn:
        """Refuse the kept row at this position."""
        rows = (row for row in self._table.rows() if any(row[1][at] != "" for at in self._used))
        line, _ = next(islice(rows, position, None))
        raise InputError(f"{self._table.file.name}, line {line}: {what}.")

    def _why_empty(self) -> str:
        table = self._table
        rows = [cells for _, cells in islice(table.every_row(), 10_000)]
        if not rows or not table.filters:
            return f"{table.place}: no row follows the headings. Add the offers."
        has = "; ".join(
            f"{table.headings[at]} has "
            + listed(dict.fromkeys(shortened(cells[at], 20) or "null" for cells in rows), 6)
            for at in table.filters
        )
        return f"order_book.where keeps no row of {table.file.name}, in which {has}. Mend it."
