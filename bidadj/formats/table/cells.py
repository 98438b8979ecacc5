"""A single cell: its text, and whether it stands for no value."""

import datetime
import re
from typing import Any

from bidadj.words import shortened

Cell = str | float  # a float is a fraction that the file holds as a number
Row = tuple[int, list[Cell]]  # with its line

UNSAVED_FORMULA = "=…"  # in place of the value that a workbook lacks
ERROR = re.compile(r"#(N/[AVD]|NAME\?|[^\W\d][\w/]*[!?]|#+)|=…")  # of a spreadsheet
NOT_AVAILABLE = "(?i:#?n/?a|n/e|nan)"
GAP = f"|[-–—]|(?i:null|none)|{NOT_AVAILABLE}"
NO_NAME = re.compile(r"[-–—]|(?i:n/a)|NA|NaN|nan")
TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|summe|gesamt|mean|average):?")  # labels a last row
A_SECOND = datetime.timedelta(seconds=1)


def is_gap(cell: str) -> bool:
    return bool(re.fullmatch(GAP, cell))


def why_no_number(cell: str, mark: str, what: str = "the value") -> str:
    if cell == UNSAVED_FORMULA:
        return "the formula has no saved value. Save the workbook again from a spreadsheet program"
    return (
        f"{what} is {shortened(cell) or 'empty'}, which is not a number. Write one such as 1{mark}5"
    )


def as_name(cell: str) -> str:
    """Return the name of a firm or a unit, which is empty if the cell says that there is none."""
    return "" if NO_NAME.fullmatch(cell) or ERROR.fullmatch(cell) else cell


def starts_with_number(cell: str) -> bool:
    return cell == UNSAVED_FORMULA or bool(re.match(r"\W*\d", cell))


def plain(text: str) -> str:
    """Return the text without the case, spaces and underscores in which two spellings differ."""
    return " ".join(text.casefold().replace("_", " ").split())


def words_of(heading: str) -> str:
    """Return a heading's words in lower case, also those of TradingDate."""
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading))


def on_one_line(cell: Cell) -> str:
    return re.sub(r"\s*[\r\n]\s*", " ", text) if "\n" in (text := str(cell)) else text


def trimmed(cells: list[Cell]) -> list[Cell]:
    """Drop the empty cells at a row's end. A row of nothing else keeps one."""
    while len(cells) > 1 and cells[-1] == "":
        cells.pop()
    return cells


def as_cell(value: Any) -> Cell:
    """Return a value from a file that has types, as CSV would write it."""
    if isinstance(value, float):
        if value != value:  # NaN
            return ""
        return str(int(value)) if value.is_integer() else value
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value / A_SECOND), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
    if isinstance(value, datetime.datetime):
        if value.microsecond:  # Excel's times are a hair off
            # Adding to a time in a zone would forget which of autumn's repeated hours it is.
            zone = value.tzinfo
            value = (value.astimezone(datetime.UTC) if zone else value) + A_SECOND / 2
            value = value.astimezone(zone) if zone else value
        return value.isoformat(" ", "seconds" if value.second else "minutes")
    if isinstance(value, datetime.time):
        return value.isoformat("seconds" if value.second else "minutes")
    return "" if value is None else str(value).strip()
