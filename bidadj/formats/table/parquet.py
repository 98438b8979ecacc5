"""The columns of a Parquet file. Its size is checked from its metadata, before it is unpacked."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bidadj.errors import InputError
from bidadj.formats.files import MEGABYTE, File
from bidadj.formats.table.cells import as_cell, on_one_line
from bidadj.formats.table.column import Column
from bidadj.formats.table.limits import (
    MOST_CELLS,
    MOST_ROWS,
    MOST_UNPACKED,
    require_little_text,
    require_within,
)

BATCH_ROWS, BATCH_BYTES = 1 << 18, 64 * MEGABYTE
MOST_CHARACTERS = 32_767  # in a cell, as in Excel
TEXT_TYPES = ("BYTE_ARRAY", "FIXED_LEN_BYTE_ARRAY")


def parquet_columns(file: File, most_rows: int) -> list[Column]:
    try:
        return _columns(file, most_rows)
    except MemoryError:  # pyarrow's own is an ArrowException too
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError):
        raise InputError(f"{file.name} is a damaged Parquet file. Write it again.") from None


def _columns(file: File, most_rows: int) -> list[Column]:
    room = most_rows // MOST_ROWS  # the other limits grow with that on the rows
    table, batch_rows = _opened(file, most_rows, room)
    schema, characters = table.schema_arrow, 0
    chunks: list[list[pa.Array]] = [[] for _ in schema]
    for batch in table.iter_batches(batch_rows):
        for at, values in enumerate(batch.columns):
            chunks[at].append(texts := _as_texts(values))
            lengths = pc.binary_length(texts.dictionary).take(texts.indices)
            longest = pc.max(lengths).as_py() or 0
            require_within(file.name, longest, MOST_CHARACTERS, "characters in one cell")
            if not _holds_numbers(values.type):
                characters += pc.sum(lengths).as_py() or 0
                require_little_text(file.name, characters // room)
    names = [re.sub(r"__index_level_\d+__", "index", name) for name in schema.names]
    typed = map(_holds_numbers, schema.types)
    columns = [Column.of(*each) for each in zip(names, chunks, typed, strict=True)]
    for index in (schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and index["name"]:  # pandas keeps a range as three numbers
            numbers = index["start"] + index["step"] * np.arange(table.metadata.num_rows)
            columns.append(Column.of(str(index["name"]), [_as_texts(pa.array(numbers))], True))
    return columns


def _opened(file: File, most_rows: int, room: int) -> tuple[Any, int]:
    """Return the file, and how many rows can safely be unpacked at once."""
    from pyarrow import parquet

    metadata = parquet.read_metadata(pa.BufferReader(file.content))
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
    texts = [each for each in chunks if each.physical_type in TEXT_TYPES]
    require_within(file.name, metadata.num_rows, most_rows, "rows")
    require_within(file.name, sum(each.num_values for each in chunks), room * MOST_CELLS, "values")
    require_little_text(file.name, sum(each.total_uncompressed_size for each in texts))
    unpacked = sum(each.total_uncompressed_size for each in chunks)
    require_within(file.name, unpacked, room * MOST_UNPACKED, "bytes once unpacked")
    # A repeated text stays one copy in a dictionary. Any other may be as long as its whole chunk.
    as_dictionary, longest = set(), 1
    for chunk in texts:
        is_flat = chunk.physical_type == "BYTE_ARRAY" and "." not in chunk.path_in_schema
        if is_flat and not any(name.startswith("DELTA") for name in chunk.encodings):
            as_dictionary.add(chunk.path_in_schema)
        elif chunk.physical_type == "BYTE_ARRAY":
            longest = max(longest, chunk.total_uncompressed_size)
    table = parquet.ParquetFile(pa.BufferReader(file.content), read_dictionary=[*as_dictionary])
    return table, min(BATCH_ROWS, max(1, BATCH_BYTES // longest))


def _holds_numbers(kind: pa.DataType) -> bool:
    return pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)


def _as_texts(values: pa.Array) -> pa.Array:
    """Return the values as dictionary-encoded text, in which a missing one is empty."""
    if pa.types.is_nested(values.type) or pa.types.is_null(values.type):
        values = pa.array([str(as_cell(each)) for each in values.to_pylist()], pa.string())
    elif _holds_numbers(values.type) and not pa.types.is_integer(values.type):
        values = values.cast(pa.float64())
    elif isinstance(values.type, pa.BaseExtensionType):  # such as pandas' periods
        values = pa.array(values.to_pandas().astype(str), pa.string())
    encoded = values.dictionary_encode()
    if _holds_numbers(values.type):
        texts = pc.if_else(pc.is_nan(encoded.dictionary), "", encoded.dictionary.cast(pa.string()))
    else:
        cells = (on_one_line(as_cell(each)) for each in encoded.dictionary.to_pylist())
        texts = pa.array(cells, pa.string())
    codes = encoded.indices.cast(pa.int32()).fill_null(len(texts))
    return pa.DictionaryArray.from_arrays(codes, pa.concat_arrays([texts, pa.array([""])]))
