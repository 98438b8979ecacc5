"""CSV and its like.

Python's reader finds the separator and the headings, and is the reference for the rows. Arrow reads
a regular file many times as fast, and gives the same columns.
"""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial

import pyarrow as pa
import pyarrow.csv

from bidadj.errors import InputError
from bidadj.formats.files import File
from bidadj.formats.table.cells import Row, trimmed
from bidadj.formats.table.column import CODED_TEXT, Column, columns_of, matching
from bidadj.formats.table.headings import HeadingRow, IsKnown, find_headings
from bidadj.formats.table.limits import require_within
from bidadj.formats.table.reading import FileReading
from bidadj.formats.table.table import Table

USUAL_MARKS = {"\t": None, ",": ".", ";": ","}  # the decimal mark that goes with each separator
USUAL_ENCODING = "cp1252"  # of a file that is not UTF-8
BLOCK_BYTES = 1 << 21
SPARE_COLUMNS = 100  # empty ones, after the last heading
BEYOND_ARROW = r'^\s+"|[\r\n]'  # a quote after a space, or a line break in a cell


def text_table(
    file: File, encoding: str | None, reading: FileReading, is_known: IsKnown, most_rows: int
) -> Table | None:
    """Return None if no row has a known heading."""
    content, is_not_utf8 = file.as_utf8(encoding or USUAL_ENCODING)
    rows = partial(_rows, file.name, content)
    if len(content) > most_rows:
        require_within(file.name, content.count(b"\n"), most_rows, "rows")
    tops = {each: find_headings(rows(each), is_known) for each in USUAL_MARKS}
    separator = max(tops, key=lambda each: (tops[each].known, len(tops[each].headings)))
    found, table = tops[separator], None
    if found.known:
        first = next((cells for line, cells in rows(separator) if line > found.line and cells), [])
        if separator == "\t" and len(first) > len(found.headings):
            table = _lined_up_by_tabs(reading, found, rows(separator))
        elif columns := _regular_columns(content, separator, found):
            lines = cache(lambda: [at for at, row in rows(separator) if row and at > found.line])
            table = Table(reading, found.line, columns, lines)
        else:
            table = table_of_rows(reading, found, rows(separator))
        if len(table.columns) > 1:
            table = replace(table, usual_mark=USUAL_MARKS[separator])
    if is_not_utf8:
        reading.remarks.append(f"encoded as {encoding or USUAL_ENCODING}")
    if is_not_utf8 and not encoding and not (table and all(map(_is_ascii, table.columns))):
        reading.notes.append(
            f"{file.name} is not UTF-8, so its encoding is taken to be {USUAL_ENCODING}; if its "
            f"names look wrong, set {reading.key}.encoding, as to shift_jis, gbk or cp1250"
        )
    return table


def _is_ascii(column: Column) -> bool:
    return bool(column.matches("[[:ascii:]]*").all())


def _rows(file_name: str, content: bytes, separator: str) -> Iterator[Row]:
    """An empty line has no cells. A quote that is never closed would swallow the later rows."""
    lines, before = io.TextIOWrapper(io.BytesIO(content), "utf-8-sig"), 0
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if reader.line_num > before + 1 and len(cells) > 1:
                later = (line for cell in cells for line in cell.split("\n")[1:])
                if any(line.count(separator) >= max(2, len(cells) - 1) for line in later):
                    raise csv.Error("a quote is not closed")
            before = reader.line_num
            yield before, trimmed([*map(str.strip, cells)])
    except csv.Error as error:
        raise InputError(f"{file_name}, line {before + 1}: this is not CSV ({error}).") from None


def table_of_rows(reading: FileReading, found: HeadingRow, rows: Iterable[Row]) -> Table:
    """An empty line is a row only in a table of one column, where it is an empty cell."""
    width = len(found.headings)

    def body() -> Iterator[Row]:
        for line, cells in rows:
            if line > found.line and len(cells) > width:
                raise InputError(
                    f"{reading.name}, line {line}: there are more values than headings. "
                    "With decimal commas, separate the columns by semicolons."
                )
            if line > found.line and (cells or width == 1):
                yield line, cells + [""] * (width - len(cells))

    columns, lines = columns_of([*found.headings], body())
    return Table(reading, found.line, columns, lambda: lines)


def _lined_up_by_tabs(reading: FileReading, found: HeadingRow, rows: Iterable[Row]) -> Table:
    """Read a report whose columns are parted by runs of tabs, so that no cell is empty."""
    found = found._replace(headings=tuple(filter(None, found.headings)))
    table = table_of_rows(reading, found, ((at, [*filter(None, cells)]) for at, cells in rows))
    if (is_short := table.columns[-1].matches("") & table.is_filled).any():
        why = "a value is missing, and the tabs do not show which. Fill it in, or delete the row"
        table.refuse(int(is_short.argmax()), why)
    return table


def _regular_columns(content: bytes, separator: str, found: HeadingRow) -> list[Column] | None:
    """Return None unless every row has as many cells as the next, and Arrow can read them."""
    width = len(found.headings)
    types = {f"f{at}": CODED_TEXT for at in range(width + SPARE_COLUMNS)}
    try:
        read = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(
                block_size=BLOCK_BYTES, skip_rows=found.line, autogenerate_column_names=True
            ),
            pyarrow.csv.ParseOptions(delimiter=separator),
            pyarrow.csv.ConvertOptions(column_types=types),
        ).columns
    except pa.ArrowInvalid:
        return None
    if not 1 < width <= len(read) <= len(types):
        return None
    if _any_cell(read[width:], ".") or (b'"' in content and _any_cell(read, BEYOND_ARROW)):
        return None
    columns = [Column.of(heading, read.pop(0).chunks) for heading in found.headings]
    pa.default_memory_pool().release_unused()  # the parser's, which is as large as the file
    return columns


def _any_cell(columns: list[pa.ChunkedArray], pattern: str) -> bool:
    return any(matching(it.dictionary, pattern).any() for each in columns for it in each.chunks)
