"""A market as editable records. Cases and scenarios both become one, and events change it."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from bidadj.model.arrays import Vector
from bidadj.model.costs import Cost, Costs
from bidadj.model.market import Market
from bidadj.model.network import Network, NetworkModel
from bidadj.model.units import Units
from bidadj.scenario.schema.grid import CostSpec, GeneratorChange
from bidadj.words import counted, listed


@dataclass(frozen=True)
class Line:
    """Angles are in radians, and the reactance is per unit of the market's base power."""

    source: str
    target: str
    limit: float = math.inf
    reactance: float = 0.0
    shift: float = 0.0
    least_angle: float = -math.inf
    greatest_angle: float = math.inf
    online: bool = True
    least_flow: float = -math.inf
    greatest_flow: float = math.inf
    is_dc: bool = False  # so the ISO sets its flow
    fixed_loss: float = 0.0  # of a DC line, at its target

    def scaled(self, factor: float) -> "Line":
        """Return the line with its limits multiplied."""
        least, greatest = factor * self.least_flow, factor * self.greatest_flow
        return replace(self, limit=factor * self.limit, least_flow=least, greatest_flow=greatest)

    def flow_bounds(self, model: NetworkModel, base: float) -> tuple[float, float]:
        """Under the dc model, limits on the angle across a line are limits on its flow."""
        least, greatest = max(self.least_flow, -self.limit), min(self.greatest_flow, self.limit)
        if model == "transport" or self.reactance == 0 or self.is_dc:
            return least, greatest
        angles = self.least_angle, self.greatest_angle
        lower, upper = sorted(base * (angle - self.shift) / self.reactance for angle in angles)
        return max(lower, least), min(upper, greatest)


@dataclass(frozen=True)
class FuelUse:
    """What a generator burns and emits, for each unit of its output."""

    heat_rate: float = 0.0
    price: float | None = None  # of a unit of fuel; with none, its own cost includes its fuel
    priced_as: str | None = None  # the fuel that has this price, unless it is the generator's own
    emissions: float = 0.0


@dataclass(frozen=True)
class Generator:
    bus: str
    cost: Cost = field(default_factory=Cost)
    minimum: float = 0.0
    maximum: float = math.inf
    online: bool = True
    fuel: FuelUse = FuelUse()

    def changed(self, change: GeneratorChange) -> "Generator":
        """Raises ValueError if the change does not fit this generator."""
        maximum = self.maximum
        if change.cost and change.cost.steps:
            maximum = sum(size for size, _ in change.cost.steps)
        new = Generator(
            self.bus,
            _changed_cost(self.cost, change.cost) if change.cost else self.cost,
            self.minimum if change.min is None else change.min,
            maximum if change.highest_max is None else change.highest_max,
            self.online if change.online is None else change.online,
            self.fuel,
        )
        if new.minimum > new.maximum:
            raise ValueError(f"has min {new.minimum:g} above max {new.maximum:g}. Set both")
        return new

    def share(self, parts: int) -> "Generator":
        """Make one of `parts` equal rivals that together cost the same: f(parts · x) / parts."""
        cost = Cost(
            self.cost.quadratic * parts,
            self.cost.slopes,
            tuple(intercept / parts for intercept in self.cost.intercepts),
            tuple(kink / parts for kink in self.cost.kinks),
            self.cost.is_in_steps,
        )
        return replace(self, cost=cost, minimum=self.minimum / parts, maximum=self.maximum / parts)


def _changed_cost(cost: Cost, change: CostSpec) -> Cost:
    """A coefficient that is not given keeps its value."""
    if change.steps is not None:
        return Cost.of_steps(change.steps)
    if change.points is not None:
        return Cost.through(change.points)
    if cost.kinks and (change.a is None or change.c is None):
        raise ValueError(
            "changes one coefficient of a piecewise cost. Give both a and c, or steps, or points"
        )
    constant = 0.0 if cost.kinks else cost.intercepts[0]
    return Cost(
        cost.quadratic if change.a is None else change.a,
        (cost.slopes[0] if change.c is None else change.c,),
        (constant if change.constant is None else change.constant,),
    )


@dataclass(frozen=True)
class DcLines:
    """Those of a case. They join its lines only if they are switched on."""

    rows: int = 0
    are_on: bool = False
    lines: dict[str, Line] = field(default_factory=dict)
    fault: str | None = None  # why they cannot be switched on

    def hint(self) -> str:
        """Return a sentence for an error that they might explain."""
        if self.are_on or not (self.lines or self.fault):
            return ""
        ends = listed(
            (f"from bus {each.source} to {each.target}" for each in self.lines.values()), 4
        )
        which = counted(len(self.lines) or self.rows, "DC line") + (f" ({ends})" if ends else "")
        return f" The case has {which}, left out unless network.dc_lines is true."


@dataclass(frozen=True)
class LeftOut:
    """The parts of a case that no scenario can switch on."""

    counts: dict[str, int] = field(default_factory=dict)  # by what they count
    others: tuple[str, ...] = ()


@dataclass
class EditableMarket:
    loads: dict[str, float]  # has every bus
    lines: dict[str, Line]
    generators: dict[str, Generator]
    base_power: float = 1.0
    notes: tuple[str, ...] = ()
    split_from: tuple[str, ...] = ()  # the generators whose parts these are, if they are split
    stores: tuple[str, ...] = ()  # the last of the generators
    # Only from a case:
    left_out: LeftOut = field(default_factory=LeftOut)
    gen_names: tuple[str, ...] = ()
    gen_rows: int = 0
    dc_lines: DcLines = field(default_factory=DcLines)
    regions: dict[str, list[str]] = field(default_factory=dict)  # the buses of "area 1", "zone 2"

    def copy(self) -> "EditableMarket":
        return replace(
            self, loads=dict(self.loads), lines=dict(self.lines), generators=dict(self.generators)
        )

    def fixed_losses(self) -> Vector:
        """Return what DC lines lose at each bus."""
        losses = dict.fromkeys(self.loads, 0.0)
        for line in self.lines.values():
            losses[line.target] += line.fixed_loss if line.online else 0.0
        return np.array([*losses.values()])

    def scale_loads(self, factor: float) -> None:
        self.loads = {bus: factor * load for bus, load in self.loads.items()}

    def market(self, model: NetworkModel) -> Market:
        """Make the market, with each unit a firm of its own, and without the fixed losses."""
        index = {bus: position for position, bus in enumerate(self.loads)}
        generators = [
            each if each.online else Generator(each.bus, maximum=0.0, online=False)
            for each in self.generators.values()
        ]
        units = Units(
            names=tuple(self.generators),
            buses=np.array([index[each.bus] for each in generators], dtype=np.int64),
            costs=Costs.stack([each.cost for each in generators]),
            minimum=np.array([each.minimum for each in generators], dtype=float),
            maximum=np.array([each.maximum for each in generators], dtype=float),
            online=np.array([each.online for each in generators]),
            firms=tuple(self.generators),
            owners=np.arange(len(generators)),
            emissions=np.array([each.fuel.emissions for each in generators], dtype=float),
            stores=np.arange(len(generators) - len(self.stores), len(generators)),
        )
        loads = np.array(list(self.loads.values()), dtype=float)
        return Market(self._network(model, index), loads, units)

    def _network(self, model: NetworkModel, index: dict[str, int]) -> Network:
        lines = {name: line for name, line in self.lines.items() if line.online}
        bounds = [line.flow_bounds(model, self.base_power) for line in lines.values()]
        is_dc_line = np.array([line.is_dc for line in lines.values()], dtype=bool)
        reactances = np.array([line.reactance for line in lines.values()], dtype=float)
        lower, upper = np.array(bounds, dtype=float).reshape(-1, 2).T.copy()
        return Network(
            model,
            tuple(self.loads),
            tuple(lines),
            np.array([index[line.source] for line in lines.values()], dtype=np.int64),
            np.array([index[line.target] for line in lines.values()], dtype=np.int64),
            lower,
            upper,
            np.where(is_dc_line, 0, reactances / self.base_power),
            np.array([line.shift for line in lines.values()], dtype=float),
            is_dc_line & (model == "dc"),
        )
