"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import re
from typing import Literal

from bidadj.errors import InputError
from bidadj.game.parameters import LARGEST
from bidadj.words import shortened

DecimalMark = Literal["point", "comma"]
MARKS = {"point": ".", "comma": ","}
MANTISSAS = {
    ".": r"\d+\.?\d*|\.\d+|[1-9]\d{0,2}(,\d{3})+(\.\d*)?",
    ",": r"\d+,?\d*|,\d+|[1-9]\d{0,2}(\.\d{3})+(,\d*)?",
}
WHOLE_HUNDREDS = re.compile(r"[-+−]?[1-9]\d\d")
Column = list[tuple[int, str]]  # each cell with its line


def read_number(cell: str, mark: str, place: str) -> float:
    if (value := _value(cell, mark)) is None:
        example = f"Write a number such as 1{mark}5"
        raise InputError(f"{place}: {shortened(cell) or 'an empty cell'} is not a load. {example}.")
    return value


def infer_decimal_mark(file_name: str, columns: list[Column], usual: str | None) -> str:
    """The mark that the numbers leave no doubt about. `usual` is the one to expect in this file.

    1.250 is a little over one with a decimal point, and over a thousand with a decimal comma.
    """
    doubtful: list[tuple[int, str]] = []
    beside_hundreds = False
    for column in columns:
        for line, cell in column:
            if "." not in cell and "," not in cell:
                continue
            readable = [mark for mark in MANTISSAS if _value(cell, mark) is not None]
            if len(readable) == 1:
                return readable[0]
            if readable:
                doubtful.append((line, cell))
        if doubtful and doubtful[-1] in column:
            beside_hundreds |= any(WHOLE_HUNDREDS.fullmatch(cell) for _, cell in column)
    if not doubtful:
        return usual or "."
    if usual and not beside_hundreds and all(usual in cell for _, cell in doubtful):
        return usual
    line, cell = doubtful[0]
    name, other = ("point", "comma") if "." in cell else ("comma", "point")
    raise InputError(
        f"{file_name}, line {line}: the {name} in {cell} could mark decimals or thousands. Set "
        f"load_profile.decimal_mark to {name} to read it as {_value(cell, MARKS[name]):g}, "
        f"or to {other} to read it as {_value(cell, MARKS[other]):g}."
    )


def _value(cell: str, mark: str) -> float | None:
    text = cell.replace("−", "-")
    pattern = rf"([-+]?(?:{MANTISSAS[mark]})(?:[eE][-+]?\d+)?) ?%?"
    if not (match := re.fullmatch(pattern, text, re.ASCII)):
        return None
    thousands = "," if mark == "." else "."
    value = float(match[1].replace(thousands, "").replace(",", "."))
    if text.endswith("%"):
        value /= 100
    return value if abs(value) <= LARGEST else None
