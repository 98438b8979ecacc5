"""A market as editable records. Cases and scenarios both become one, and events change it."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from bidadj.model.costs import Cost, Costs
from bidadj.model.market import Market, System
from bidadj.model.network import Network, NetworkModel
from bidadj.scenario.schema import CostSpec, GeneratorChange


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

    def flow_bounds(self, base: float) -> tuple[float, float]:
        """Under the dc model, limits on the angle across a line are limits on its flow."""
        if self.reactance == 0:
            return -self.limit, self.limit
        angles = self.least_angle, self.greatest_angle
        lower, upper = sorted(base * (angle - self.shift) / self.reactance for angle in angles)
        return max(lower, -self.limit), min(upper, self.limit)


@dataclass(frozen=True)
class Generator:
    bus: str
    cost: Cost = field(default_factory=Cost)
    minimum: float = 0.0
    maximum: float = math.inf
    online: bool = True

    def changed(self, change: GeneratorChange) -> "Generator":
        """Raises ValueError if the change does not fit this generator."""
        new = Generator(
            self.bus,
            _changed_cost(self.cost, change.cost) if change.cost else self.cost,
            self.minimum if change.min is None else change.min,
            self.maximum if change.max is None else change.max,
            self.online if change.online is None else change.online,
        )
        if new.minimum > new.maximum:
            raise ValueError(f"has min {new.minimum:g} above max {new.maximum:g}. Set both")
        return new

    def share(self, parts: int) -> "Generator":
        """One of `parts` equal rivals that together cost the same: f(parts · x) / parts."""
        cost = Cost(
            self.cost.quadratic * parts,
            self.cost.slopes,
            tuple(intercept / parts for intercept in self.cost.intercepts),
            tuple(kink / parts for kink in self.cost.kinks),
        )
        return replace(self, cost=cost, minimum=self.minimum / parts, maximum=self.maximum / parts)


def _changed_cost(cost: Cost, change: CostSpec) -> Cost:
    """A coefficient that is not given keeps its value."""
    if change.points is not None:
        return Cost.through(change.points)
    if cost.kinks and (change.a is None or change.c is None):
        raise ValueError(
            "changes one coefficient of a piecewise cost. Give both a and c, or points"
        )
    constant = 0.0 if cost.kinks else cost.intercepts[0]
    return Cost(
        cost.quadratic if change.a is None else change.a,
        (cost.slopes[0] if change.c is None else change.c,),
        (constant if change.constant is None else change.constant,),
    )


@dataclass
class EditableMarket:
    loads: dict[str, float]  # has every bus
    lines: dict[str, Line]
    generators: dict[str, Generator]
    base_power: float = 1.0
    notes: tuple[str, ...] = ()

    def copy(self) -> "EditableMarket":
        return EditableMarket(
            dict(self.loads), dict(self.lines), dict(self.generators), self.base_power, self.notes
        )

    def scale_loads(self, factor: float) -> None:
        self.loads = {bus: factor * load for bus, load in self.loads.items()}

    def market(self, model: NetworkModel, load_scale: float = 1.0) -> Market:
        index = {bus: position for position, bus in enumerate(self.loads)}
        generators = [
            each if each.online else Generator(each.bus, maximum=0.0, online=False)
            for each in self.generators.values()
        ]
        system = System(
            self._network(model, index),
            load_scale * np.array(list(self.loads.values()), dtype=float),
            tuple(self.generators),
            np.array([index[each.bus] for each in generators], dtype=np.int64),
            np.array([each.minimum for each in generators], dtype=float),
            np.array([each.maximum for each in generators], dtype=float),
        )
        costs = Costs.stack([each.cost for each in generators])
        return Market(system, costs, np.array([each.online for each in generators]))

    def _network(self, model: NetworkModel, index: dict[str, int]) -> Network:
        lines = {name: line for name, line in self.lines.items() if line.online}
        bounds = [
            line.flow_bounds(self.base_power) if model == "dc" else (-line.limit, line.limit)
            for line in lines.values()
        ]
        lower, upper = np.array(bounds, dtype=float).reshape(-1, 2).T.copy()
        return Network(
            model,
            tuple(self.loads),
            tuple(lines),
            np.array([index[line.source] for line in lines.values()], dtype=np.int64),
            np.array([index[line.target] for line in lines.values()], dtype=np.int64),
            lower,
            upper,
            np.array([line.reactance / self.base_power for line in lines.values()], dtype=float),
            np.array([line.shift for line in lines.values()], dtype=float),
        )
