"""Scenarios that are derived from another. Its files are not read again, nor its markets built."""

import contextlib
from dataclasses import replace
from functools import lru_cache
from typing import Any

from pydantic import BaseModel

from bidadj.errors import InputError
from bidadj.formats.placed_yaml import Place, Placed
from bidadj.scenario.checks.equilibrium import check_equilibrium_keys
from bidadj.scenario.checks.links import check_links_in_a_run
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.firms import Firms
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.schema.study import EquilibriumSpec
from bidadj.scenario.sources.source import Override
from bidadj.scenario.timeline.one_window import in_one_window
from bidadj.scenario.timeline.reference import Reference
from bidadj.scenario.timeline.timeline import Timeline

TIMELINES_KEPT = 16
MOST_LINKED_BIDS = 100_000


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


def as_played(scenario: Scenario) -> Scenario:
    """Return the scenario as a run plays it: if its periods are linked, with all in one market."""
    spec, timeline = scenario.spec, scenario.timeline
    if not timeline.linking:
        return scenario
    mistakes, bids = _mistakes(scenario), len(timeline) * int(timeline.steps.sum())
    check_links_in_a_run(spec, mistakes)
    if bids > MOST_LINKED_BIDS:
        raise InputError(
            f"a run plays all linked periods as one window, and these {len(timeline):,} would need "
            f"{bids:,} bids, over the limit of {MOST_LINKED_BIDS:,}. Pick fewer periods, or use "
            "bidadj opf, which clears them window by window."
        )
    notes = scenario.notes
    if len(timeline.windows) > 1:
        notes += (
            f"a run plays all {len(timeline):,} periods as one window, so its optimum may cost "
            "less than that of opf, which keeps to horizon",
        )
    return replace(scenario, timeline=in_one_window(timeline, spec.stop.iterations), notes=notes)


def with_demand_of(scenario: Scenario, base: Scenario) -> Scenario:
    """Return the scenario with its demand curves through the base's reference prices.

    Raises ValueError, which names what the base lacks, if it has no price for some load.
    """
    if isinstance(price := base.timeline.reference, float):
        market = scenario.spec.market.model_copy(update={"reference_price": price})
        spec = scenario.spec.model_copy(update={"market": market})
        return replace(scenario, spec=spec, timeline=referring(scenario.timeline, price))
    base = base.reference or base
    reference = _reference(base.timeline, scenario.timeline.iterations)
    if lacking := reference.lacks(scenario.timeline):
        raise ValueError(lacking)
    return replace(scenario, timeline=referring(scenario.timeline, reference), reference=base)


def holding_demand(scenario: Scenario, base: Scenario) -> Scenario:
    """Give a scenario that is compared with a base the same demand, unless it names its own."""
    market = scenario.spec.market
    if not market.elasticity or market.reference_price or scenario.timeline is base.timeline:
        return scenario
    try:
        return with_demand_of(scenario, base)
    except ValueError as lacking:
        note = f"the base has no {lacking}, so demand curves there run through their own prices"
        return replace(scenario, notes=(*scenario.notes, note))


@lru_cache(maxsize=TIMELINES_KEPT)
def referring(timeline: Timeline, reference: Reference | float) -> Timeline:
    """Return the timeline with this reference. The runs of a sweep share it, and its optima."""
    return replace(timeline, reference=reference)


@lru_cache(maxsize=4)
def _reference(timeline: Timeline, iterations: int) -> Reference:
    """Make a reference that reaches this iteration and its own last row, if it can."""
    for last in (max(iterations, timeline.hold * len(timeline.periods or ())), iterations):
        if last > timeline.iterations:
            with contextlib.suppress(InputError):
                return Reference(timeline.until(last, Mistakes(Placed(), Place("the base"))))
    return Reference(timeline)


def with_firms(scenario: Scenario, firms: Firms, contracted: list[str]) -> Scenario:
    """Return the scenario with its units in these firms. Only the `contracted` keep a contract."""
    contracts = {firm: (scenario.spec.contracts or {})[firm] for firm in contracted}
    return _under(scenario, {"firms": firms, "contracts": contracts, "firms_before": None})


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
