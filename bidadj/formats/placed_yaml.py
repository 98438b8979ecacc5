"""YAML as mappings, lists and text that remember where they were written.

No scalar is given a type here, so `NO`, `007` and `1e-3` arrive as written; the schema knows
which are numbers. Nothing is constructed from a tag, so a file cannot run code.
"""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from bidadj.errors import InputError
from bidadj.words import shortened

MOST_MEGABYTES = 16
MOST_DEPTH = 40
MOST_VALUES = 2_000_000  # with every alias expanded
DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
NULLS = ("", "~", "null", "Null", "NULL")
PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq")}
Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(frozen=True)
class Place:
    """A line of a file, or a command-line option. Relative paths there start from `folder`."""

    source: str
    folder: Path = Path()
    line: int | None = None
    is_record: bool = False  # bidadj wrote the value, to say how a result was played
    other_folder: Path | None = None  # where else a file may be
    copies: tuple[tuple[str, Path], ...] = ()  # that a result keeps of the files with these names

    def find(self, name: str) -> tuple[Path, str]:
        """Return the folder in which to look for a file that is named here, and its name there."""
        if copy := dict(self.copies).get(name):
            return copy.parent, copy.name
        if self.other_folder and not os.path.isfile(self.folder / name):  # noqa: PTH113
            return self.other_folder, name
        return self.folder, name

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}, line {self.line}"


class Placed(dict[str, Any]):
    """A mapping that knows where each key was written."""

    def __init__(self, other: dict[str, Any] | None = None) -> None:
        super().__init__(other or {})
        self.places: dict[str, Place] = dict(getattr(other, "places", {}))

    def put(self, key: str, value: Any, place: Place) -> None:
        self[key], self.places[key] = value, place


class Parser:
    """Builds `data`. Mistakes that leave the rest readable are gathered in `mistakes`."""

    def __init__(self, text: str, place: Place, numbered: bool = True) -> None:
        self._text, self._place, self._numbered = text, place, numbered
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._values = self._deepest = 0
        self.mistakes: list[str] = []
        self.data: Any = None
        try:
            self._events: Iterator[Any] = yaml.parse(text, Loader)
            for event in self._events:
                if isinstance(event, yaml.DocumentStartEvent):
                    value = self._value(next(self._events), 0)
                    if value is not None and self.data is not None:
                        raise self._error(event, "a second document starts here. Keep one a file.")
                    self.data = self.data if value is None else value
        except yaml.YAMLError as error:
            raise InputError("\n".join([*self.mistakes, self._explained(error)])) from None

    def _at(self, line: int) -> Place:
        return Place(self._place.source, self._place.folder, line + 1 if self._numbered else None)

    def _error(self, event: Any, what: str) -> InputError:
        return InputError(f"{self._at(event.start_mark.line)}: {what}")

    def _value(self, event: Any, depth: int) -> Any:
        before, outer = self._values, self._deepest
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(
                    event, f"*{event.anchor} has no complete &{event.anchor} before it."
                )
            value, size, height = self._anchors[event.anchor]
            self._count(event, size, depth + height)
            return value
        if event.tag not in (None, "!", *PLAIN_TAGS):
            raise self._error(event, f"the tag {shortened(event.tag)} is not allowed. Remove it.")
        self._deepest = 0
        self._count(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = (
                None if _is_bare(event) and not event.tag and event.value in NULLS else event.value
            )
        else:
            items = []
            while not isinstance(inner := next(self._events), yaml.CollectionEndEvent):
                items.append((inner, self._value(inner, depth + 1)))
            is_list = isinstance(event, yaml.SequenceStartEvent)
            if event.flow_style:
                items = self._without_decimal_commas(items, is_list)
            value = [item for _, item in items] if is_list else self._mapping(items)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before, self._deepest - depth
        self._deepest = max(outer, self._deepest)
        return value

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values, self._deepest = self._values + values, max(self._deepest, depth)
        if depth > MOST_DEPTH:
            raise self._error(event, f"this is nested more than {MOST_DEPTH} deep, the limit.")
        if self._values > MOST_VALUES:
            limit = f"{MOST_VALUES:,} values with its aliases expanded"
            raise self._error(event, f"the file holds more than {limit}, the limit.")

    def _mapping(self, items: list[tuple[Any, Any]]) -> Placed:
        mapping, inherited = Placed(), []
        for (event, key), (_, value) in zip(items[::2], items[1::2], strict=True):
            place = self._at(event.start_mark.line)
            key = event.value if isinstance(event, yaml.ScalarEvent) else key
            bases = value if isinstance(value, list) else [value]
            if not isinstance(key, str):
                self.mistakes.append(f"{place}: a key must be a name, not a list or a mapping.")
            elif key == "<<" and all(isinstance(base, Placed) for base in bases):
                inherited += bases
            elif key in mapping:
                first = mapping.places[key].line
                where = f" (first on line {first})" if first else ""
                self.mistakes.append(f"{place}: duplicate key {shortened(key)}{where}. Keep one.")
            else:
                mapping.put(key, value, place)
        for base in inherited:
            for key in [key for key in base if key not in mapping]:
                mapping.put(key, base[key], base.places[key])
        return mapping

    def _without_decimal_commas(self, items: list[Any], is_list: bool) -> list[Any]:
        """Return in brackets, `0,11` reads as two items. Report each, and drop its second half."""
        gaps = [
            after.start_mark.index - before.end_mark.index
            for (before, _), (after, _) in pairwise(items)
        ]
        dropped: set[int] = set()
        for index, ((before, whole), (after, part)) in enumerate(pairwise(items)):
            if gaps[index] != 1 or not (_is_bare(before) and _is_bare(after)):
                continue
            if not DECIMAL_COMMA.fullmatch(f"{whole},{part}"):
                continue
            if is_list:  # [1,2,3] is a plain list, but [0,5, 1,5] and [0,01] are not
                suspect = re.match(r"0\d", part) or (
                    max(gaps) > 1 and len(items) == 2 * gaps.count(1)
                )
            else:
                suspect = index % 2 == 1 and items[index + 2][1] is None
            if suspect:
                dropped |= {index + 1} if is_list else {index + 1, index + 2}
                key = "" if is_list else f"{shortened(items[index - 1][1])}: "
                self.mistakes.append(
                    f"{self._at(before.start_mark.line)}: {key}{whole},{part} has a decimal comma. "
                    f"Write {whole}.{part}."
                )
        return [item for index, item in enumerate(items) if index not in dropped]

    def _explained(self, error: yaml.YAMLError) -> str:
        if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
            found = re.search(
                "[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]", self._text
            )
            line = self._text.count("\n", 0, found.start() if found else 0)
            return f"{self._at(line)}: there is a control character here. Remove it."
        line, lines = error.problem_mark.line, self._text.split("\n")
        if line < len(lines) and "\t" in lines[line].split("#")[0]:
            return f"{self._at(line)}: YAML does not allow a tab here. Use spaces."
        for near in range(max(0, line - 1), min(line + 1, len(lines))):
            if "\xa0" in lines[near].split("#")[0]:
                return f"{self._at(near)}: there is a no-break space here. Use a plain space."
        opened = ""
        if self._numbered and error.context_mark and error.context_mark.line != line:
            opened = f", in what starts on line {error.context_mark.line + 1}"
        return (
            f"{self._at(line)}: this is not valid YAML ({error.problem}{opened}). "
            "Check the indentation, colons, brackets and quotes."
        )


def _is_bare(event: Any) -> bool:
    return isinstance(event, yaml.ScalarEvent) and not event.style


def parse_value(text: str, place: Place) -> Any:
    """Read a value that was typed on the command line."""
    parsed = Parser(text.encode(errors="replace").decode(), place, numbered=False)
    if parsed.mistakes:
        raise InputError("\n".join(parsed.mistakes))
    return parsed.data
