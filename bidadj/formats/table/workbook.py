"""The rows of an Excel workbook. A formula gives the value that was saved with it."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from bidadj.errors import InputError
from bidadj.formats.files import File
from bidadj.formats.table.cells import UNSAVED_FORMULA, Cell, Row, as_cell, trimmed
from bidadj.formats.table.limits import (
    MOST_CELLS,
    MOST_UNPACKED,
    require_little_text,
    require_within,
)
from bidadj.words import listed, shortened, suggestion

EXCELS_ROWS = 1_048_576
FURTHEST_STRAY = 1000  # empty rows, or columns: a value beyond as many is no part of the table
MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})(\d+):[A-Z]+(\d+)""")


def workbook_rows(file: File, wanted: str | None) -> list[Row]:
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive, warnings.catch_warnings():
            if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED:
                raise InputError(f"{file.name} is too large once unpacked. Save it as CSV.")
            warnings.simplefilter("ignore")
            return _rows_with_values(file, wanted)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl raises whatever its parts do
        raise InputError(
            f"{file.name} is damaged, or is an archive and not an Excel workbook "
            f"({shortened(error)}). Unpack it, or save it again as .xlsx or CSV."
        ) from None


def _rows_with_values(file: File, wanted: str | None) -> list[Row]:
    """openpyxl gives either formulas or their values, so a sheet with formulas is read twice."""
    from openpyxl.reader.excel import ExcelReader

    def opened(with_values: bool) -> Any:
        reader = ExcelReader(io.BytesIO(file.content), read_only=True, data_only=with_values)
        reader.read()
        return reader

    reader = opened(with_values=False)
    book = reader.wb
    if (name := _chosen_sheet(file, book, wanted)) is None:
        return []
    by_line, formulas = dict(_filled_rows(file, book[name])), dict[int, list[int]]()
    for line, cells in by_line.items():
        if places := [at for at, cell in enumerate(cells) if cell == UNSAVED_FORMULA]:
            formulas[line] = places
    if formulas:
        sheet = opened(with_values=True).wb[name]
        sheet.reset_dimensions()
        for line, saved in enumerate(sheet.iter_rows(max_row=max(formulas)), 1):
            for at in formulas.get(line, ()):
                if saved[at].value is not None or saved[at].data_type == "str":
                    by_line[line][at] = as_cell(saved[at].value)
    parts = {sheet.name: part.target for sheet, part in reader.parser.find_sheets()}
    _fill_merged_cells(by_line, reader.archive.read(parts[name]))
    return [
        (line, trimmed(by_line.get(line, [""]))) for line in range(1, max(by_line, default=0) + 1)
    ]


def _fill_merged_cells(by_line: dict[int, list[Cell]], sheet_xml: bytes) -> None:
    """Give each row of a merged cell its value. openpyxl's quick reader does not list them."""
    from openpyxl.utils import column_index_from_string

    end = max(by_line, default=0)
    for letters, first, last in MERGED.findall(sheet_xml):
        at, top = column_index_from_string(letters.decode()) - 1, by_line.get(int(first), [])
        if at >= len(top):
            continue
        for line in range(int(first) + 1, min(int(last), end) + 1):
            if cells := by_line.get(line):
                cells += [""] * (at + 1 - len(cells))
                cells[at] = top[at]


def _chosen_sheet(file: File, book: Any, wanted: str | None) -> str | None:
    """A hidden sheet counts only if it is named."""
    names = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        if wanted not in names:
            mend = suggestion(wanted, names)
            raise InputError(f"{file.name} has no sheet {shortened(wanted)}. {mend}")
        return wanted
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    filled = [sheet.title for sheet in visible if next(_filled_rows(file, sheet), None)]
    if len(filled) > 1:
        raise InputError(
            f"{file.name} has the sheets {listed(filled)}. Name one with the key sheet."
        )
    return filled[0] if filled else None


def _filled_rows(file: File, sheet: Any) -> Iterator[Row]:
    """With each formula marked. openpyxl makes up every row and cell that the file leaves out."""
    sheet.reset_dimensions()  # some programs state them wrongly
    last_filled = cell_count = characters = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if line > EXCELS_ROWS:
            raise InputError(
                f"{file.name} has a cell past row {EXCELS_ROWS:,}, which is Excel's last. "
                "Copy the table into a new workbook, or save it as CSV."
            )
        if len(values) == values.count(None):
            continue
        cells = _cells(file, line, values)
        if not any(cells):
            continue
        if last_filled and line - last_filled > FURTHEST_STRAY:
            raise _stray(file, line, next(at for at, cell in enumerate(cells) if cell))
        last_filled, cell_count = line, cell_count + len(cells)
        characters += sum(len(cell) for cell in cells if isinstance(cell, str))
        require_within(file.name, cell_count, MOST_CELLS, "values")
        require_little_text(file.name, characters)
        yield line, cells


def _cells(file: File, line: int, values: tuple[Any, ...]) -> list[Cell]:
    cells: list[Cell] = []
    left = len(values) - values.count(None)
    for at, value in enumerate(values):
        if value is None:
            continue
        if at - len(cells) > FURTHEST_STRAY:
            raise _stray(file, line, at)
        cells += [""] * (at - len(cells))
        cells.append(UNSAVED_FORMULA if _is_formula(value) else as_cell(value))
        if not (left := left - 1):  # the rest are empty, though they may be formatted
            break
    return cells


def _is_formula(value: Any) -> bool:
    """openpyxl has classes of its own for the formulas of arrays and of data tables."""
    return value.startswith("=") if isinstance(value, str) else hasattr(value, "ref")


def _stray(file: File, line: int, column: int) -> InputError:
    from openpyxl.utils import get_column_letter

    return InputError(
        f"{file.name}: cell {get_column_letter(column + 1)}{line} stands over "
        f"{FURTHEST_STRAY:,} empty cells away from the table. Delete it."
    )
