"""A list of byte strings that moves to a temporary file once it is large."""

import tempfile
import weakref
from array import array
from collections.abc import Iterator
from typing import IO

from bidadj.analysis.meters.history import TEMPORARY_MEND, temporary_folder
from bidadj.errors import naming_full_disk

BYTES_IN_MEMORY = 1 << 24


class Spool:
    """If the disk fills, what was appended before stays readable."""

    def __init__(self) -> None:
        self._ends = array("q", [0])
        self._held = bytearray()  # the first items
        self._file: IO[bytes] | None = None

    def __len__(self) -> int:
        return len(self._ends) - 1

    def append(self, item: bytes) -> None:
        if len(self._held) < BYTES_IN_MEMORY:
            self._held += item
        else:
            with naming_full_disk(f"the temporary folder {temporary_folder()}", TEMPORARY_MEND):
                if self._file is None:
                    self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                    weakref.finalize(self, self._file.close)
                self._file.seek(self._ends[-1] - len(self._held))
                rest = memoryview(item)
                while rest:
                    rest = rest[self._file.write(rest) :]
        self._ends.append(self._ends[-1] + len(item))

    def __getitem__(self, position: int) -> bytes:
        start, end = self._ends[position], self._ends[position + 1]
        if self._file is None or start < len(self._held):
            return bytes(self._held[start:end])
        self._file.seek(start - len(self._held))
        return self._file.read(end - start)

    def __iter__(self) -> Iterator[bytes]:
        return (self[position] for position in range(len(self)))
