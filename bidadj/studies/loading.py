"""Loading a scenario with every check that needs no solver."""

from collections.abc import Iterable, Mapping
from typing import Any

from bidadj.formats.placed_yaml import Place
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.sources.extends import PathLike, read_scenario
from bidadj.studies.run.expectations import check_paths

ScenarioLike = Scenario | PathLike | Mapping[str, Any]


def load(
    source: PathLike | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    plugins: Iterable[PathLike] = (),
) -> Scenario:
    """Read a YAML file, a MATPOWER file, an installed case's name, or a mapping of scenario keys.

    `overrides` maps dotted keys to values, as `--set` does: {"loads.9": 1}.
    """
    changes = [(key, value, Place("overrides")) for key, value in (overrides or {}).items()]
    return check_paths(read_scenario(source, changes, plugins))


def loaded(scenario: ScenarioLike) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load(scenario)
