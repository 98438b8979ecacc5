"""Records as the JSON documents that users see, and back again.

JSON has no NaN or infinity. Both are written as null, and a null number is read as NaN.
"""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin, get_type_hints

FORMAT = 1
Document = dict[str, Any]
Record = TypeVar("Record")
ByGenerator = Annotated[dict[str, float], "generators"]
ByBus = Annotated[dict[str, float], "buses"]
ByLine = Annotated[dict[str, float], "lines"]
OPTIONAL = {"is_optional": True}  # marks a field that a document lacks while it is None
TEXT_OF_NO_STRETCHES = '\n  "stretches": []'


class Rendered(Sequence[Record]):
    """Records that are too many to hold, each kept as JSON wherever `text_at` finds it."""

    def __init__(self, kind: type[Record], count: int, text_at: Callable[[int], bytes]) -> None:
        self._kind, self._count, self._text_at = kind, count, text_at

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, position: Any) -> Any:
        places = range(self._count)[position]
        if isinstance(places, range):
            return [self[each] for each in places]
        return from_document(self._kind, json.loads(self._text_at(places)))

    def texts(self) -> Iterator[bytes]:
        return map(self._text_at, range(self._count))


def in_one_line(record: Any) -> bytes:
    return json.dumps(to_document(record), allow_nan=False).encode()


def to_document(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {  # most of a long summary is finite numbers, so they take no call
            key: item if type(item) is float and math.isfinite(item) else to_document(item)
            for key, item in value.items()
        }
    if isinstance(value, Rendered):
        return [json.loads(text) for text in value.texts()]
    if isinstance(value, (list, tuple)):
        return [to_document(item) for item in value]
    if not is_dataclass(value):
        return value
    kind: Any = type(value)
    optional = _optional_keys(kind)
    items = vars(value).items()
    return to_document({key: it for key, it in items if it is not None or key not in optional})


@cache
def _optional_keys(kind: Any) -> frozenset[str]:
    return frozenset(each.name for each in fields(kind) if each.metadata == OPTIONAL)


def to_json(value: Any) -> str:
    return as_json(to_document(value))


def as_json(document: Any) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def json_pieces(value: Any) -> Iterator[bytes]:
    """`to_json` for a record, or a list of them, whose `stretches` may be too long to hold."""
    if isinstance(value, list) and any(map(_is_long, value)):
        for position, item in enumerate(value):
            yield b",\n" if position else b"[\n"
            yield from json_pieces(item)
        yield b"]\n"
    elif _is_long(value):
        before, _, after = to_json(replace(value, stretches=[])).partition(TEXT_OF_NO_STRETCHES)
        yield (before + TEXT_OF_NO_STRETCHES[:-1]).encode()
        for position, text in enumerate(value.stretches.texts()):
            yield (b",\n    " if position else b"\n    ") + text
        yield f"\n  ]{after}".encode()
    else:
        yield to_json(value).encode()


def _is_long(record: Any) -> bool:
    return isinstance(getattr(record, "stretches", None), Rendered)


def from_document(kind: type[Record], document: Document) -> Record:
    """A key that an earlier release did not write takes its field's default."""
    types = field_types(kind)
    return kind(**{key: _read(types[key], document[key]) for key in types if key in document})


def _read(kind: Any, value: Any) -> Any:
    if value is None:
        return math.nan if kind is float else None
    kind = _bare(kind)
    if kind in (float, int, bool, str):
        return value
    if get_origin(kind) is dict:
        inner = get_args(kind)[1]
        if inner is float:  # most of a long summary is these, so they take no call
            return {key: math.nan if item is None else item for key, item in value.items()}
        return {key: _read(inner, item) for key, item in value.items()}
    if get_origin(kind) in (list, Sequence):
        return [_read(get_args(kind)[0], item) for item in value]
    return from_document(kind, value) if isinstance(kind, type) and is_dataclass(kind) else value


def outline(kind: Any, names: Mapping[str, Iterable[str]]) -> Document | None:
    """The keys of a record's document, as nested mappings with None for each value.

    `names` has the keys of the mappings that are annotated, such as the generators.
    """
    kind = _unless_none(kind)
    if get_origin(kind) is Annotated:
        return dict.fromkeys(names[get_args(kind)[1]])
    if isinstance(kind, type) and is_dataclass(kind):
        return {key: outline(inner, names) for key, inner in field_types(kind).items()}
    return None


def field_types(kind: Any) -> dict[str, Any]:
    """Return the type of each of a record's fields."""
    return _field_types(kind)


@cache
def _field_types(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind, include_extras=True)
    return {each.name: hints[each.name] for each in fields(kind)}


@cache
def _bare(kind: Any) -> Any:
    """Without its annotation, and without None."""
    kind = _unless_none(kind)
    return get_args(kind)[0] if get_origin(kind) is Annotated else kind


def _unless_none(kind: Any) -> Any:
    if get_origin(kind) in (Union, UnionType):
        return next(each for each in get_args(kind) if each is not NoneType)
    return kind
