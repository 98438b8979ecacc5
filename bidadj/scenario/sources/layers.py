"""A scenario's data, laid on top of the files that it extends."""

import os
from pathlib import Path

from bidadj.errors import InputError
from bidadj.formats.files import File, read_file
from bidadj.formats.installed_cases import CASE_SUFFIXES, require_own_format
from bidadj.formats.placed_yaml import MOST_MEGABYTES, Parser, Place, Placed
from bidadj.scenario.firms import without_removed_firms
from bidadj.scenario.schema.spec import Spec
from bidadj.scenario.schema.study import SweepSpec
from bidadj.scenario.sources.from_tables import origin_of, with_tables_read, without_a_tables_firms
from bidadj.scenario.sources.overrides import merged, placed
from bidadj.scenario.sources.source import AS_WRITTEN, BEFORE, OF_ONE_SIDE, Source
from bidadj.scenario.sources.table_entries import COSTS, GENERATORS
from bidadj.scenario.sources.upgrade import upgrade_saved

MOST_EXTENDS = 50


def read_layers(path: Path, chain: list[Path], mistakes: list[str]) -> Placed:
    """Read a scenario's file, or take a case for one. `chain` has the files that led here."""
    is_name = len(path.parts) == 1 and not path.suffix and not os.path.exists(path)  # noqa: PTH110
    if is_name or path.suffix.lower() in CASE_SUFFIXES:
        return placed({"network": {"case": str(path)}}, Place(str(path)))
    require_own_format(path)
    return layers_in(read_file(path, MOST_MEGABYTES), path, chain, mistakes)


def layers_in(file: File, path: Path, chain: list[Path], mistakes: list[str]) -> Placed:
    parsed = Parser(file.text(), Place(str(path), path.parent))
    if not isinstance(parsed.data, Placed):
        what = "is empty" if parsed.data is None else "is not a mapping of keys, such as `loads:`"
        raise InputError(f"{path} {what}. `bidadj init` writes examples to start from.")
    mistakes += parsed.mistakes
    upgrade_saved(parsed.data)
    return extended(parsed.data, [*chain, path], mistakes, {})


def extended(
    data: Placed, chain: list[Path], mistakes: list[str], frames: dict[tuple[str, ...], File]
) -> Placed:
    """Lay the data on top of the scenario that it extends, which lends no name of its own."""
    base, has_own_firms = Placed(), "firms" in data
    data = with_tables_read(data, Source(data, Place(""), files=frames).read_table)
    if isinstance(data.get(BEFORE), str) and not Source(data, Place("")).is_saved:
        data[BEFORE] = _named_by(BEFORE, data, chain, mistakes)
    if isinstance(data.get("extends"), str):
        base = _named_by("extends", data, chain, mistakes)
        del data["extends"]
        _keep_the_earlier_scenario(base, data, has_own_firms)
    return _laid_on(base, data)


def _named_by(key: str, data: Placed, chain: list[Path], mistakes: list[str]) -> Placed:
    place = data.places[key]
    path = place.folder / data[key]
    if not os.path.isfile(path):  # noqa: PTH113
        raise InputError(f"{place}: {key} names {path}, which is not a file. Mend the path.")
    if any(path.samefile(other) for other in chain):
        loop = " → ".join(str(each) for each in [*chain, path][-5:])
        raise InputError(f"{place}: {key} forms a loop ({loop}). Remove one of the links.")
    if len(chain) >= MOST_EXTENDS:
        raise InputError(
            f"{place}: {key} forms a chain of more than {MOST_EXTENDS} files, the limit. "
            "Merge some of them."
        )
    other = read_layers(path, chain, mistakes)
    for own in ("name", *AS_WRITTEN):
        other.pop(own, None)
    return other


def _keep_the_earlier_scenario(base: Placed, data: Placed, has_own_firms: bool) -> None:
    """A layer with firms of its own is a merger. Any other changes both sides of an earlier one."""
    earlier = base.pop(BEFORE, None)
    if BEFORE in data or "firms_before" in data:
        if BEFORE in data:
            base.pop("firms_before", None)
    elif has_own_firms:
        base.pop("firms_before", None)
        firms = without_removed_firms(base).get("firms") or Placed()
        data.put("firms_before", firms, data.places["firms"])
        data.put(BEFORE, Placed(base), data.places["firms"])
    elif earlier:
        place, shared = base.places[BEFORE], Placed(data)
        for key in (*OF_ONE_SIDE, "variants"):
            shared.pop(key, None)
        if isinstance(earlier, str):
            base[BEFORE] = earlier
            earlier = _named_by(BEFORE, base, [], [])
            del base[BEFORE]
        data.put(BEFORE, _laid_on(earlier, shared), place)


def _laid_on(base: Placed, data: Placed) -> Placed:
    if origin_of(data, GENERATORS) or origin_of(data, COSTS):
        base = without_a_tables_firms(base)
    if origin_of(data, COSTS) and isinstance(base.get("order_book"), Placed):
        base["order_book"] = Placed(base["order_book"])
        base["order_book"].pop("costs", None)  # a table takes the place of all the earlier costs
    result = merged(base, _with_vary(data))
    if BEFORE in data:
        result[BEFORE] = data[BEFORE]  # it is whole already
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
