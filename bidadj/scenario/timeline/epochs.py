"""A scenario's events, applied in order: the market from each one to the next."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from bidadj.model.arrays import Indices, Mask, Vector, names_where
from bidadj.model.costs import Cost
from bidadj.model.cutting import USUAL_STEPS
from bidadj.model.market import Market
from bidadj.scenario.checks.mistakes import Mistakes, Path
from bidadj.scenario.schema.grid import EventSpec
from bidadj.scenario.schema.spec import Spec
from bidadj.scenario.timeline.drivers import Drivers
from bidadj.scenario.timeline.editable_market import EditableMarket
from bidadj.scenario.timeline.opening import changed_line, find_line
from bidadj.words import named


@dataclass(frozen=True, eq=False)
class Epoch:
    """The market from one event to the next, before any row of a profile, fuel or carbon.

    An event outlasts the rows: they keep its `load_scale`, and leave alone what it has set.
    """

    start: int
    market: Market
    fixed_losses: Vector
    row_factor: float
    fixed: dict[str, Mask]  # the "loads", and the generators' "max" and "cost", that events set
    steps: Indices  # by generator: how many it would offer, if the format has steps


def epochs_of(spec: Spec, editable: EditableMarket, mistakes: Mistakes) -> list[Epoch]:
    """Events of the same iteration apply in the order listed."""
    listed = sorted(enumerate(spec.events), key=lambda entry: entry[1].at)
    by_start: dict[int, list[tuple[int, EventSpec]]] = {1: []}
    by_start |= {at: [*group] for at, group in groupby(listed, lambda entry: entry[1].at)}
    epochs, row_factor = [], spec.network.load_scale
    is_set: dict[str, set[str | None]] = {"loads": set(), "max": set(), "cost": set()}
    for start, events in by_start.items():
        for position, event in events:
            _apply(editable, event, ("events", position), mistakes)
            row_factor *= 1 if event.load_scale is None else event.load_scale
            is_set["loads"].update(event.loads or ())
            if event.max is not None or (event.cost and event.cost.steps):
                is_set["max"].add(event.generator)
            if event.cost and (event.cost.c is not None or event.cost.points or event.cost.steps):
                is_set["cost"].add(event.generator)
        fixed = {
            key: np.array([name in is_set[key] for name in names])
            for key, names in (
                ("loads", editable.loads),
                ("max", editable.generators),
                ("cost", editable.generators),
            )
        }
        market = editable.market(spec.network.model or "transport")
        if spec.network.no_load_costs is False:
            costs = market.units.costs.without_constants()
            market = replace(market, units=replace(market.units, costs=costs))
        steps = np.array([_steps(each.cost, spec) for each in editable.generators.values()])
        epochs.append(Epoch(start, market, editable.fixed_losses(), row_factor, fixed, steps))
    return epochs


def _steps(cost: Cost, spec: Spec) -> int:
    if cost.kinks or cost.is_in_steps:
        return len(cost.slopes)
    return spec.market.steps or (USUAL_STEPS if cost.quadratic else 1)


def _apply(editable: EditableMarket, event: EventSpec, path: Path, mistakes: Mistakes) -> None:
    if event.load_scale is not None:
        editable.scale_loads(event.load_scale)
    editable.loads |= event.loads or {}
    if name := event.generator:
        try:
            editable.generators[name] = editable.generators[name].changed(event)
        except ValueError as error:
            mistakes.add(path, str(error))
    if event.line and (name := find_line(editable, event.line, (*path, "line"), mistakes)):
        editable.lines[name] = changed_line(editable.lines[name], event)


def notes_on_loads_taken_over(epochs: list[Epoch], drivers: Drivers) -> list[str]:
    notes, is_left = [], drivers.driven_loads
    for epoch in epochs:
        if buses := names_where(epoch.market.network.buses, is_left & epoch.fixed["loads"]):
            notes.append(
                f"from iteration {epoch.start:,}, an event sets the load at {named('bus', buses)}, "
                "in place of the profile"
            )
        is_left = is_left & ~epoch.fixed["loads"]
    return notes
