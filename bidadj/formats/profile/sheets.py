"""A file's rows of cells, whichever program wrote it."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from bidadj.errors import InputError
from bidadj.formats.files import MEGABYTE, File
from bidadj.words import listed, shortened, suggestion

MOST_MEGABYTES = 256
MOST_UNPACKED = 4 * MOST_MEGABYTES * MEGABYTE
MOST_CELLS = 100_000_000
SUFFIXES = {b"PK\3\4": ".xlsx", b"PAR1": ".parquet"}  # by a file's first bytes
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
USUAL_MARKS = {"\t": None, ",": ".", ";": ","}  # the decimal mark that goes with each delimiter
Cell = str | float  # a float is a fraction that the file holds as a number
Row = tuple[int, list[Cell]]  # with its line


@dataclass(frozen=True)
class Sheet:
    rows: Callable[[], Iterator[Row]]
    usual_mark: str | None = None


def suffix_of(file: File) -> str:
    return SUFFIXES.get(file.content[:4], ".csv")


def readings(file: File, sheet: str | None) -> list[Sheet]:
    """The ways to split the file into cells: for CSV, one for each delimiter."""
    suffix = suffix_of(file)
    if file.content.startswith(OLD_EXCEL):
        raise InputError(f"{file.name} is an old or locked Excel file. Save it as .xlsx or CSV.")
    if suffix == ".xlsx":
        return [Sheet(partial(iter, _excel_rows(file, sheet)))]
    if sheet is not None:
        raise InputError(f"{file.name} is no workbook, so it has no sheets. Remove the key sheet.")
    if suffix == ".parquet":
        return [Sheet(partial(_parquet_rows, file))]
    return [Sheet(partial(_csv_rows, file, each), mark) for each, mark in USUAL_MARKS.items()]


def _without_blanks(rows: Iterable[Row]) -> Iterator[Row]:
    for line, cells in rows:
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield line, cells


def _csv_rows(file: File, delimiter: str) -> Iterator[Row]:
    lines = file.lines(fallback="cp1252")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    has_hint = bool(re.fullmatch(r"sep=.\n", lines.readline()))
    lines.seek(0)
    try:
        if has_hint:
            next(reader)
        yield from _without_blanks((reader.line_num, [*map(str.strip, each)]) for each in reader)
    except csv.Error as error:
        place = f"{file.name}, line {reader.line_num}"
        raise InputError(f"{place}: this is not CSV ({error}).") from None


def _cell(value: Any) -> Cell:
    if isinstance(value, float):
        if value != value:  # NaN
            return ""
        return str(int(value)) if value.is_integer() else value
    if isinstance(value, datetime.datetime):  # Excel's times are a hair off
        value = (value + datetime.timedelta(milliseconds=500)).replace(microsecond=0)
        return value.isoformat(" ", "seconds" if value.second else "minutes")
    if isinstance(value, datetime.time):
        return value.isoformat("seconds" if value.second else "minutes")
    return "" if value is None else str(value).strip()


def _excel_rows(file: File, wanted: str | None) -> list[Row]:
    """A formula gives the value that Excel saved with it."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive, warnings.catch_warnings():
            if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED:
                raise InputError(f"{file.name} is too large once unpacked. Save it as CSV.")
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)
            sheets = {each.title: partial(_worksheet_rows, each) for each in book.worksheets}
            filled = [name for name, rows in sheets.items() if next(rows(), None)]
            if wanted is None and len(filled) > 1:
                raise InputError(
                    f"{file.name} has the sheets {listed(filled)}. Name one as load_profile.sheet."
                )
            if wanted is not None and wanted not in sheets:
                mend = suggestion(wanted, sheets)
                raise InputError(f"{file.name} has no sheet {shortened(wanted)}. {mend}")
            return list(sheets[wanted or filled[0]]()) if filled else []
    except InputError:
        raise
    except Exception:  # openpyxl raises whatever its parts do
        raise InputError(
            f"{file.name} is damaged, or is an archive and not an Excel workbook. "
            "Unpack it, or save it again as .xlsx or CSV."
        ) from None


def _worksheet_rows(worksheet: Any) -> Iterator[Row]:
    worksheet.reset_dimensions()  # some programs state them wrongly
    rows = enumerate(worksheet.iter_rows(values_only=True), 1)
    return _without_blanks((line, [_cell(value) for value in values]) for line, values in rows)


def _parquet_rows(file: File) -> Iterator[Row]:
    """The names of the columns are line 1, as they would be in CSV."""
    import pyarrow as pa
    from pyarrow import parquet

    try:
        table, line = parquet.ParquetFile(pa.BufferReader(file.content)), 1
        if table.metadata.num_rows * table.metadata.num_columns > MOST_CELLS:
            raise InputError(f"{file.name} has over {MOST_CELLS:,} values, the limit. Cut it down.")
        names = table.schema_arrow.names
        yield line, [re.sub(r"__index_level_\d+__", "index", name) for name in names]
        for batch in table.iter_batches(1024):
            columns = [
                each.cast(pa.float64()) if pa.types.is_decimal(each.type) else each
                for each in batch.columns
            ]
            for values in zip(*(each.to_pylist() for each in columns), strict=True):
                line += 1
                yield line, [_cell(value) for value in values]
    except (pa.ArrowException, OSError, ValueError, OverflowError):
        raise InputError(f"{file.name} is a damaged Parquet file. Write it again.") from None
