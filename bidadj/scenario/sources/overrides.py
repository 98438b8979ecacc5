"""Changing a scenario's data by `extends` and by `--set`. The original is never touched."""

import re
from collections.abc import Iterable
from typing import Any

from bidadj.errors import InputError
from bidadj.formats.placed_yaml import Place, Placed
from bidadj.words import counted, shortened, suggestion

# Lists that may be written, and edited, as mappings by name:
BY_NAME = ("generators", "lines", "storage")
UNNAMED = {"generators": "g", "storage": "s"}  # the letter before an unnamed item's number
BY_PATH = ("expect", "expect_as_written", "vary")  # mappings whose keys hold dots
PARTS = {"ramp": ("up", "down")}
EVERY_FIRM = "*"  # under contracts
SIZES = ("quantity", "share")  # of a contract
SHAPES = ({"a", "c", "constant", "intercept", "slope"}, {"points"}, {"steps"})  # of cost or demand


def placed(value: Any, place: Place) -> Any:
    """Python data in the form that the YAML reader gives."""
    if isinstance(value, dict) and not isinstance(value, Placed):
        mapping = Placed()
        for key, item in value.items():
            mapping.put(str(key), placed(item, place), place)
        return mapping
    if hasattr(value, "tolist"):
        return value.tolist()
    return (
        [placed(item, place) for item in value]
        if isinstance(value, list | tuple | range)
        else value
    )


def line_names(ends: Iterable[tuple[Any, Any, Any]]) -> list[str]:
    """For each (name, from, to): the name, or `from-to`, then `from-to#2` for a parallel line."""
    seen: dict[str, int] = {}
    names = []
    for name, source, target in ends:
        usual = f"{source}-{target}"
        seen[usual] = seen.get(usual, 0) + 1
        if name is None:
            name = f"{usual}#{seen[usual]}" if seen[usual] > 1 else usual
        names.append(str(name))
    return names


def item_names(key: str, items: list[Any]) -> list[str]:
    """What each item of a list is called in paths: its name, or else its position from 0."""
    entries = [item if isinstance(item, dict) else {} for item in items]
    if key == "lines" and all(entries):
        return line_names((each.get("name"), each.get("from"), each.get("to")) for each in entries)
    if key in UNNAMED and any(entries):
        return [
            str(each.get("name") or f"{UNNAMED[key]}{row}") for row, each in enumerate(entries, 1)
        ]
    return [str(position) for position in range(len(items))]


def merged(base: Any, change: Any, key: str = "") -> Any:
    """Mappings merge and all else replaces. Lists that are given by name merge by name."""
    if not isinstance(change, Placed) or key in ("vary", "zones"):
        return change
    if key in BY_NAME and not isinstance(change.get("file"), str):
        items = list(base) if isinstance(base, list) else []
        for name, entry in change.items():
            position = _position(key, items, name, change.places[name])
            items[position] = merged(items[position], entry)
        return items
    base = _in_parts(base, key, next(iter(change.places.values()), Place("")))
    if not isinstance(base, Placed) or _is_another_kind(base, change):
        base = Placed()
    result = Placed(base)
    for name, value in change.items():
        result.put(
            name,
            merged(None if key in BY_PATH else base.get(name), value, name),
            change.places[name],
        )
    return result


def _in_parts(value: Any, key: str, place: Place) -> Any:
    """Write out one number that stands for two, so that a change to either leaves the other."""
    if key in PARTS and isinstance(value, str | int | float):
        return placed(dict.fromkeys(PARTS[key], value), place)
    return value


def _is_another_kind(base: Placed, change: Placed) -> bool:
    """Whether the base's keys would mean nothing beside the change's."""
    other_kind = change.get("kind", base.get("kind")) != base.get("kind")
    old, new = ([bool(shape & each.keys()) for shape in SHAPES] for each in (base, change))
    is_a_curve = base.keys() | change.keys() <= set().union(*SHAPES)
    return other_kind or (is_a_curve and any(new) and old != new)


def assigned(data: Any, path: str, value: Any, place: Place, key: str = "") -> Any:
    """`data` with the value at a dotted path, such as `generators.g1.cost.a`, replaced."""
    path = path if key else re.sub(r"\[(\d+)\]", r".\1", path)
    if not path:
        return merged(None, placed(value, place), key)
    if key in BY_NAME or isinstance(data, list):
        items = list(data) if isinstance(data, list) else []
        name, rest = split_path(path, item_names(key, items))
        position = _position(key, items, name, place)
        if not rest and key in BY_NAME and isinstance(value, dict):
            items[position] = merged(items[position], placed(value, place))
        else:
            items[position] = assigned(items[position], rest, value, place, name)
        return items
    data = _in_parts(data, key, place)
    mapping = Placed(data if isinstance(data, Placed) else None)
    name, rest = split_path(path, mapping)
    if name not in mapping and key in (*BY_PATH, "loads"):
        name, rest = path, ""
    if key == "contracts" and name == EVERY_FIRM and rest and any(mapping.values()):
        return _in_every_forward_contract(mapping, rest, value, place)
    for one, other in (SIZES, SIZES[::-1]):  # either replaces the other
        if name == one and other in mapping and {"price", "to"} & {*mapping} and value is not None:
            del mapping[other]
    inner = assigned(mapping.get(name), rest, value, place, name)
    mapping.put(name, inner, mapping.places.get(name, place) if rest else place)
    return mapping


def _in_every_forward_contract(contracts: Placed, key: str, value: Any, place: Place) -> Placed:
    """Set a key in each firm's forward contracts, and leave its transmission rights alone."""
    is_any_set = False
    for firm, written in contracts.items():
        own = list(written) if isinstance(written, list) else [written]
        forward = [at for at, each in enumerate(own) if isinstance(each, dict) and "to" not in each]
        if len(forward) > 1 and key in SIZES:
            raise InputError(
                f"{place}: {firm} has {len(forward)} forward contracts, and each would get that "
                f"{key}. Set one of them, as in contracts.{firm}.{forward[0]}.{key}."
            )
        for at in forward:
            own[at], is_any_set = assigned(own[at], key, value, place, firm), True
        contracts[firm] = own if isinstance(written, list) else own[0]
    if not is_any_set:
        raise InputError(
            f"{place}: no firm has a forward contract to change. Give every seller one, as in "
            'contracts: {"*": {share: 0.5, price: 30}}.'
        )
    return contracts


def split_path(path: str, names: Iterable[str]) -> tuple[str, str]:
    """The first name in a path, which may itself hold dots, and the rest."""
    known = [name for name in names if path == name or path.startswith(name + ".")]
    name = max(known, key=len, default=path.partition(".")[0])
    return name, path[len(name) + 1 :]


def _position(key: str, items: list[Any], name: str, place: Place) -> int:
    """Where the named item is. A generator or line that is not there yet is appended."""
    names = item_names(key, items)
    if name in names:
        return names.index(name)
    if key == "lines" and (backwards := "-".join(name.split("-")[::-1])) in names:
        return names.index(backwards)
    if key == "lines" and name in map(str, range(len(items))):
        return int(name)
    if key in BY_NAME:
        items.append(placed({"name": name}, place))
        return len(items) - 1
    for position, item in enumerate(items):  # a strategy is known by any of its members
        members = item.get("generators") if isinstance(item, dict) else None
        if name == members or (isinstance(members, list) and name in members):
            return position
    raise InputError(
        f"{place}: {key} has {counted(len(items), 'item')}, numbered from 0, and none is "
        f"{shortened(name)}. {suggestion(name, names)}"
    )
