"""Records as the JSON documents that users see, and back again.

JSON has no NaN or infinity. Both are written as null, and a null number is read as NaN.
"""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, cast, get_args, get_origin, get_type_hints

FORMAT = 1
Document = dict[str, Any]
Record = TypeVar("Record")
ByGenerator = Annotated[dict[str, float], "generators"]
ByBus = Annotated[dict[str, float], "buses"]
ByLine = Annotated[dict[str, float], "lines"]


def to_document(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: to_document(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [to_document(item) for item in value]
    return to_document(vars(value)) if is_dataclass(value) else value


def to_json(value: Any) -> str:
    return json.dumps(to_document(value), indent=2, allow_nan=False) + "\n"


def from_document(kind: type[Record], document: Document) -> Record:
    """A key that an earlier release did not write takes its field's default."""
    types = field_types(cast(type, kind))
    return kind(**{key: _read(types[key], document[key]) for key in types if key in document})


def _read(kind: Any, value: Any) -> Any:
    if value is None:
        return math.nan if kind is float else None
    kind = _unless_none(kind)
    if get_origin(kind) is Annotated:
        kind = get_args(kind)[0]
    if get_origin(kind) is dict:
        return {key: _read(get_args(kind)[1], item) for key, item in value.items()}
    if get_origin(kind) is list:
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


@cache
def field_types(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind, include_extras=True)
    return {field.name: hints[field.name] for field in fields(kind)}


def _unless_none(kind: Any) -> Any:
    if get_origin(kind) in (Union, UnionType):
        return next(each for each in get_args(kind) if each is not NoneType)
    return kind
