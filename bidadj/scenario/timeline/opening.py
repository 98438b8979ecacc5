"""The market that a scenario opens with: its case or its lists, with its changes."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from bidadj.errors import InputError
from bidadj.game.parameters import in_hour
from bidadj.model.costs import Cost
from bidadj.scenario.checks.mistakes import Mistakes, Path
from bidadj.scenario.checks.names import split_names
from bidadj.scenario.schema.grid import EventSpec, GeneratorSpec, LineSpec
from bidadj.scenario.schema.spec import Spec
from bidadj.scenario.sources.overrides import line_names
from bidadj.scenario.timeline.editable_market import EditableMarket, Generator, Line
from bidadj.scenario.timeline.fuels import fuel_use
from bidadj.words import counted, listed, shortened, suggestion

LINE_KEYS = {  # of a scenario, with the fields that they set
    **{key: key for key in ("limit", "reactance", "online")},
    "min_flow": "least_flow",
    "max_flow": "greatest_flow",
    "dc": "is_dc",
}


def opening_market(
    spec: Spec,
    case: EditableMarket | None,
    buses: list[str],
    mistakes: Mistakes,
    book_units: Mapping[str, str],
    switched_on: Collection[str],
) -> EditableMarket:
    """Make the case or the listed market; then apply the changes, the scales and the split.

    An order book's units, each with its bus, come first. A profile has some others `switched_on`.
    """
    network = spec.network
    editable = case.copy() if case else EditableMarket(dict.fromkeys(buses, 0.0), {}, {})
    editable.loads |= {bus: in_hour(load, 0) for bus, load in spec.loads.items()}
    _switch_dc_lines(editable, network.dc_lines, mistakes)
    for name in switched_on:
        editable.generators[name] = replace(editable.generators[name], online=True)
    if book_units:  # they take the place of a case's
        editable.generators = {name: Generator(bus) for name, bus in book_units.items()}
    if case and network.minimum_outputs is False:
        _drop_minimums(editable)
    if case and not network.generator_limits:
        _drop_limits(editable)
    costed_by_fuel = 0
    for position, entry in enumerate(spec.generators):
        name = str(entry.name)
        generator = editable.generators.get(name) or Generator(str(entry.bus))
        try:
            if entry.has_fuel_keys:
                is_new, is_in_the_book = name not in editable.generators, name in book_units
                generator = _with_fuel(generator, entry, spec, is_new, is_in_the_book)
                costed_by_fuel += not is_new and generator.fuel.price is not None
            editable.generators[name] = replace(
                generator.changed(entry), bus=entry.bus or generator.bus
            )
        except ValueError as error:
            mistakes.add(("generators", position), str(error))
    if costed_by_fuel:
        which = counted(costed_by_fuel, "generator")
        editable.notes += (f"a fuel price and a heat rate replace the case's cost of {which}",)
    if not case and not network.generator_limits:
        _drop_limits(editable)
    if not case and network.minimum_outputs is False:
        _drop_minimums(editable)
    names = line_names((line.name, line.source, line.target) for line in network.lines)
    for position, (name, line) in enumerate(zip(names, network.lines, strict=True)):
        if network.model == "dc" and not case and line.reactance is None and not line.dc:
            what = "has no reactance, which the dc model needs. Add one"
            mistakes.add(("network", "lines", position), what)
        elif case:
            _edit_line(editable, line, ("network", "lines", position), mistakes)
        else:
            editable.lines[name] = changed_line(Line(str(line.source), str(line.target)), line)

    if case:
        editable.notes += _note_on_what_is_left_out(editable, case)
    editable.scale_loads(network.load_scale)
    if network.limit_scale != 1:
        for name, old in editable.lines.items():
            editable.lines[name] = old.scaled(network.limit_scale)
    mentioned = {event.generator for event in spec.events}
    mentioned |= {
        part
        for each in spec.generators
        # A table of fuels or ramps may list every unit.
        if each.online is not None or not (each.has_fuel_keys or each.ramp is not None)
        for part in split_names(str(each.name), network.split)
    }
    parts = {
        part: name
        for name, generator in editable.generators.items()
        for part in split_names(name, network.split)
        if generator.online or part in mentioned
    }
    if network.split > 1:
        editable.split_from = tuple(dict.fromkeys(parts.values()))
    editable.generators = {
        part: editable.generators[name].share(network.split) for part, name in parts.items()
    }
    if not editable.generators:
        mistakes.add(("network", "case"), "has no generator in service. Switch one on")
    for store in spec.stores:
        charge, discharge = store.powers
        editable.generators[str(store.name)] = Generator(
            store.bus, minimum=-charge, maximum=discharge
        )
        editable.stores += (str(store.name),)
    return editable


def _with_fuel(
    generator: Generator, entry: GeneratorSpec, spec: Spec, is_new: bool, is_in_the_book: bool
) -> Generator:
    """Give it the entry's fuel. A case's cost includes fuel, so it gives way to a fuel price.

    Raises ValueError if the fuel does not fit this generator.
    """
    fuel = fuel_use(entry, spec.fuels or {})
    minimum = generator.minimum if entry.min is None else entry.min
    if minimum < 0 and (fuel.emissions or (fuel.heat_rate and fuel.price)):
        raise ValueError(
            "can take power, and would then give back fuel and emissions. Remove those, or set "
            "its min to 0"
        )
    if fuel.price is None:
        if is_new and not entry.cost and fuel.heat_rate:
            raise ValueError(f"has no cost. Give one, or set fuels.{entry.fuel}.price")
        return replace(generator, fuel=fuel)
    if is_in_the_book:
        raise ValueError(
            "has a fuel price, but its offers in the order book already stand for all its cost. "
            "Give it only emissions"
        )
    return replace(generator, fuel=fuel, cost=Cost())


def _switch_dc_lines(editable: EditableMarket, wanted: bool | None, mistakes: Mistakes) -> None:
    dc_lines = editable.dc_lines
    if wanted and not dc_lines.rows:
        mistakes.add(("network", "dc_lines"), "is true, but no case has any here. Remove it")
    if dc_lines.are_on if wanted is None else wanted:
        if dc_lines.fault:
            raise InputError(f"{dc_lines.fault} Or set network.dc_lines to false.")
        editable.lines |= dc_lines.lines
        editable.dc_lines = replace(dc_lines, are_on=True)
    else:
        editable.dc_lines = replace(dc_lines, are_on=False)


def _note_on_what_is_left_out(editable: EditableMarket, case: EditableMarket) -> tuple[str, ...]:
    counts = Counter(case.left_out.counts)
    for name, generator in case.generators.items():
        now = editable.generators.get(name)
        counts["offline generator"] += not generator.online and bool(now and not now.online)
    for name, line in case.lines.items():
        counts["offline line"] += not line.online and not editable.lines[name].online
    parts = [counted(count, what) for what, count in counts.items() if count]
    parts += case.left_out.others
    if editable.dc_lines.rows and not editable.dc_lines.are_on:
        parts.append(counted(editable.dc_lines.rows, "DC line"))
    return (f"left out of the case: {listed(parts)}",) if parts else ()


def _drop_minimums(editable: EditableMarket) -> None:
    for name, generator in editable.generators.items():
        editable.generators[name] = replace(generator, minimum=min(0.0, generator.minimum))


def _drop_limits(editable: EditableMarket) -> None:
    """Condensers and dispatchable loads keep theirs, or they would turn into free power."""
    for name, generator in editable.generators.items():
        if generator.maximum > 0:
            editable.generators[name] = replace(generator, minimum=0.0, maximum=math.inf)


def changed_line(line: Line, change: LineSpec | EventSpec, base_power: float = 1.0) -> Line:
    given: dict[str, Any] = change.model_dump(include=set(LINE_KEYS), exclude_none=True)
    if line.is_dc and change.limit is not None:
        line = replace(line, least_flow=-math.inf, greatest_flow=math.inf)
    line = replace(line, **{LINE_KEYS[key]: value for key, value in given.items()})
    if isinstance(change, LineSpec) and change.phase_flow is not None:
        line = replace(line, shift=-change.phase_flow * line.reactance / base_power)
    return line


def find_line(editable: EditableMarket, name: str, path: Path, mistakes: Mistakes) -> str | None:
    """Find a line by its name, written either way round."""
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
    between = [
        name
        for name, line in editable.lines.items()
        if {line.source, line.target} == ends and (change.name or not line.is_dc)
    ]
    is_new = change.name not in editable.lines if change.name else not between
    name = change.name or f"{change.source}-{change.target}"
    if (
        is_new
        and change.source
        and change.target
        and len(ends) == 2
        and (change.reactance is not None or change.dc)
    ):
        editable.lines[name] = changed_line(
            Line(change.source, change.target), change, editable.base_power
        )
        editable.notes += (f"line {name} is added to the case",)
    elif not change.name and len(between) > 1:
        mistakes.add(path, f"could be {listed(between, last='or')}. Give its name")
    elif found := find_line(editable, name, path, mistakes):
        if ends != {None} and found not in between:
            mistakes.add(path, "has other ends in the case. Remove from and to")
        editable.lines[found] = changed_line(editable.lines[found], change, editable.base_power)
