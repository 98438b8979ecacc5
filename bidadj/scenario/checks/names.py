"""Checks that names refer to something.

They read the raw data, so that they are told together with the schema's complaints.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from bidadj.formats.placed_yaml import Placed
from bidadj.game.parameters import as_list
from bidadj.scenario.checks.mistakes import Mistakes, Path
from bidadj.scenario.sources.overrides import item_names
from bidadj.scenario.timeline.editable_market import EditableMarket
from bidadj.words import listed, shortened, suggestion

if TYPE_CHECKING:
    from bidadj.scenario.timeline.book_offers import BookOffers

EVERYONE = "all"


def check_names(
    data: Placed, case: EditableMarket | None, book: "BookOffers | None", mistakes: Mistakes
) -> None:
    network = _mapping(data.get("network"))
    buses = list(case.loads) if case else book.buses if book else listed_buses(data)
    if not case:
        _check_lines(network, mistakes)
    known = set(buses)
    for path, bus in _bus_uses(data, with_lines=bool(case)):
        if bus not in known:
            what = "has a load" if {"loads", "demand"} & {*path} else f"is {shortened(bus)}"
            mistakes.add(path, f"{what}, but {unknown_bus(bus, buses)}")

    existing = list(book.units if book and book.units else case.generators if case else ())
    generators = _check_generators(data, existing, mistakes)
    split = str(network.get("split"))
    count = int(split) if split.isdecimal() and len(split) < 5 else 1
    parts = {name: split_names(name, count) for name in generators}
    generators = [part for each in parts.values() for part in each]
    known = set(generators)
    stores = _check_stores(data, {*parts, *generators, *(book.firms if book else ())}, mistakes)
    firms = _check_firms(data, {name: [name] for name in generators + stores} | parts, mistakes)
    firms += book.firms if book else ()
    known_groups = dict.fromkeys([*firms, EVERYONE])
    taken: set[tuple[Any, str]] = set()
    for path, name in _generator_uses(data):
        group = path[:1] if path[0] == "strategies" else path[:2]
        groups = {} if path[0] == "events" else known_groups
        if name not in known and name not in groups:
            mend = suggestion(name, [*generators, *groups])
            mistakes.add(path, f"names {shortened(name)}, which is not a generator. {mend}")
        elif (group, name) in taken:
            mistakes.add(path, f"names {name} a second time. A generator can be there only once")
        taken.add((group, name))


def _check_firms(data: Placed, generators: dict[str, list[str]], mistakes: Mistakes) -> list[str]:
    """Check the firms, and return their names. `generators` has the parts of each, if split."""
    firms, owners = _mapping(data.get("firms")), dict[str, str]()
    for firm, written in firms.items():
        path, members = ("firms", firm), [str(each) for each in as_list(written) if _is_name(each)]
        if firm == EVERYONE or (firm in generators and firm not in members):
            taken = "everyone" if firm == EVERYONE else "a generator that it does not own"
            mistakes.add(path, f"has the name of {taken}. Rename the firm")
        for name in members:
            parts = generators.get(name, [])
            if name not in generators:
                mend = suggestion(name, generators)
                mistakes.add(path, f"names {shortened(name)}, which is not a generator. {mend}")
            elif owner := next((owners[part] for part in parts if part in owners), None):
                mend = f"To merge {owner} into another, remove it with `{owner}: null`"
                mistakes.add(
                    path, f"names {name}, which {owner} owns. A generator has one firm. {mend}"
                )
            owners |= dict.fromkeys(parts, firm)
    return list(firms)


def split_names(name: str, parts: int) -> list[str]:
    return [f"{name}_{part}" for part in range(1, parts + 1)] if parts > 1 else [name]


def listed_buses(data: Placed) -> list[str]:
    """Return the buses of a market with no case, numbers first and in order."""
    network = _mapping(data.get("network"))
    found = [line.get(end) for _, line in _entries(network.get("lines")) for end in ("from", "to")]
    found += as_list(network.get("buses"))
    if not found:  # with no lines, a bus is wherever something stands
        found = [each.get("bus") for _, each in _entries(data.get("generators"))]
        found += [*_mapping(data.get("loads")), *_mapping(data.get("demand"))]
    names = dict.fromkeys(str(bus) for bus in found if _is_name(bus))
    return sorted(names, key=lambda bus: (0, len(bus), bus) if bus.isdecimal() else (1, 0, ""))


def unknown_bus(bus: str, buses: list[str]) -> str:
    if buses == [str(number) for number in range(1, len(buses) + 1)] and len(buses) > 2:
        return f"no line reaches bus {shortened(bus)} (buses: 1-{len(buses)})"
    return f"no line reaches bus {shortened(bus)} (buses: {listed(buses, 12)})"


def _mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _is_name(value: Any) -> bool:
    return isinstance(value, str | int | float)


def _entries(items: Any) -> list[tuple[int, dict[str, Any]]]:
    items = items if isinstance(items, list) else []
    return [(position, item) for position, item in enumerate(items) if isinstance(item, dict)]


def _check_lines(network: dict[str, Any], mistakes: Mistakes) -> None:
    if not (lines := _entries(network.get("lines"))):
        return
    names, seen = item_names("lines", network["lines"]), set()
    for position, line in lines:
        path = ("network", "lines", position)
        if line.get("from") is None or line.get("to") is None:
            others = [name for name in names if name != names[position]]
            mend = (
                f" To change a line, name it. {suggestion(str(line['name']), others)}"
                if "name" in line and others
                else ""
            )
            mistakes.add(path, f"needs both from and to.{mend}")
        elif str(line["from"]) == str(line["to"]):
            mistakes.add(path, "joins a bus to itself. Change one end")
        elif network.get("model") == "dc" and line.get("reactance") is None and "dc" not in line:
            mistakes.add(path, "has no reactance, which the dc model needs. Add one")
        if names[position] in seen:
            mistakes.add((*path, "name"), "is a duplicate name. Rename one of the lines")
        seen.add(names[position])


def _check_generators(data: Placed, existing: list[str], mistakes: Mistakes) -> list[str]:
    """Check the entries, and return the names of all generators, with a case's or a book's."""
    entries = _entries(data.get("generators"))
    names = item_names("generators", data["generators"]) if entries else []
    if not existing and not data.get("generators"):
        mend = "List them, or name a case under network, or an order_book"
        mistakes.add(("generators",), f"is missing. {mend}")
    seen, is_existing = set(), set(existing)
    for position, entry in entries:
        path, name = ("generators", position), names[position]
        missing = [key for key in ("bus", "cost") if entry.get(key) is None]
        if "cost" in missing and any(entry.get(key) is not None for key in ("fuel", "fuel_price")):
            missing.remove("cost")
        if existing and entry.get("name") is None:
            whose = "order book" if data.get("order_book") else "case"
            mistakes.add(path, f"needs a name, because the {whose} has generators of its own")
        elif name in seen:
            mistakes.add((*path, "name"), "is a duplicate name. Rename one of the generators")
        elif missing and name not in is_existing:
            others = [other for other in existing or names if other != name]
            typo = (
                f" It is a new name. {suggestion(name, others)}"
                if len(missing) > 1 and others
                else ""
            )
            mistakes.add(path, f"needs a {' and a '.join(missing)}.{typo}")
        seen.add(name)
    return list(dict.fromkeys(existing + names))


def _check_stores(data: Placed, taken: set[str], mistakes: Mistakes) -> list[str]:
    """Check that no store has another unit's name, and return their names."""
    entries = _entries(data.get("storage"))
    names = item_names("storage", data["storage"]) if entries else []
    for position, _ in entries:
        if names[position] in taken or names[position] in names[:position]:
            what = "has the name of a generator or of another store. Rename one of them"
            mistakes.add(("storage", position), what)
    return names


def _bus_uses(data: Placed, with_lines: bool) -> Iterator[tuple[Path, str]]:
    for key in ("loads", "demand"):
        for bus in _mapping(data.get(key)):
            yield (key, bus), bus
    for position, event in _entries(data.get("events")):
        for bus in _mapping(event.get("loads")):
            yield ("events", position, "loads", bus), bus
    for key in ("generators", "storage"):
        for position, unit in _entries(data.get(key)):
            if _is_name(unit.get("bus")):
                yield (key, position, "bus"), str(unit["bus"])
    for position, line in _entries(with_lines and _mapping(data.get("network")).get("lines")):
        for end in ("from", "to"):
            if _is_name(line.get(end)):
                yield ("network", "lines", position, end), str(line[end])


def _generator_uses(data: Placed) -> Iterator[tuple[tuple[Any, ...], str]]:
    for key, inner in (
        ("strategies", "generators"),
        ("disturbance", "generators"),
        ("events", "generator"),
    ):
        for position, entry in _entries(as_list(data.get(key))):
            for name in filter(_is_name, as_list(entry.get(inner))):
                yield (key, position, inner), str(name)
