"""From a path, a case's name or a mapping to a scenario, following `extends`."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bidadj.errors import InputError
from bidadj.formats.placed_yaml import Place, Placed
from bidadj.scenario.resolving import resolve
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.sources.from_frames import Converter
from bidadj.scenario.sources.layers import extended, read_layers
from bidadj.scenario.sources.overrides import placed
from bidadj.scenario.sources.plugins import read_plugin
from bidadj.scenario.sources.source import BEFORE, Override, Source

PathLike = str | os.PathLike[str]


def read_scenario(
    source: PathLike | Mapping[str, Any], overrides: Iterable[Override], plugins: Iterable[PathLike]
) -> Scenario:
    mistakes: list[str] = []
    converter = Converter()
    overrides = [(key, converter.plain(key, value), place) for key, value, place in overrides]
    if not isinstance(source, str | os.PathLike):
        if not isinstance(keys := converter.plain("", source), dict):
            raise InputError(
                f"{type(source).__name__} is no scenario. Give a path, a name or a mapping."
            )
        place, name = Place("the scenario"), "scenario"
        data = extended(placed(keys, place), [], mistakes, converter.files)
    else:
        path = Path(source)
        place, name = Place(str(path)), _printable(path.stem)
        data = read_layers(path, [], mistakes)
    if data.get("name") is None:
        data.put("name", name, place)
    files = tuple(read_plugin(Path(plugin)) for plugin in plugins)
    before = data.pop(BEFORE) if isinstance(data.get(BEFORE), Placed) else None
    changed = Source(data, place, files, converter.files, before).changed(overrides)
    return resolve(changed.without_tables(), mistakes)


def _printable(stem: str) -> str:
    text = os.fsencode(stem).decode(errors="replace")
    return (
        "".join(letter if letter.isprintable() else "_" for letter in text).strip()[:200]
        or "scenario"
    )
