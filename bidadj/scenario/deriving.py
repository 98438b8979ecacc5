"""Scenarios that are derived from another. Its files are not read again, nor its markets built."""

from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from bidadj.errors import InputError
from bidadj.scenario.checks.equilibrium import check_equilibrium_keys
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.firms import Firms
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.schema.study import EquilibriumSpec
from bidadj.scenario.sources.source import Override


def to_the_end(scenario: Scenario) -> Scenario:
    """Return the scenario with every row of its profile or book, however short a run would be."""
    timeline = scenario.timeline
    if not timeline.periods or not timeline.ends_early:
        return scenario
    try:
        whole = timeline.until(timeline.hold * len(timeline.periods), _mistakes(scenario))
    except InputError as error:
        note = f"the later rows are left out: {error}".rstrip(".")
        return replace(scenario, notes=(*scenario.notes, note))
    others = [note for note in scenario.notes if note not in timeline.notes]
    return replace(scenario, timeline=whole, notes=(*whole.notes, *others))


def with_firms(scenario: Scenario, firms: Firms, contracted: list[str]) -> Scenario:
    """Return the scenario with its units in these firms. Only the `contracted` keep a contract."""
    contracts = {firm: (scenario.spec.contracts or {})[firm] for firm in contracted}
    return _under(scenario, {"firms": firms, "contracts": contracts})


def with_floor(scenario: Scenario, floor: float) -> Scenario:
    """Return the scenario with another floor on bids, to which its demand curves then reach."""
    return _under(
        scenario, {"market": scenario.spec.market.model_copy(update={"price_floor": floor})}
    )


def _under(scenario: Scenario, keys: dict[str, Any]) -> Scenario:
    spec = scenario.spec.model_copy(update=keys)
    return replace(scenario, spec=spec, timeline=scenario.timeline.under(spec, _mistakes(scenario)))


class _Asked(BaseModel):
    equilibrium: EquilibriumSpec


def with_equilibrium_keys(scenario: Scenario, changes: list[Override]) -> Scenario:
    """Return the scenario with other keys under `equilibrium`, which change no market."""
    changed = replace(scenario, source=scenario.source.changed(changes))
    mistakes = _mistakes(changed)
    if asked := mistakes.validated(_Asked):
        market = scenario.timeline.opening_in_steps
        check_equilibrium_keys(asked.equilibrium, scenario.firms, market, mistakes)
    mistakes.raise_any()
    return replace(changed, spec=scenario.spec.model_copy(update=vars(asked)))


def _mistakes(scenario: Scenario) -> Mistakes:
    return Mistakes(scenario.source.data, scenario.source.place)
