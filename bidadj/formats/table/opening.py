"""From a file of any kind to a table. Profiles, order books, units and lines all start here."""

from collections.abc import Iterator
from contextlib import contextmanager

from bidadj.errors import InputError
from bidadj.formats.files import File
from bidadj.formats.table.headings import IsKnown, find_headings
from bidadj.formats.table.limits import MOST_ROWS, suffix_of
from bidadj.formats.table.parquet import parquet_columns
from bidadj.formats.table.reading import FileReading
from bidadj.formats.table.table import Table
from bidadj.formats.table.text import table_of_rows, text_table
from bidadj.formats.table.workbook import workbook_rows
from bidadj.formats.table_keys import ProfileSpec, TableSpec

OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def open_table(
    file: File,
    spec: TableSpec | ProfileSpec,
    reading: FileReading,
    is_known: IsKnown,
    mend: str,
    most_rows: int = MOST_ROWS,
) -> Table:
    """Read the rows under the headings, with any empty ones. `mend` says how to head the file."""
    suffix, table = suffix_of(file), None
    if file.content.startswith(OLD_EXCEL):
        raise InputError(f"{file.name} is an old or locked Excel file. Save it as .xlsx or CSV.")
    if spec.sheet is not None and suffix != ".xlsx":
        raise InputError(f"{file.name} is no workbook, so it has no sheets. Remove the key sheet.")
    if suffix == ".csv":
        table = text_table(file, spec.encoding, reading, is_known, most_rows)
    elif suffix == ".xlsx":
        rows = workbook_rows(file, spec.sheet)
        if (found := find_headings(rows, is_known)).known:
            table = table_of_rows(reading, found, rows)
    else:
        columns = parquet_columns(file, most_rows)
        if any(is_known(column.heading) for column in columns):  # they are line 1, as in CSV
            table = Table(reading, 1, columns, lambda: range(2, 2 + most_rows))
    if table is None:
        hint = "".join(f" Also, {note}." for note in reading.notes)
        raise InputError(f"{file.name} has no row of headings that are known. {mend}.{hint}")
    if not table.is_filled.any():
        raise InputError(f"{table.place}: no row follows the headings. Add one.")
    return table


@contextmanager
def naming_lack_of_memory(file_name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(
            f"there is not enough memory to read {file_name}. Cut it down to the rows and columns "
            "that are needed."
        ) from None
