"""The other scenarios that one names: that of its reference price, and that before a merger."""

from dataclasses import replace
from pathlib import Path

from bidadj.errors import InputError
from bidadj.formats.placed_yaml import Place, Placed
from bidadj.scenario.sources.layers import layers_in
from bidadj.scenario.sources.source import BEFORE, OF_ONE_SIDE, Override, Source
from bidadj.scenario.sources.variants import VARIANT, VARIANTS, changes_of

# These may name firms, and so they too are of one side of a merger.
NAME_FIRMS = ("equilibrium.firms", "equilibrium.grids", "equilibrium.conjecture")


def named_source(source: Source, name: str, place: Place, key: str) -> Source:
    """Return the scenario in a file that this one names. The file is read only once."""
    file = source.read_scenario(name, place, key)
    if (path := Path(file.name)) not in source.others:
        mistakes: list[str] = []
        data = layers_in(file, path, [], mistakes)
        if mistakes:
            raise InputError("\n".join(mistakes))
        source.others[path] = data
    return _beside(source, source.others[path], Place(file.name))


def source_before(source: Source) -> Source | None:
    """Return the scenario before a merger, with each override that is meant for both sides."""
    keys = {path.partition(".")[0] for path, _, _ in source.overrides}
    if isinstance(name := source.data.get(BEFORE), str) and "firms_before" not in keys:
        before = named_source(source, name, source.data.places[BEFORE], BEFORE)
    elif source.before is not None and not keys & {BEFORE, "firms_before"}:
        before = _beside(source, source.before, source.place)
    else:
        return None
    return before.changed(_for_both_sides(source.overrides, before.data))


def _for_both_sides(overrides: tuple[Override, ...], earlier: Placed) -> list[Override]:
    """Leave out what changes ownership, and any variant that only the later scenario has."""
    changes: list[Override] = []
    for path, value, place in overrides:
        if path != VARIANT:
            changes.append((path, value, place))
        elif str(value) in (earlier.get(VARIANTS) or ()):
            changes += changes_of(earlier, value, place)
    return [
        change
        for change in changes
        if change[0].partition(".")[0] not in OF_ONE_SIDE and not change[0].startswith(NAME_FIRMS)
    ]


def _beside(source: Source, data: Placed, place: Place) -> Source:
    """Return another scenario, which shares this one's files and has no merger of its own."""
    data = Placed(data)
    for key in (BEFORE, "firms_before"):
        data.pop(key, None)
    if data.get("name") is None:
        data.put("name", "other", place)
    return replace(source, data=data, place=place, before=None, overrides=())
