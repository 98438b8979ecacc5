"""Tables in CSV or Parquet, written in pieces and readable wherever the writing stops."""

import errno
import io
import os
import re
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv, parquet

# A spreadsheet would run such text as a formula, so CSV files put an apostrophe before it.
FORMULA = re.compile(r"'*\s*[-=+@]")


def guarded(text: str) -> str:
    return "'" + text if FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def column(values: NDArray[Any]) -> pa.Array:
    """Numbers as an Arrow array, without a copy and without `pa.array` importing pandas."""
    values = np.ascontiguousarray(values).ravel()
    return pa.Array.from_buffers(
        pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)]
    )


def text_column(texts: list[str]) -> pa.Array:
    encoded = [text.encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.StringArray.from_buffers(
        len(texts), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))
    )


def to_csv(table: pa.Table, with_header: bool) -> bytes:
    """Each number has the fewest digits that read back to the same value."""
    sink = io.BytesIO()
    if with_header:
        names = [guarded(name) for name in table.column_names]
        cells = [
            '"' + name.replace('"', '""') + '"' if re.search('[",]', name) else name
            for name in names
        ]
        sink.write((",".join(cells) + "\n").encode())
    csv.write_csv(table, sink, csv.WriteOptions(include_header=False))
    return sink.getvalue()


class TableFile:
    """Space is secured for each piece before any of it is written, so none is ever cut short."""

    def __init__(self, path: Path, schema: pa.Schema) -> None:
        self._path, self._file = path, path.open("xb", buffering=0)
        self._parquet, self._pieces = None, 0
        self._staged: Any = None
        if path.suffix == ".parquet":
            self._secure(self._footer_size())
            texts = [field.name for field in schema if pa.types.is_dictionary(field.type)]
            options = {
                "use_dictionary": texts,
                "store_schema": False,
                "write_statistics": ["iteration"],
            }
            self._parquet = parquet.ParquetWriter(self._file, schema, **options)
        else:
            self._file.write(to_csv(pa.Table.from_batches([], schema), with_header=True))

    def stage(self, piece: pa.Table) -> None:
        """Raises OSError if the disk has no room for the piece."""
        if self._parquet:
            self._staged = piece
            self._secure(int(1.2 * piece.nbytes) + self._footer_size())
        else:
            self._staged = to_csv(piece, with_header=False)
            self._secure(len(self._staged))

    def commit(self) -> None:
        if self._parquet:
            self._parquet.write_table(self._staged)
        else:
            rest = memoryview(self._staged)
            while rest:
                rest = rest[self._file.write(rest) :]
        self._pieces, self._staged = self._pieces + 1, None

    def close(self) -> None:
        if self._parquet:
            self._parquet.close()
        self._file.truncate()
        self._file.close()

    def _footer_size(self) -> int:
        return 8192 + 2048 * self._pieces

    def _secure(self, size: int) -> None:
        if hasattr(os, "posix_fallocate"):
            try:
                return os.posix_fallocate(self._file.fileno(), self._file.tell(), size)
            except OSError as error:
                if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                    raise
        if shutil.disk_usage(self._path).free < 2 * size:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return None
