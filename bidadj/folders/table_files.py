"""A table written in pieces, so that what was saved stays readable however the writing ends."""

import io
import os
from typing import Protocol

import pyarrow as pa
from pyarrow import parquet

from bidadj.folders.folder import Folder, partial
from bidadj.folders.tables import to_csv

MAGIC = b"PAR1"  # begins and ends a Parquet file


class TableFile(Protocol):
    def write(self, piece: pa.Table) -> None:
        """Add rows after those that were kept. They count only once `keep` is called."""

    def keep(self) -> None: ...

    def save(self, waiting: pa.Table | None) -> int:
        """Make the kept rows, and any still waiting to be written, readable. Return their bytes."""

    def close(self) -> None:
        """End the file after the kept rows."""


def open_table(folder: Folder, name: str, schema: pa.Schema) -> TableFile:
    return (ParquetFile if name.endswith(".parquet") else CsvFile)(folder, name, schema)


def recovery_files(name: str) -> tuple[str, str]:
    """Name the files that hold an unfinished Parquet file's footer, and its waiting rows."""
    return f".{name}.footer", f".{name}.waiting"


class CsvFile:
    def __init__(self, folder: Folder, name: str, schema: pa.Schema) -> None:
        folder.write(name, to_csv(pa.Table.from_batches([], schema), with_header=True))
        self._file = (folder.path / name).open("r+b", buffering=0)
        self._end = self._file.seek(0, os.SEEK_END)

    def write(self, piece: pa.Table) -> None:
        rest = memoryview(to_csv(piece, with_header=False))
        while rest:
            rest = rest[self._file.write(rest) :]

    def keep(self) -> None:
        self._end = self._file.tell()

    def save(self, waiting: pa.Table | None) -> int:
        return self._end

    def close(self) -> None:
        with self._file:
            self._file.truncate(self._end)


class ParquetFile:
    """A Parquet file needs its footer, which pyarrow writes only when its writer closes.

    So each row group has a writer of its own, and the next is written over that one's footer.
    The footers are merged, kept beside the file while it grows, and put at its end at last.
    """

    def __init__(self, folder: Folder, name: str, schema: pa.Schema) -> None:
        self._folder, self._name, self._schema = folder, name, schema
        folder.claim(name, partial(name))
        self._file = pa.OSFile(str(folder.path / partial(name)), "wb")
        self._end, self._footer, self._is_saved = len(MAGIC), self._row_group(None), False

    def write(self, piece: pa.Table) -> None:
        self._written = self._row_group(piece)

    def keep(self) -> None:
        self._end = self._file.tell() - (len(_as_file(self._written)) - len(MAGIC))
        self._footer.append_row_groups(self._written)
        self._is_saved = False

    def save(self, waiting: pa.Table | None) -> int:
        footer_name, waiting_name = recovery_files(self._name)
        if not self._is_saved:
            self._folder.write(footer_name, _as_file(self._footer))
            self._is_saved = True
        if waiting is not None:
            sink = io.BytesIO()
            with self._writer(sink, []) as writer:
                writer.write_table(waiting)
            self._folder.write(waiting_name, sink.getvalue())
        return self._end

    def close(self) -> None:
        with self._file as file:
            os.ftruncate(file.fileno(), self._end)
            os.lseek(file.fileno(), self._end, os.SEEK_SET)
            file.write(_as_file(self._footer)[len(MAGIC) :])
        (self._folder.path / partial(self._name)).replace(self._folder.path / self._name)

    def _row_group(self, piece: pa.Table | None) -> parquet.FileMetaData:
        footers: list[parquet.FileMetaData] = []
        os.lseek(self._file.fileno(), 0, os.SEEK_SET)  # a writer starts only there, with MAGIC
        writer = self._writer(self._file, footers)
        try:
            if piece is not None:
                os.lseek(self._file.fileno(), self._end, os.SEEK_SET)
                writer.write_table(piece)
            writer.close()
        finally:
            writer.is_open = False  # a writer that failed must not try again when it is collected
        return footers[0]

    def _writer(self, sink: object, footers: list[parquet.FileMetaData]) -> parquet.ParquetWriter:
        return parquet.ParquetWriter(
            sink,
            self._schema,
            use_dictionary=[
                each.name for each in self._schema if pa.types.is_dictionary(each.type)
            ],
            store_schema=False,
            write_statistics=["iteration"],
            metadata_collector=footers,
        )


def _as_file(footer: parquet.FileMetaData) -> bytes:
    """MAGIC, and then what ends a file that has this footer."""
    sink = io.BytesIO()
    footer.write_metadata_file(sink)
    return sink.getvalue()
