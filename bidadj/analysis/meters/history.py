"""A series of one number an iteration, kept on disk once it is long.

Figures about the last half of a run need a second look, because a run may stop at any time. Each
full chunk keeps its extremes and its sum in memory, so that look reads only a few of them.
"""

import math
import os
import tempfile
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from bidadj.errors import DISK_FULL, DiskFullError, naming_full_disk
from bidadj.model.arrays import Vector

BYTES_A_VALUE = 8
CHUNK_VALUES = 1 << 16
CHUNKS_IN_MEMORY = 8
TEMPORARY_MEND = "Free some space there, or point TMPDIR at another disk"


class Piece(NamedTuple):
    """Iterations `first` to `last`, within one chunk."""

    first: int
    last: int
    least: float
    greatest: float
    total: float


class History:
    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._in_memory: dict[int, Vector] = {}  # chunks by their number; the rest are in the file
        self._full: list[Piece] = []
        self.length = 0

    def append(self, values: Vector) -> None:
        while values.size:
            number, filled = divmod(self.length, CHUNK_VALUES)
            if not filled:
                self._in_memory[number] = np.empty(CHUNK_VALUES)
            count = min(len(values), CHUNK_VALUES - filled)
            self._in_memory[number][filled : filled + count] = values[:count]
            self.length, values = self.length + count, values[count:]
            if filled + count == CHUNK_VALUES:
                self._full.append(self._measured(self.length + 1 - CHUNK_VALUES, self.length))

    def spill(self) -> None:
        """Move early chunks to a temporary file. If its disk is full, nothing is lost."""
        while len(self._in_memory) > CHUNKS_IN_MEMORY:
            number = min(self._in_memory)
            with naming_full_disk(f"the temporary folder {temporary_folder()}", TEMPORARY_MEND):
                self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                self._file.seek(BYTES_A_VALUE * CHUNK_VALUES * number)
                data = self._in_memory[number].data.cast("B")
                while data:
                    data = data[self._file.write(data) :]
            del self._in_memory[number]

    def pieces(self, first: int, last: int) -> Iterator[Piece]:
        for number in range((first - 1) // CHUNK_VALUES, math.ceil(last / CHUNK_VALUES)):
            start = max(first, number * CHUNK_VALUES + 1)
            end = min(last, (number + 1) * CHUNK_VALUES)
            yield (
                self._full[number]
                if end + 1 - start == CHUNK_VALUES
                else self._measured(start, end)
            )

    def values(self, first: int, last: int) -> Vector:
        """Of iterations that lie in one piece."""
        number, offset = divmod(first - 1, CHUNK_VALUES)
        if number in self._in_memory:
            return self._in_memory[number][offset : offset + last + 1 - first]
        assert self._file is not None
        self._file.seek(BYTES_A_VALUE * (first - 1))
        return np.frombuffer(self._file.read(BYTES_A_VALUE * (last + 1 - first)))

    def at(self, iteration: int) -> float:
        return float(self.values(iteration, iteration)[0])

    def least(self, first: int, last: int) -> float:
        if _is_short(first, last):
            return float(self.values(first, last).min())
        return min(piece.least for piece in self.pieces(first, last))

    def greatest(self, first: int, last: int) -> float:
        if _is_short(first, last):
            return float(self.values(first, last).max())
        return max(piece.greatest for piece in self.pieces(first, last))

    def mean(self, first: int, last: int) -> float:
        if _is_short(first, last):
            return float(self.values(first, last).sum()) / (last + 1 - first)
        return sum(piece.total for piece in self.pieces(first, last)) / (last + 1 - first)

    def within_from(self, level: float, first: int, last: int) -> int | None:
        """The iteration from which no value exceeds the level; None if the last one does."""
        if _is_short(first, last):
            spans = [(first, last)]
        else:
            pieces = self.pieces(first, last)
            spans = [(each.first, each.last) for each in pieces if not each.greatest <= level]
        if not spans or not (above := (~(self.values(*spans[-1]) <= level)).nonzero()[0]).size:
            return first
        after = spans[-1][0] + int(above[-1]) + 1
        return after if after <= last else None

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _measured(self, first: int, last: int) -> Piece:
        values = self.values(first, last)
        return Piece(first, last, float(values.min()), float(values.max()), float(values.sum()))


def _is_short(first: int, last: int) -> bool:
    """Whether these iterations are part of one chunk."""
    return (first - 1) // CHUNK_VALUES == last // CHUNK_VALUES


def temporary_folder() -> str:
    try:
        return tempfile.gettempdir()
    except FileNotFoundError:  # no folder that Python tried could take four bytes
        place = os.environ.get("TMPDIR", "that the system names")
        raise DiskFullError(
            f"{DISK_FULL} at the temporary folder {place}. {TEMPORARY_MEND}."
        ) from None


def second_half(first: int, last: int) -> int:
    """The iteration at which the last half of `first` to `last` begins."""
    return first + (last + 1 - first) // 2
