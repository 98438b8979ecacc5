"""What a notebook gives in place of YAML and files: DataFrames, and PYPOWER's dictionaries."""

import io
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from bidadj.errors import InputError
from bidadj.formats.files import File
from bidadj.formats.table.cells import as_cell
from bidadj.scenario.sources.source import BOOK, CASE, PROFILE, TABLE, file_key
from bidadj.scenario.sources.table_entries import GENERATORS, LINES, STORAGE, TABLES

CASE_TABLES = ("baseMVA", "bus", "gen", "branch", "gencost", "dcline", "dclinecost")
CASE_EXTRAS = ("A", "N", "userfcn")
WHERE_FRAMES_GO = (
    "Give it as generators, network.lines, storage, loads, load_profile.file, "
    "order_book.file or order_book.costs"
)


def is_frame(value: Any) -> bool:
    """A DataFrame or a Series, told without importing pandas."""
    return hasattr(value, "iloc") and hasattr(value, "to_dict")


def is_a_case(value: Any) -> bool:
    return isinstance(value, Mapping) and "bus" in value and "gen" in value


class Converter:
    """Gives plain data. What stands for a file goes into `files`."""

    def __init__(self) -> None:
        self.files: dict[tuple[str, ...], File] = {}

    def plain(self, path: str, value: Any) -> Any:
        """The value at a dotted path, which is empty for the whole scenario."""
        if is_a_case(value) and not path:
            return {"network": {"case": self.plain("network.case", value)}}
        if is_a_case(value) and path == "network.case":
            return self._attach(CASE, File("the dictionary.m", _as_case_file(value)))
        if is_frame(value):
            return self._from_frame(path, value)
        if type(value) is dict or (not path and isinstance(value, Mapping)):
            return {
                key: self.plain(f"{path}.{key}".lstrip("."), each) for key, each in value.items()
            }
        if path in ("load_profile", ".".join(BOOK)) and isinstance(value, list):
            return [self.plain(path, each) for each in value]
        return value

    def _attach(self, path: tuple[str, str], file: File) -> str:
        self.files[file_key(path, file.name)] = file
        return file.name

    def _from_frame(self, path: str, frame: Any) -> Any:
        for key, what in ((PROFILE, "profile"), (BOOK, "order book")):
            if path == ".".join(key):
                taken = sum(each[0] == path for each in self.files)
                name = f"the {what}'s DataFrame" + (f" {taken + 1}" if taken else "")
                return self._attach(key, File(name, _as_parquet(frame, name)))
        if path == "loads":
            return _loads(frame)
        if path.removesuffix(".file") in TABLES and frame.ndim == 2:
            name = f"the DataFrame of {path}"
            file = File(name, _as_parquet(_as_entries(frame), name))
            return self._attach(TABLE, file) if len(frame) else []
        if frame.ndim == 1 and path not in ("", GENERATORS, LINES, STORAGE):
            return frame.tolist()
        raise InputError(f"{path or 'a scenario'} cannot be this kind of table. {WHERE_FRAMES_GO}.")


def _as_parquet(frame: Any, name: str) -> bytes:
    """So that it takes the same route as a file, and can be saved with a result."""
    frame = (frame.to_frame() if frame.ndim == 1 else frame).rename(columns=str)
    if frame.columns.has_duplicates or frame.columns.nlevels > 1:
        raise InputError(f"{name} has two columns of one name, or two rows of names. Keep one.")
    for heading in frame.columns[frame.dtypes == "object"]:  # Parquet has one type for a column
        frame[heading] = frame[heading].map(_as_text, na_action="ignore")
    frame.index = frame.index.set_names([None if it in frame else it for it in frame.index.names])
    frame.to_parquet(saved := io.BytesIO())
    return saved.getvalue()


def _as_text(value: Any) -> str:
    """A number gets an exponent, so that no one can take its point for a mark of thousands."""
    if isinstance(value, list | tuple | dict | np.ndarray):
        return json.dumps(value, default=lambda each: each.tolist())
    cell = as_cell(value)
    return np.format_float_scientific(cell) if isinstance(cell, float) else cell


def _as_entries(frame: Any) -> Any:
    """An index that is named, or holds text, gives the names. A column of costs is spread out."""
    has_names = frame.index.name is not None or frame.index.dtype.kind not in "iu"
    if has_names and "name" not in frame:
        frame = frame.assign(name=frame.index)
    costs = list(frame["cost"]) if "cost" in frame else []
    if costs and all(isinstance(each, Mapping) for each in costs):
        spread = {key: [each.get(key) for each in costs] for cost in costs for key in cost}
        frame = frame.drop(columns="cost").assign(**spread)
    return frame.reset_index(drop=True)


def _whole(value: Any) -> Any:
    """pandas turns the bus 5 into 5.0 beside other numbers."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _loads(frame: Any) -> dict[Any, float]:
    """Loads at the same bus add up."""
    if frame.ndim == 2:
        frame = frame.set_index("bus") if "bus" in frame else frame
        if list(frame.columns) != ["load"]:
            raise InputError("loads needs the buses as its index, and one column, named load.")
        frame = frame["load"]
    if frame.dtype.kind not in "fiu" or frame.isna().any():
        raise InputError("loads has a value that is missing, or is not a number. Fill it in.")
    return {_whole(bus): load for bus, load in frame.groupby(level=0, sort=False).sum().items()}


def _as_case_file(case: Mapping[str, Any]) -> bytes:
    lines = [f"mpc.version = '{1 if str(case.get('version')) == '1' else 2}';"]
    for name in CASE_TABLES:
        try:
            table = np.atleast_2d(np.asarray(case.get(name, []), dtype=complex).real)
            rows = [" ".join(map(repr, row)) for row in table.tolist()]
        except (TypeError, ValueError):
            raise InputError(
                f"the case's {name} is not a table of numbers. Give an array."
            ) from None
        lines.append(f"mpc.{name} = [" + "\n".join(rows) + "];")
    lines += [f"mpc.{name} = 1;" for name in CASE_EXTRAS if np.size(case.get(name, []))]
    return "\n".join(lines).encode()
