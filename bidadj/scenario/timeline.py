"""From a valid scenario to its markets: the opening one, and one after each change."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

from bidadj.formats.profile_csv import Profile
from bidadj.model.market import Market
from bidadj.scenario.editable_market import EditableMarket, Generator, Line
from bidadj.scenario.market_rules import under_rules
from bidadj.scenario.mistakes import Mistakes, Path
from bidadj.scenario.name_checks import split_names
from bidadj.scenario.overrides import line_names
from bidadj.scenario.schema import EventSpec, LineSpec, Spec
from bidadj.words import counted, listed, named, shortened, suggestion

MOST_STRETCHES = 100_000


@dataclass(frozen=True, eq=False)
class Timeline:
    markets: dict[int, Market]  # by the iteration in which each takes effect
    notes: tuple[str, ...]
    elasticity: float | None  # needs each market's optimum, so it is applied with that

    @property
    def opening(self) -> Market:
        return self.markets[1]

    def span(self, position: int, iterations: int) -> tuple[int, int]:
        """The first and the last iteration of the stretch at this position."""
        starts = self._starts
        return starts[position], starts[position + 1] - 1 if position + 1 < len(
            starts
        ) else iterations

    @cached_property
    def _starts(self) -> list[int]:
        return list(self.markets)


def opening_market(
    spec: Spec, case: EditableMarket | None, buses: list[str], mistakes: Mistakes
) -> EditableMarket:
    """The case or the listed market; then the scenario's changes; then its scales and split."""
    network = spec.network
    editable = case.copy() if case else EditableMarket(dict.fromkeys(buses, 0.0), {}, {})
    editable.loads |= spec.loads
    if case and not network.generator_limits:
        _drop_limits(editable)
    for position, entry in enumerate(spec.generators):
        name = str(entry.name)
        generator = editable.generators.get(name) or Generator(str(entry.bus))
        try:
            editable.generators[name] = replace(
                generator.changed(entry), bus=entry.bus or generator.bus
            )
        except ValueError as error:
            mistakes.add(("generators", position), str(error))
    if not case and not network.generator_limits:
        _drop_limits(editable)
    names = line_names((line.name, line.source, line.target) for line in network.lines)
    for position, (name, line) in enumerate(zip(names, network.lines, strict=True)):
        if case:
            _edit_line(editable, line, ("network", "lines", position), mistakes)
        else:
            editable.lines[name] = _changed_line(Line(str(line.source), str(line.target)), line)

    editable.scale_loads(network.load_scale)
    if network.limit_scale != 1:
        for name, old in editable.lines.items():
            editable.lines[name] = replace(old, limit=old.limit * network.limit_scale)
    mentioned = {event.generator for event in spec.events}
    mentioned |= {
        part for each in spec.generators for part in split_names(str(each.name), network.split)
    }
    editable.generators = {
        part: generator.share(network.split)
        for name, generator in editable.generators.items()
        for part in split_names(name, network.split)
        if generator.online or part in mentioned
    }
    if not editable.generators:
        mistakes.add(("network", "case"), "has no generator in service. Switch one on")
    return editable


def _drop_limits(editable: EditableMarket) -> None:
    """Condensers and dispatchable loads keep theirs, or they would turn into free power."""
    for name, generator in editable.generators.items():
        if generator.maximum > 0:
            editable.generators[name] = Generator(
                generator.bus, generator.cost, online=generator.online
            )


def _changed_line(line: Line, change: LineSpec | EventSpec) -> Line:
    given: dict[str, Any] = change.model_dump(
        include={"limit", "reactance", "online"}, exclude_none=True
    )
    return replace(line, **given)


def _find_line(editable: EditableMarket, name: str, path: Path, mistakes: Mistakes) -> str | None:
    """A line by its name, written either way round."""
    ends, mark, number = name.partition("#")
    for written in (name, "-".join(ends.split("-")[::-1]) + mark + number):
        if written in editable.lines:
            return written
    mistakes.add(
        path, f"names no line: there is no {shortened(name)}. {suggestion(name, editable.lines)}"
    )
    return None


def _edit_line(editable: EditableMarket, change: LineSpec, path: Path, mistakes: Mistakes) -> None:
    """Change one of a case's lines, or add one that has its ends and a reactance."""
    ends = {change.source, change.target}
    between = [name for name, line in editable.lines.items() if {line.source, line.target} == ends]
    is_new = change.name not in editable.lines if change.name else not between
    name = change.name or f"{change.source}-{change.target}"
    if (
        is_new
        and change.source
        and change.target
        and len(ends) == 2
        and change.reactance is not None
    ):
        editable.lines[name] = _changed_line(Line(change.source, change.target), change)
        editable.notes += (f"line {name} is added to the case",)
    elif not change.name and len(between) > 1:
        mistakes.add(path, f"could be {listed(between, last='or')}. Give its name")
    elif found := _find_line(editable, name, path, mistakes):
        if ends != {None} and found not in between:
            mistakes.add(path, "has other ends in the case. Remove from and to")
        editable.lines[found] = _changed_line(editable.lines[found], change)


def build_timeline(
    spec: Spec, editable: EditableMarket, profile: Profile | None, mistakes: Mistakes
) -> Timeline:
    """Within an iteration the profile's row comes first, then the events as listed."""
    last, notes = spec.stop.iterations, list(editable.notes)
    changes = [(event.at, 1, position) for position, event in enumerate(spec.events)]
    if profile and spec.load_profile:
        hold, needed = spec.load_profile.hold, math.ceil(last / spec.load_profile.hold)
        rows = needed if spec.load_profile.repeat else min(needed, len(profile))
        if rows > MOST_STRETCHES:
            mistakes.add(
                ("load_profile",), f"changes more than {MOST_STRETCHES:,} times. Raise hold"
            )
            mistakes.raise_any()
        changes += [(1 + row * hold, 0, row % len(profile)) for row in range(rows)]
        if rows < len(profile):
            notes.append(f"the run ends in row {rows:,} of the profile's {len(profile):,}")
    if late := sum(event.at > last for event in spec.events):
        notes.append(f"the run ends before {counted(late, 'event')}")

    markets, scale = {}, 1.0
    # An event stays, so later rows keep its factor, and leave alone the loads that it set.
    row_factor, set_by_events = spec.network.load_scale, set[str]()
    for at, group in groupby(sorted([(1, -1, 0), *changes]), key=lambda change: change[0]):
        for _, source, position in group:
            if source == 1:
                event = spec.events[position]
                _apply(editable, event, ("events", position), mistakes)
                if event.load_scale is not None:
                    row_factor *= event.load_scale
                given = [bus for bus in event.loads or () if bus not in set_by_events]
                set_by_events.update(given)
                if profile and (taken := [bus for bus in given if bus in profile[0].loads]):
                    notes.append(
                        f"from iteration {at:,}, an event sets the load at {named('bus', taken)}, "
                        "in place of the profile"
                    )
            elif source == 0 and profile:
                scale = profile[position].scale
                for bus, load in profile[position].loads.items():
                    if bus not in set_by_events:
                        editable.loads[bus] = load * row_factor
        if at <= last:
            markets[at] = under_rules(
                editable.market(spec.network.model or "transport", scale), spec
            )
            if not markets[at].online.any():
                mistakes.add(("generators",), f"has none online in iteration {at}. Keep one on")
    return Timeline(markets, tuple(notes), spec.market.elasticity)


def _apply(editable: EditableMarket, event: EventSpec, path: Path, mistakes: Mistakes) -> None:
    if event.load_scale is not None:
        editable.scale_loads(event.load_scale)
    editable.loads |= event.loads or {}
    if event.generator:
        try:
            editable.generators[event.generator] = editable.generators[event.generator].changed(
                event
            )
        except ValueError as error:
            mistakes.add(path, str(error))
    if event.line and (name := _find_line(editable, event.line, (*path, "line"), mistakes)):
        editable.lines[name] = _changed_line(editable.lines[name], event)
