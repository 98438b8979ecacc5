"""A scenario's data with its tables of generators and lines read as entries."""

from collections.abc import Callable
from typing import Any

from bidadj.formats.files import File
from bidadj.formats.placed_yaml import Place, Placed
from bidadj.formats.table_keys import EntriesSpec
from bidadj.game.parameters import as_list
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.sources.overrides import assigned, item_names, merged
from bidadj.scenario.sources.table_entries import GENERATORS, LINES, RowPlace, entries_of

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
        _gather_firms(data)
    return data


def with_change(data: Placed, path: str, value: Any, place: Place, read: Reader) -> Placed:
    """Set the value at a path. At generators.file and its like, that table is read again.

    Whatever the scenario had changed in the table's entries is then changed in the new ones.
    """
    for key in (GENERATORS, LINES):
        inner = path.removeprefix(f"{key}.")
        is_of_the_table = inner != path and inner.partition(".")[0] in EntriesSpec.model_fields
        if is_of_the_table and (origin := origin_of(data, key)):
            edits, entries, own_key = Placed(), _at(data, key), key.rpartition(".")[2]
            for name, entry in zip(item_names(own_key, entries), entries, strict=True):
                if edit := _edited(entry):
                    edits.put(name, edit, next(iter(edit.places.values())))
            written = assigned(origin.written, inner, value, place, "table")
            data = with_tables_read(assigned(data, key, written, place), read)
            return assigned(data, key, merged(_at(data, key), edits, own_key), place)
    return with_tables_read(assigned(data, path, value, place), read)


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


def _gather_firms(data: Placed) -> None:
    """Make firms from their column. A unit that the scenario gives to a firm stays in that."""
    entries, written = data[GENERATORS], data.get("firms")
    firms = Placed(written if isinstance(written, dict) else None)
    taken, own = {str(unit) for units in firms.values() for unit in as_list(units)}, set(firms)
    for name, entry in zip(item_names(GENERATORS, entries), entries, strict=True):
        firm = entry.pop("firm", None)
        if firm and name not in taken and firm not in own:
            if firm not in firms:
                firms.put(firm, [], entry.places["firm"])
            firms[firm].append(name)
    if firms:
        data.put("firms", firms, data.places.get("firms", data.places[GENERATORS]))
