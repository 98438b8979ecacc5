"""From a path, a case's name or a mapping to a scenario, following `extends`."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bidadj.errors import InputError
from bidadj.formats.files import File, read_file
from bidadj.formats.installed_cases import CASE_SUFFIXES, require_own_format
from bidadj.formats.placed_yaml import MOST_MEGABYTES, Parser, Place, Placed
from bidadj.scenario.firms import without_removed_firms
from bidadj.scenario.resolving import resolve
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.schema.spec import Spec
from bidadj.scenario.schema.study import SweepSpec
from bidadj.scenario.sources.from_frames import Converter
from bidadj.scenario.sources.from_tables import (
    origin_of,
    with_tables_read,
    without_a_tables_firms,
)
from bidadj.scenario.sources.overrides import merged, placed
from bidadj.scenario.sources.plugins import read_plugin
from bidadj.scenario.sources.source import AS_WRITTEN, Override, Source
from bidadj.scenario.sources.table_entries import GENERATORS
from bidadj.scenario.sources.upgrade import upgrade_saved

MOST_EXTENDS = 50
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
        data = _extended(placed(keys, place), [], mistakes, converter.files)
    else:
        path = Path(source)
        place, name = Place(str(path)), _printable(path.stem)
        data = _read(path, [], mistakes)
    if data.get("name") is None:
        data.put("name", name, place)
    files = tuple(read_plugin(Path(plugin)) for plugin in plugins)
    changed = Source(data, place, files, converter.files).changed(overrides)
    return resolve(changed.without_tables(), mistakes)


def _printable(stem: str) -> str:
    text = os.fsencode(stem).decode(errors="replace")
    return (
        "".join(letter if letter.isprintable() else "_" for letter in text).strip()[:200]
        or "scenario"
    )


def _read(path: Path, chain: list[Path], mistakes: list[str]) -> Placed:
    is_name = len(path.parts) == 1 and not path.suffix and not os.path.exists(path)  # noqa: PTH110
    if is_name or path.suffix.lower() in CASE_SUFFIXES:
        return placed({"network": {"case": str(path)}}, Place(str(path)))
    require_own_format(path)
    text = read_file(path, MOST_MEGABYTES).text()
    parsed = Parser(text, Place(str(path), path.parent))
    if not isinstance(parsed.data, Placed):
        what = "is empty" if parsed.data is None else "is not a mapping of keys, such as `loads:`"
        raise InputError(f"{path} {what}. `bidadj init` writes examples to start from.")
    mistakes += parsed.mistakes
    upgrade_saved(parsed.data)
    return _extended(parsed.data, [*chain, path], mistakes, {})


def _extended(
    data: Placed, chain: list[Path], mistakes: list[str], frames: dict[tuple[str, ...], File]
) -> Placed:
    """Lay the data on top of the scenario that it extends, which lends no name of its own."""
    base, has_own_firms = Placed(), "firms" in data
    data = with_tables_read(data, Source(data, Place(""), files=frames).read_table)
    if isinstance(data.get("extends"), str):
        place = data.places["extends"]
        path = place.folder / data.pop("extends")
        if not os.path.isfile(path):  # noqa: PTH113
            raise InputError(f"{place}: extends names {path}, which is not a file. Mend the path.")
        if any(path.samefile(other) for other in chain):
            loop = " → ".join(str(each) for each in [*chain, path][-5:])
            raise InputError(f"{place}: extends forms a loop ({loop}). Remove one of the links.")
        if len(chain) >= MOST_EXTENDS:
            raise InputError(
                f"{place}: extends forms a chain of more than {MOST_EXTENDS} files, the limit. "
                "Merge some of them."
            )
        base = _read(path, chain, mistakes)
        for own in ("name", *AS_WRITTEN):
            base.pop(own, None)
        if has_own_firms and "firms_before" not in data:
            before = without_removed_firms(base).get("firms") or Placed()
            data.put("firms_before", before, data.places["firms"])
            base.pop("firms_before", None)
        if origin_of(data, GENERATORS):
            base = without_a_tables_firms(base)
    result = merged(base, _with_vary(data))
    for key in [key for key, value in result.items() if value is None and key in Spec.model_fields]:
        del result[key]  # an empty key goes back to its default
    return result


def _with_vary(data: Placed) -> Placed:
    """Accept `sweep: {loads.9: …}` for `sweep: {vary: {loads.9: …}}`."""
    sweep = data.get("sweep")
    if isinstance(sweep, Placed) and isinstance(vary := sweep.get("vary", Placed()), Placed):
        for key in list(sweep):
            if key not in SweepSpec.model_fields and key.partition(".")[0] in Spec.model_fields:
                vary.put(key, sweep.pop(key), sweep.places[key])
                sweep.put("vary", vary, sweep.places[key])
    return data
