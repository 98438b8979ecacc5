"""Convex costs. Every shape is  f(x) = a x² + max over segments of (slope · x + intercept)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from bidadj.model.arrays import EqualByValue, Indices, Matrix, Vector
from bidadj.model.payoffs import CostTable, desired_output, payoff, revenue_at, true_cost

# Published cases round their points, so that a slope may fall a little where it should be level.
CONVEXITY_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Cost:
    """One generator's cost. Segment j gives way to segment j + 1 at `kinks[j]`."""

    quadratic: float = 0.0
    slopes: tuple[float, ...] = (0.0,)
    intercepts: tuple[float, ...] = (0.0,)
    kinks: tuple[float, ...] = ()

    @classmethod
    def through(cls, points: Sequence[tuple[float, float]]) -> Self:
        """The maximum of the lines that join consecutive (output, cost) points."""
        if len(points) < 2:
            raise ValueError("needs at least two points")
        slopes: list[float] = []
        intercepts: list[float] = []
        kinks: list[float] = []
        joined = True
        for (start, before), (end, after) in pairwise(points):
            if end <= start:
                raise ValueError(f"has output {end:g} after {start:g}: list the outputs rising")
            slope = (after - before) / (end - start)
            intercept = before - slope * start
            if slopes and slope < slopes[-1] - CONVEXITY_TOLERANCE * abs(slopes[-1]):
                raise ValueError(
                    f"is concave: its slope falls from {slopes[-1]:g} to {slope:g} at output "
                    f"{start:g}. Make each slope at least the one before"
                )
            if slopes and slope <= slopes[-1]:  # the line before lies above this one from here on
                joined = slope == slopes[-1] and joined
                continue
            if slopes:
                crossing = (intercepts[-1] - intercept) / (slope - slopes[-1])
                kinks.append(start if joined else crossing)
            slopes.append(slope)
            intercepts.append(intercept)
            joined = True
        return cls(0.0, tuple(slopes), tuple(intercepts), tuple(kinks))


@dataclass(frozen=True, eq=False)
class Costs(EqualByValue):
    """Many costs, a row each. Short rows repeat their last segment, which ends at infinity."""

    quadratic: Vector
    slopes: Matrix
    intercepts: Matrix
    kinks: Matrix

    @classmethod
    def stack(cls, costs: Sequence[Cost]) -> Self:
        width = max(len(cost.slopes) for cost in costs)

        def padded(rows: list[tuple[float, ...]]) -> Matrix:
            return np.array([row + row[-1:] * (width - len(row)) for row in rows], dtype=float)

        return cls(
            np.array([cost.quadratic for cost in costs], dtype=float),
            padded([cost.slopes for cost in costs]),
            padded([cost.intercepts for cost in costs]),
            padded([(*cost.kinks, np.inf) for cost in costs]),
        )

    @classmethod
    def of_offers(cls, bids: Vector, slopes: Vector) -> Self:
        """The costs that these offers would be truthful for."""
        column = np.zeros((len(bids), 1))
        return cls(slopes / 2, bids[:, None] + column, column, column + np.inf)

    def followed_by(self, others: "Costs") -> "Costs":
        """`others` have one segment each."""
        width = self.slopes.shape[1]
        own, added = self.table[1:], others.table[1:]
        rows = (
            np.vstack([a, np.repeat(b, width, axis=1)]) for a, b in zip(own, added, strict=True)
        )
        return Costs(np.r_[self.quadratic, others.quadratic], *rows)

    def select(self, generators: Indices) -> "Costs":
        parts = self.quadratic, self.slopes, self.intercepts, self.kinks
        return Costs(*(part[generators] for part in parts))

    @cached_property
    def table(self) -> CostTable:
        return CostTable(self.quadratic, self.slopes, self.intercepts, self.kinks)

    def value(self, output: Vector) -> Vector:
        return np.array([true_cost(self.table, n, x) for n, x in self._rows(output)])

    def payoff(self, bids: Vector, output: Vector) -> Vector:
        """When each is paid its bid for every unit."""
        rows = self._rows(bids, output)
        return np.array([payoff(self.table, n, revenue_at(bid, x), x) for n, bid, x in rows])

    def best_output(self, bids: Vector, lower: Vector, upper: Vector) -> Vector:
        """The output between the bounds with the greatest payoff; the least, if several tie."""
        rows = self._rows(bids, lower, upper)
        return np.array(
            [desired_output(self.table, n, bid, low, high, -np.inf) for n, bid, low, high in rows]
        )

    def _rows(self, *columns: Vector) -> Iterator[tuple[Any, ...]]:
        """Each generator's position and its values. A lone generator may have many values."""
        return iter(np.broadcast(np.arange(len(self.quadratic)), *columns))

    def marginal_below(self, output: Vector) -> Vector:
        """The cost of the last unit produced."""
        return self._marginal(output, (self.kinks < output[:, None]).sum(axis=1))

    def marginal_above(self, output: Vector) -> Vector:
        """The cost of one more unit."""
        return self._marginal(output, (self.kinks <= output[:, None]).sum(axis=1))

    def _marginal(self, output: Vector, segments: Indices) -> Vector:
        return 2 * self.quadratic * output + self.slopes[np.arange(len(output)), segments]
