"""Series of one row an iteration, kept on disk once they are long.

Figures about the last half of a run need a second look, because a run may stop at any time.
"""

import tempfile
from collections.abc import Iterator

import numpy as np

from bidadj.model.arrays import Matrix, Vector

IN_MEMORY_BYTES = 1 << 22
CHUNK_BYTES = 1 << 20


class History:
    def __init__(self, width: int) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES, buffering=0)  # noqa: SIM115
        self._width = width
        self.length = 0

    def append(self, rows: Matrix | Vector) -> None:
        self._file.seek(8 * self._width * self.length)
        data = memoryview(rows.tobytes())
        while data:
            data = data[self._file.write(data) :]
        self.length += len(rows)

    def chunks(self, first: int, last: int) -> Iterator[tuple[int, Matrix]]:
        """Iterations `first` to `last`, in pieces, each with its first iteration."""
        step = max(1, CHUNK_BYTES // (8 * self._width))
        for start in range(first, last + 1, step):
            self._file.seek(8 * self._width * (start - 1))
            data = self._file.read(8 * self._width * min(step, last + 1 - start))
            yield start, np.frombuffer(data).reshape(-1, self._width)

    def at(self, iteration: int) -> Vector:
        return next(self.chunks(iteration, iteration))[1][0]

    def least(self, first: int, last: int) -> Vector:
        return np.min([rows.min(axis=0) for _, rows in self.chunks(first, last)], axis=0)

    def greatest(self, first: int, last: int) -> Vector:
        return np.max([rows.max(axis=0) for _, rows in self.chunks(first, last)], axis=0)

    def mean(self, first: int, last: int) -> Vector:
        return sum(rows.sum(axis=0) for _, rows in self.chunks(first, last)) / (last + 1 - first)  # type: ignore[return-value]

    def close(self) -> None:
        self._file.close()


def second_half(first: int, last: int) -> int:
    """The iteration at which the last half of `first` to `last` begins."""
    return first + (last + 1 - first) // 2
