"""Arrow tables from NumPy, and as CSV text that no spreadsheet runs."""

import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain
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


def as_table(columns: dict[str, str], rows: list[dict[str, Any]]) -> pa.Table:
    """`columns` has each one's type."""
    schema = pa.schema((name, pa.type_for_alias(kind)) for name, kind in columns.items())
    return pa.Table.from_pylist(rows, schema)


def table_bytes(pieces: Iterable[pa.Table], table_format: str) -> Iterator[bytes]:
    """The file of a table that comes in at least one piece. It is never held whole."""
    if table_format == "csv":
        for position, piece in enumerate(pieces):
            yield to_csv(_with_text_guarded(piece), with_header=not position)
        return
    sink, pieces = io.BytesIO(), iter(pieces)
    first = next(pieces)
    with parquet.ParquetWriter(sink, first.schema) as writer:
        for piece in chain([first], pieces):
            writer.write_table(piece)
            yield sink.getvalue()
            sink.seek(0)  # pyarrow keeps its own count of the bytes written
            sink.truncate()
    yield sink.getvalue()


def _with_text_guarded(table: pa.Table) -> pa.Table:
    for position, field in enumerate(table.schema):
        if field.type == pa.string():
            texts = [text and guarded(text) for text in table[position].to_pylist()]
            table = table.set_column(position, field, pa.array(texts, pa.string()))
    return table
