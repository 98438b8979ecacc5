"""Reading a result's tables in pieces, even those of a run that was killed."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
from pyarrow import csv, parquet

from bidadj.folders.folder import partial
from bidadj.folders.table_files import recovery_files
from bidadj.folders.tables import unguarded

if TYPE_CHECKING:
    import pandas as pd


BATCH_ROWS, BATCH_BYTES = 1 << 18, 1 << 24


def csv_batches(
    path: Path, types: dict[str, pa.DataType], size: int | None
) -> Iterator[pa.RecordBatch]:
    with pa.OSFile(str(path)) as file:
        size = file.size() if size is None else size
        header = csv.open_csv(file.get_stream(0, size), csv.ReadOptions(use_threads=False))
        names = [unguarded(name) for name in header.schema.names]
        yield from csv.open_csv(
            file.get_stream(0, size),
            csv.ReadOptions(block_size=BATCH_BYTES, column_names=names, skip_rows=1),
            convert_options=csv.ConvertOptions(
                column_types=types,
                null_values=[""],
                strings_can_be_null=True,
                quoted_strings_can_be_null=False,
            ),
        )


def recovered_batches(path: Path, last: int) -> Iterator[pa.RecordBatch]:
    """Yield, up to iteration `last`, the row groups written and the rows that were waiting."""
    footer, waiting = (path.with_name(name) for name in recovery_files(path.name))
    data = path if path.exists() else path.with_name(partial(path.name))
    files = [parquet.ParquetFile(waiting)] if waiting.exists() else []
    files.insert(0, parquet.ParquetFile(data, metadata=parquet.read_metadata(footer)))
    first = 1
    for file in files:
        reached = first - 1
        for batch in file.iter_batches(BATCH_ROWS) if file.num_row_groups else ():
            iterations = batch["iteration"].to_numpy()
            start, end = iterations.searchsorted([first, last + 1])
            reached = max(reached, iterations[-1])
            yield batch[start:end]
        first = reached + 1


def as_frame(table: pa.Table | pa.RecordBatch, is_guarded: bool) -> pd.DataFrame:
    frame = table.to_pandas()
    for field in table.schema if is_guarded else ():
        if field.type == pa.string():
            texts = [
                text for text in frame[field.name].dropna().unique() if text != unguarded(text)
            ]
            if texts:
                frame[field.name] = frame[field.name].replace(
                    {text: unguarded(text) for text in texts}
                )
    return frame
