"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

from contextlib import suppress
from itertools import product

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bidadj.formats.table.column import Column, matching
from bidadj.formats.table.table import Table
from bidadj.formats.table_keys import DecimalMark
from bidadj.game.parameters import LARGEST
from bidadj.model.arrays import Vector

MARKS = {"point": ".", "comma": ","}
SPACER = "[ \xa0\u2009\u202f'’]"  # between thousands
PATTERNS = {
    mark: rf"^[-+−]?((\d+|[1-9]\d{{0,2}}(([{thousands}]\d{{3}})+|({SPACER}\d{{3}})+))([{mark}]\d*)?"
    rf"|[{mark}]\d+)([eE][-+]?\d+)?[ \xa0]?%?$"
    for mark, thousands in (".,", ",.")
}
WHOLE_HUNDREDS = r"[-+−]?[1-9]\d\d"


def numbers_of(column: Column, mark: str) -> Vector:
    """Return each row's number, or NaN if its cell is none."""

    def read(texts: pa.Array) -> Vector:
        if mark == "." or not column.typed:
            return _read(texts, mark)
        return np.where(column.is_typed(texts), _read(texts, "."), _read(texts, mark))

    return column.mapped(read)


def _read(texts: pa.Array, mark: str) -> Vector:
    values = None
    if mark == "." or not matching(texts, "[.]").any():
        with suppress(pa.ArrowInvalid):  # the quick way, for a column of plain numbers
            plain = texts if mark == "." else pc.replace_substring(texts, ",", ".")
            values = plain.cast(pa.float64()).to_numpy()
    if values is None:
        bare = pc.replace_substring_regex(texts, rf"[^-+−\deE{mark}]", "")
        bare = pc.replace_substring(pc.replace_substring(bare, "−", "-"), ",", ".")
        values = pc.if_else(matching(texts, PATTERNS[mark]), bare, "nan").cast(pa.float64())
        values = values.to_numpy() / np.where(matching(texts, "%$"), 100, 1)
    return np.where(np.abs(values) <= LARGEST, values, np.nan)


def decimal_mark(table: Table, columns: list[Column], given: DecimalMark | None) -> str:
    """Return the mark that is given, or that these columns' numbers leave no doubt about."""
    mark = MARKS[given] if given else _evident_mark(table, columns)
    if mark == ",":
        table.reading.remarks.append("with decimal commas")
    return mark


def _evident_mark(table: Table, columns: list[Column]) -> str:
    """1.250 is a little over one with a decimal point, and over a thousand with a decimal comma.

    If no number settles that, the separator does; but not beside whole hundreds, such as 980.
    """
    columns = [each for each in columns if each.typed is not True]
    for column in columns:
        for texts in (chunk.dictionary for chunk in column.values.chunks):
            by_point = matching(texts, PATTERNS["."]) & ~column.is_typed(texts)
            by_comma = matching(texts, PATTERNS[","]) & ~column.is_typed(texts)
            if (by_point != by_comma).any():
                return "." if by_point.sum() >= by_comma.sum() else ","
    doubtful: list[tuple[int, str]] = []  # the first such row of each column, with its cell
    is_beside_hundreds = False
    for column, mark in product(columns, ".,"):
        is_doubtful = column.matches(rf"[-+−]?[1-9]\d?\d?[{mark}]\d\d\d[ \xa0]?%?")
        is_doubtful &= ~column.mapped(column.is_typed)
        if is_doubtful.any():
            doubtful.append((row := int(is_doubtful.argmax()), column[row]))
            is_beside_hundreds |= bool(column.matches(WHOLE_HUNDREDS).any())
    marks = {"." if "." in cell else "," for _, cell in doubtful}
    if not marks or (marks == {table.usual_mark} and not is_beside_hundreds):
        return max(marks, default=".")
    row, cell = min(doubtful)
    name, other = ("point", "comma") if "." in cell else ("comma", "point")
    small, large = (_read(pa.array([cell]), MARKS[each])[0] for each in (name, other))
    table.reading.ask(
        f"{table.place_of(row)}: the {name} in {cell} could mark decimals or thousands. Set "
        f"{table.reading.key}.decimal_mark to {name} to read it as {small:g}, "
        f"or to {other} to read it as {large:g}."
    )
    return table.usual_mark or "."
