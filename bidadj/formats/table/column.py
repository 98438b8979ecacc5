"""A column of text, held as each distinct cell and a code for each row.

A year's order book has millions of rows but few distinct times, names and prices. So a cell is
parsed once, and what is done for every row is done on arrays of codes.
"""

import re
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bidadj.formats.table.cells import Row, on_one_line
from bidadj.model.arrays import Indices, Mask, Vector

Codes = NDArray[np.int32]
CODED_TEXT = pa.dictionary(pa.int32(), pa.string())
WHOLE_WITH_A_POINT = re.compile(r"(\d+\.0)?")  # as pandas writes a bus or an hour beside a gap
BATCH_CELLS = 1 << 20
SAMPLE_ROWS = 1000  # that show what a column holds


@dataclass(frozen=True, eq=False)
class Column:
    """Each chunk has its own dictionary. Only a column that is grouped by needs one for all."""

    heading: str
    values: pa.ChunkedArray
    typed: bool | set[str] = False  # the cells that the file holds as numbers; or all, or none

    @classmethod
    def of(cls, heading: str, chunks: list[pa.Array], typed: bool | set[str] = False) -> Self:
        if len(chunks) > 1 and sum(map(len, chunks)) <= BATCH_CELLS:  # as in a wide profile
            chunks = [pa.chunked_array(chunks).combine_chunks()]
        return cls(heading, pa.chunked_array([*map(_without_spaces, chunks)], CODED_TEXT), typed)

    def __getitem__(self, row: int) -> str:
        return self.values[row].as_py()

    def only(self, is_kept: Mask) -> "Column":
        return replace(self, values=self.values.filter(is_kept))

    def mapped(self, function: Callable[[pa.Array], NDArray[Any]]) -> NDArray[Any]:
        """Apply a function to the distinct cells, and return its value for each row."""
        chunks = self.values.chunks or [pa.array([], CODED_TEXT)]
        return np.concatenate([function(it.dictionary)[it.indices.to_numpy()] for it in chunks])

    def matches(self, pattern: str) -> Mask:
        """Say which rows have a cell that this whole regular expression describes."""
        return self.mapped(lambda texts: matching(texts, f"^({pattern})$"))

    def is_typed(self, texts: pa.Array) -> Mask:
        if isinstance(self.typed, bool):
            return np.full(len(texts), self.typed)
        return pc.is_in(texts, pa.array(self.typed, pa.string())).to_numpy(zero_copy_only=False)

    @cached_property
    def sample(self) -> list[str]:
        """The distinct cells of the first rows."""
        return [*dict.fromkeys(self.values[:SAMPLE_ROWS].to_pylist())]

    @cached_property
    def _coded(self) -> tuple[list[str], Codes]:
        whole = self.values.combine_chunks()
        distinct = whole.dictionary.dictionary_encode()
        used = distinct.indices.take(whole.indices).dictionary_encode()
        cells = distinct.dictionary.take(used.dictionary).to_pylist()
        if all(map(WHOLE_WITH_A_POINT.fullmatch, cells)):
            cells = [cell.removesuffix(".0") for cell in cells]
        return cells, used.indices.to_numpy()

    @property
    def cells(self) -> list[str]:
        """The distinct cells, in the order in which they first come."""
        return self._coded[0]

    @property
    def codes(self) -> Codes:
        """Each row's position in `cells`."""
        return self._coded[1]

    def at(self, rows: Indices) -> list[str]:
        return [self.cells[code] for code in self.codes[rows].tolist()]

    def where(self, test: Callable[[str], object]) -> Mask:
        """Say which rows have a cell that passes the test."""
        return np.array([bool(test(cell)) for cell in self.cells], bool)[self.codes]


def _without_spaces(chunk: pa.Array) -> pa.Array:
    texts = pc.utf8_trim_whitespace(chunk.dictionary)
    return (
        chunk if texts == chunk.dictionary else pa.DictionaryArray.from_arrays(chunk.indices, texts)
    )


def matching(texts: pa.Array, pattern: str) -> Mask:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def columns_of(headings: list[str], rows: Iterable[Row]) -> tuple[list[Column], Sequence[int]]:
    """Return the columns of rows that have a cell for each heading, and each row's line."""
    chunks: list[list[pa.Array]] = [[] for _ in headings]
    typed: list[set[str]] = [set() for _ in headings]
    lines, rows = array("q"), iter(rows)
    while batch := list(islice(rows, 1 + BATCH_CELLS // len(headings))):
        lines.extend(line for line, _ in batch)
        for at, cells in enumerate(zip(*(cells for _, cells in batch), strict=True)):
            typed[at].update(str(cell) for cell in cells if isinstance(cell, float))
            chunks[at].append(pa.array(map(on_one_line, cells), pa.string()).dictionary_encode())
    return [Column.of(*each) for each in zip(headings, chunks, typed, strict=True)], lines


class Groups(NamedTuple):
    """Rows that are alike in some columns. The groups are numbered as they first come."""

    codes: Codes  # each row's group
    firsts: Indices  # each group's first row

    def are_split_by(self, column: Column) -> bool:
        return bool((column.codes != column.codes[self.firsts][self.codes]).any())


def grouped(count: int, *columns: Codes) -> Groups:
    """Group `count` rows by these codes, the first of which are numbered as they first come."""
    codes = columns[0] if columns else np.zeros(count, np.int32)
    for each in columns[1:]:
        count = int(each.max()) + 1
        fits = (int(codes.max()) + 1) * count <= np.iinfo(np.int32).max
        pairs = np.multiply(codes, count, dtype=np.int32 if fits else np.int64)
        pairs += each
        codes = pa.array(pairs).dictionary_encode().indices.to_numpy()
    highest = np.maximum.accumulate(codes)
    return Groups(codes, np.r_[0, 1 + np.flatnonzero(highest[1:] != highest[:-1])])


def times_before(values: Codes | Vector) -> Indices:
    """Count, for each value, how often it has come before."""
    order = np.argsort(values, kind="stable")
    counts = np.empty(len(values), np.int64)
    counts[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return counts
