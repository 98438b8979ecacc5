"""Mistakes in a scenario, gathered so that all are told at once, each with its place."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from bidadj.errors import InputError
from bidadj.formats.placed_yaml import DECIMAL_COMMA, Place, Placed
from bidadj.game.parameters import FORMS
from bidadj.scenario.sources.overrides import item_names
from bidadj.words import shortened

Path = Sequence[str | int]
MOST_SHOWN = 50
PHRASES = {
    "missing": "is missing. Add it",
    "finite_number": "is {value}. Write a finite number",
    "float_parsing": "is {value}, which is not a number. Write one such as 0.5 or 1e-3",
    "float_type": "is {value}. Write a number",
    "int_parsing": "is {value}. Write a whole number",
    "int_from_float": "is {value}. Write a whole number",
    "int_type": "is {value}. Write a whole number",
    "bool_parsing": "is {value}. Write true or false",
    "bool_type": "is {value}. Write true or false",
    "string_type": "is {value}. Write a name",
    "greater_than": "is {value}. Make it more than {gt:g}",
    "greater_than_equal": "is {value}. Make it {ge:g} or more",
    "less_than": "is {value}. Make it less than {lt:g}",
    "less_than_equal": "is {value}. Make it {le:g} or less",
    "literal_error": "is {value}. Use {expected}",
    "list_type": "is {value}. Write a list, such as [a, b] or lines that start with -",
    "tuple_type": "is {value}. Write a pair, such as [1, 4]",
    "dict_type": "is {value}. Write a mapping, such as {{key: value}}",
    "model_type": "is {value}. Write a mapping, such as {{key: value}}",
    "too_short": "has {actual_length} items. Give at least {min_length}",
    "too_long": "has too many items. Give at most {max_length}",
    "value_error": "{error}",
    "explained": "{problem}",
}
WRONG_SHAPE = ("dict_type", "model_type", "list_type", "tuple_type")
# What to write at these keys, where the value has the wrong shape. * is any name or position.
EXAMPLES = {
    "loads": "each bus with its load, as in {north: 80}",
    "demand": "each bus with its curve, as in {north: {intercept: 100, slope: 1}}",
    "demand.*": "a curve, as in {intercept: 100, slope: 1}. A fixed load goes under loads",
    "market": "its keys, as in {settlement: nodal}",
    "market.mitigation": "its tests, as in {conduct: {factor: 1.1}}",
    "market.mitigation.*": "a threshold, as in {factor: 4, amount: 100}",
    "contracts": "each firm with its contract, as in {acme: {quantity: 30, price: 28}}",
    "contracts.*": "its terms, as in {quantity: 30, price: 28}",
    "fuels": "each fuel with its keys, as in {gas: {price: 5, emissions: 0.05}}",
    "fuels.*": "its keys, as in {price: 5, emissions: 0.05}",
    "network.lines.*": "its ends, as in {from: north, to: south}",
    "strategies": "a list, as in [{generators: g1, kind: markup, factor: 1.2}]",
    "generators.*": "its keys, as in {max: 50}. Only generators from a table have a file to change",
    "generators.*.cost.steps.*": "a pair for each step, as in [[100, 20], [50, 35]]",
}


class Mistakes:
    def __init__(self, data: Placed, place: Place, known: Sequence[str] = ()) -> None:
        self._data, self._place = data, place
        self._found = list(known)

    def add(self, path: Path, what: str) -> None:
        if len(self._found) <= MOST_SHOWN:
            place, dotted = self.locate(path)
            end = "" if what.endswith((".", "?")) else "."
            self._found.append(f"{place}: {dotted or 'the scenario'} {what}{end}")

    def locate(self, path: Path) -> tuple[Place, str]:
        """Where the value at a path was written, and the path as `--set` would take it."""
        data: Any = self._data
        place, names = self._place, [""]
        for key in path:
            if isinstance(data, list) and isinstance(key, int) and key < len(data):
                names.append(item_names(names[-1], data)[key])
                data = data[key]
                place = _place_of_entry(data, place)
            elif isinstance(data, Placed) and key != "[key]" and isinstance(key, str):
                names.append(key)
                place, data = data.places.get(key, place), data.get(key)
        return place, ".".join(shortened(name) for name in names[1:])

    def validated(self, model: type[BaseModel]) -> Any:
        """The data as this model, or None after noting why not."""
        try:
            return model.model_validate(self._data)
        except ValidationError as error:
            for details in error.errors():
                self.add([key for key in details["loc"] if key not in FORMS], _phrase(details))
            return None

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep a failure of the enclosed work beside the other mistakes."""
        try:
            yield
        except InputError as error:
            self._found.append(str(error))

    def raise_any(self) -> None:
        if found := sorted(dict.fromkeys(self._found), key=_file_and_line):
            more = ["and more: mend these first."] if len(found) > MOST_SHOWN else []
            raise InputError("\n".join(found[:MOST_SHOWN] + more))


def _place_of_entry(entry: Any, otherwise: Place) -> Place:
    """Return where an entry begins; or if an option such as --set has changed it, that option."""
    places = list(getattr(entry, "places", {}).values()) or [otherwise]
    return next((each for each in places if str(each).startswith("--")), places[0])


def _file_and_line(message: str) -> tuple[str, int]:
    place = re.match(r"(.*?), line (\d+):", message)
    return (place[1], int(place[2])) if place else ("", 0)


def _phrase(details: ErrorDetails) -> str:
    value = details["input"]
    if details["type"] != "explained" and isinstance(value, str) and DECIMAL_COMMA.fullmatch(value):
        return f"is {value}, with a decimal comma. Write {value.replace(',', '.')}"
    kinds = {type(None): "empty", list: "a list", Placed: "a mapping"}
    shown = kinds.get(type(value), shortened(value))
    if details["type"] in WRONG_SHAPE and (example := _example(details["loc"])):
        return f"is {shown}. Write {example}"
    phrase = PHRASES.get(details["type"])
    if phrase is None:
        return f"is not valid: {details['msg']}"
    return phrase.format(value=shown, **details.get("ctx", {}))


def _example(path: Path) -> str | None:
    for pattern, example in EXAMPLES.items():
        keys = pattern.split(".")
        if len(keys) == len(path) and all(keys[at] in ("*", key) for at, key in enumerate(path)):
            return example
    return None
