"""A series of one number an iteration, kept on disk once it is long.

Figures about the last half of a run need a second look, because a run may stop at any time.
"""

import tempfile
from collections.abc import Callable, Iterator

import numpy as np

from bidadj.model.arrays import Mask, Vector

BYTES_A_VALUE = 8
IN_MEMORY_BYTES = 1 << 22
CHUNK_VALUES = 1 << 17


class History:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES, buffering=0)  # noqa: SIM115
        self.length = 0

    def append(self, values: Vector) -> None:
        self._file.seek(BYTES_A_VALUE * self.length)
        data = memoryview(values.tobytes())
        while data:
            data = data[self._file.write(data) :]
        self.length += len(values)

    def chunks(self, first: int, last: int) -> Iterator[tuple[int, Vector]]:
        """Iterations `first` to `last`, in pieces, each with its first iteration."""
        for start in range(first, last + 1, CHUNK_VALUES):
            yield start, self._read(start, min(last, start + CHUNK_VALUES - 1))

    def at(self, iteration: int) -> float:
        return float(self._read(iteration, iteration)[0])

    def least(self, first: int, last: int) -> float:
        return min(float(values.min()) for _, values in self.chunks(first, last))

    def greatest(self, first: int, last: int) -> float:
        return max(float(values.max()) for _, values in self.chunks(first, last))

    def mean(self, first: int, last: int) -> float:
        total = sum(float(values.sum()) for _, values in self.chunks(first, last))
        return total / (last + 1 - first)

    def stays_from(self, holds: Callable[[Vector], Mask], first: int, last: int) -> int | None:
        """The iteration from which the condition holds until `last`; None if it fails there."""
        for end in range(last, first - 1, -CHUNK_VALUES):
            start = max(first, end + 1 - CHUNK_VALUES)
            if (failing := np.flatnonzero(~holds(self._read(start, end)))).size:
                after = start + int(failing[-1]) + 1
                return after if after <= last else None
        return first

    def close(self) -> None:
        self._file.close()

    def _read(self, first: int, last: int) -> Vector:
        self._file.seek(BYTES_A_VALUE * (first - 1))
        return np.frombuffer(self._file.read(BYTES_A_VALUE * (last + 1 - first)))


def second_half(first: int, last: int) -> int:
    """The iteration at which the last half of `first` to `last` begins."""
    return first + (last + 1 - first) // 2
