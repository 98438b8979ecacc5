"""A scenario's data with its tables of generators, lines, stores and costs read as entries."""

from collections.abc import Callable, Iterable
from typing import Any

from bidadj.errors import InputError
from bidadj.formats.files import File
from bidadj.formats.placed_yaml import Place, Placed
from bidadj.formats.table_keys import EntriesSpec
from bidadj.game.parameters import as_list
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.sources.overrides import assigned, item_names, merged
from bidadj.scenario.sources.table_entries import (
    COSTS,
    GENERATORS,
    LINES,
    STORAGE,
    TABLES,
    RowPlace,
    entries_of,
)
from bidadj.words import shortened

Reader = Callable[[str, Place, str], File]  # is given a file's name, and its place and key


def with_tables_read(data: Placed, read: Reader) -> Placed:
    """Return the data with the entries of any table in place of its file's name."""
    network = data.get("network")
    if isinstance(network, Placed) and _is_a_table(network.get("lines")):
        data, network = Placed(data), Placed(network)
        network["lines"] = _entries(LINES, network["lines"], network.places["lines"], read)
        data["network"] = network
    if _is_a_table(data.get(GENERATORS)):
        data = without_a_tables_firms(data)
        data[GENERATORS] = _entries(GENERATORS, data[GENERATORS], data.places[GENERATORS], read)
        entries = data[GENERATORS]
        _gather_firms(data, zip(item_names(GENERATORS, entries), entries, strict=True), GENERATORS)
    if _is_a_table(data.get(STORAGE)):
        data = Placed(data)
        data[STORAGE] = entries = _entries(STORAGE, data[STORAGE], data.places[STORAGE], read)
        _gather_firms(data, zip(item_names(STORAGE, entries), entries, strict=True), STORAGE)
    book = data.get("order_book")
    if isinstance(book, Placed) and _is_a_table(book.get("costs")):
        data, book = Placed(data), Placed(book)
        book["costs"] = _by_unit(_entries(COSTS, book["costs"], book.places["costs"], read))
        data["order_book"] = book
        _gather_firms(data, book["costs"].items(), "order_book")
    return data


def _by_unit(entries: list[Placed]) -> Placed:
    costs = Placed()
    for entry in entries:
        place = next(iter(entry.places.values()))
        if not (name := entry.pop("name", None)):
            raise InputError(
                f"{place}: this cost is for no unit. Name it, in a column headed unit."
            )
        if name in costs:
            raise InputError(
                f"{place}: {shortened(name)} has a cost in line {costs.places[name].line} too. "
                "Keep one. A cost that changes comes from a fuel's price, or a column of the book."
            )
        costs.put(name, entry, place)
    return costs


def with_change(data: Placed, path: str, value: Any, place: Place, read: Reader) -> Placed:
    """Set the value at a path. At generators.file and its like, that table is read again.

    Whatever the scenario had changed in the table's entries is then changed in the new ones.
    """
    for key in TABLES:
        inner = path.removeprefix(f"{key}.")
        is_of_the_table = inner != path and inner.partition(".")[0] in EntriesSpec.model_fields
        if is_of_the_table and (origin := origin_of(data, key)):
            own_key = key.rpartition(".")[2]
            edits = _edits_by_name(_at(data, key), own_key)
            written = assigned(origin.written, inner, value, place, "table")
            data = _without_firms_of(origin, data)
            data = with_tables_read(assigned(data, key, written, place), read)
            return assigned(data, key, merged(_at(data, key), edits, own_key), place)
    return with_tables_read(assigned(data, path, value, place), read)


def _edits_by_name(entries: Placed | list[Placed], key: str) -> Placed:
    if isinstance(entries, Placed):
        return _edited(entries)
    edits = Placed()
    for name, entry in zip(item_names(key, entries), entries, strict=True):
        if edit := _edited(entry):
            edits.put(name, edit, next(iter(edit.places.values())))
    return edits


def origin_of(data: Placed, key: str) -> RowPlace | None:
    """Return a place in the table that gave the entries at this key, if one did."""
    entries = [each for each in as_list(_at(data, key)) if isinstance(each, Placed)]
    places = (place for entry in entries for place in entry.places.values())
    return next((each for each in places if isinstance(each, RowPlace)), None)


def _at(data: Any, key: str) -> Any:
    for name in key.split("."):
        data = data.get(name) if isinstance(data, dict) else None
    return data


def _edited(entry: Placed) -> Placed:
    """Return the values that did not come from a table."""
    edit = Placed()
    for key, value in entry.items():
        inner = _edited(value) if isinstance(value, Placed) else None
        if inner or (inner is None and not isinstance(entry.places[key], RowPlace)):
            edit.put(key, inner or value, entry.places[key])
    return edit


def without_a_tables_firms(data: Placed) -> Placed:
    """They go with their table, when another takes its place."""
    data = Placed(data)
    if isinstance(firms := data.get("firms"), Placed):
        data["firms"] = _edited(firms)
    return data


def _without_firms_of(origin: RowPlace, data: Placed) -> Placed:
    """Return the data without the firms that this one table gave."""
    data = Placed(data)
    if isinstance(firms := data.get("firms"), Placed):
        data["firms"] = kept = Placed()
        for name, place in firms.places.items():
            if name in firms and getattr(place, "reading", None) is not origin.reading:
                kept.put(name, firms[name], place)
    return data


def _is_a_table(value: Any) -> bool:
    return isinstance(value.get("file") if isinstance(value, dict) else value, str)


def _entries(key: str, written: Any, place: Place, read: Reader) -> list[Placed]:
    if isinstance(written, str):
        name, written = written, Placed()
        written.put("file", name, place)
    mistakes = Mistakes(written, place)
    spec: EntriesSpec = mistakes.validated(EntriesSpec)
    mistakes.raise_any()
    return entries_of(read(spec.file, written.places["file"], key), key, spec, written)


def _gather_firms(data: Placed, entries: Iterable[tuple[str, Placed]], key: str) -> None:
    """Make firms from their column. A unit that the scenario gives to a firm stays in that."""
    written = data.get("firms")
    firms = Placed(written if isinstance(written, dict) else None)
    taken, own = {str(unit) for units in firms.values() for unit in as_list(units)}, set(firms)
    for name, entry in entries:
        firm = entry.pop("firm", None)
        if firm and name not in taken and (firm not in own or key == STORAGE):
            firms.put(
                firm,
                [*as_list(firms.get(firm)), name],
                firms.places.get(firm, entry.places["firm"]),
            )
    if firms:
        data.put("firms", firms, data.places.get("firms", data.places[key]))
