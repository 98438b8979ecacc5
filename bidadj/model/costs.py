"""Convex costs. Every shape is  f(x) = a x² + max over segments of (slope · x + intercept)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from bidadj.model.arrays import EqualByValue, Indices, Mask, Places, Vector
from bidadj.model.offers import Offers
from bidadj.model.payoffs import CostTable, desired_output
from bidadj.model.tolerances import FAR_OUT

# Published cases round their points, so that a slope may fall a little where it should be level.
CONVEXITY_TOLERANCE = 1e-4  # of a slope: so small a fall is always taken for rounding
MOST_ROUNDING = 1e-3  # of the range of the costs


@dataclass(frozen=True)
class Cost:
    """One generator's cost. Segment j gives way to segment j + 1 at `kinks[j]`."""

    quadratic: float = 0.0
    slopes: tuple[float, ...] = (0.0,)
    intercepts: tuple[float, ...] = (0.0,)
    kinks: tuple[float, ...] = ()
    is_in_steps: bool = False  # as the user wrote it, so that even one step is never cut

    @classmethod
    def of_steps(cls, steps: Sequence[tuple[float, float]]) -> Self:
        """Make a cost from (size, marginal cost) pairs. Equal steps stay apart."""
        if not steps:
            raise ValueError("is empty. Give a [size, price] pair for each step")
        require_sizes(steps)
        sizes, prices = np.array(steps, dtype=float).T
        for number in np.flatnonzero(np.diff(prices) < 0)[:1]:
            raise ValueError(
                f"falls from the price {prices[number]:g} to {prices[number + 1]:g} in step "
                f"{number + 2}. List the steps from the cheapest up, each as [size, price]"
            )
        ends = np.cumsum(sizes)
        intercepts = np.cumsum(sizes * prices) - prices * ends
        slopes, kinks = tuple(prices.tolist()), tuple(ends[:-1].tolist())
        return cls(0.0, slopes, tuple(intercepts.tolist()), kinks, is_in_steps=True)

    @classmethod
    def through(cls, points: Sequence[tuple[float, float]]) -> Self:
        """Make the maximum of the lines that join consecutive (output, cost) points."""
        if len(points) < 2:
            raise ValueError("needs at least two points")
        segments = []
        for (start, before), (end, after) in pairwise(points):
            if end <= start:
                raise ValueError(f"has output {end:g} after {start:g}: list the outputs rising")
            slope = (after - before) / (end - start)
            segments.append(_Segment(slope, before - slope * start, start, end))
        for first, second in pairwise(segments):
            falls = second.slope < first.slope - CONVEXITY_TOLERANCE * abs(first.slope)
            if falls and not _is_rounded(points, segments):
                raise ValueError(
                    f"is concave: its slope falls from {first.slope:g} to {second.slope:g} at "
                    f"output {second.start:g}. Make each slope at least the one before"
                )
        highest = _upper_envelope(segments)
        slopes, intercepts, _, _ = zip(*highest, strict=True)
        return cls(0.0, slopes, intercepts, tuple(_kink(*pair) for pair in pairwise(highest)))

    def counted_from(self, output: float) -> "Cost":
        """Return f(output + x) − f(output), where that output lies on the last segment."""
        lines = np.multiply(self.slopes, output) + self.intercepts
        return replace(
            self,
            slopes=tuple(slope + 2 * self.quadratic * output for slope in self.slopes),
            intercepts=tuple((lines - lines[-1]).tolist()),
            kinks=tuple(kink - output for kink in self.kinks),
        )


def require_sizes(steps: Sequence[tuple[float, float]]) -> None:
    for number, (size, _) in enumerate(steps, 1):
        if size < 0:
            raise ValueError(
                f"has the size {size:g} in step {number}. Write each step as [size, price], "
                "with a size of 0 or more"
            )


class _Segment(NamedTuple):
    slope: float
    intercept: float
    start: float
    end: float


def _kink(left: _Segment, right: _Segment) -> float:
    if left.end == right.start:
        return left.end
    return (left.intercept - right.intercept) / (right.slope - left.slope)


def _upper_envelope(segments: list[_Segment]) -> list[_Segment]:
    """Return the segments whose lines are the highest somewhere, from left to right."""
    highest: list[_Segment] = []
    for segment in sorted(segments, key=lambda each: each.slope):
        if highest and segment.slope == highest[-1].slope:
            same = highest.pop()
            segment = (
                same._replace(end=segment.end) if same.end == segment.start else max(same, segment)
            )
        while len(highest) > 1 and _kink(highest[-1], segment) <= _kink(*highest[-2:]):
            highest.pop()
        highest.append(segment)
    # Lines that are parallel but for rounding cross far beyond any output.
    first, last = segments[0].start, segments[-1].end
    while len(highest) > 1 and _kink(*highest[:2]) < first - FAR_OUT * (last - first):
        del highest[0]
    while len(highest) > 1 and _kink(*highest[-2:]) > last + FAR_OUT * (last - first):
        del highest[-1]
    return highest


def _is_rounded(points: Sequence[tuple[float, float]], segments: list[_Segment]) -> bool:
    """Say whether no line passes further above a point than their last digits can explain."""
    outputs, costs = np.array(points, dtype=float).T
    slopes, intercepts, _, _ = np.array(segments).T
    excess = ((np.outer(outputs, slopes) + intercepts).max(axis=1) - costs).max()
    a_point = np.abs(slopes).max() * _last_digit(outputs) + _last_digit(costs)
    return bool(excess <= min(len(points) * a_point, MOST_ROUNDING * np.ptp(costs)))


def _last_digit(values: Vector) -> float:
    decimals = max(len(np.format_float_positional(each).partition(".")[2]) for each in values)
    return 10.0**-decimals


@dataclass(frozen=True, eq=False)
class Costs(EqualByValue):
    """Many costs. Their segments stand end to end, so one long cost makes no other longer."""

    quadratic: Vector  # by cost
    firsts: Places  # where each cost's segments begin, and then where the last one's end
    slopes: Vector  # by segment
    intercepts: Vector
    kinks: Vector  # where each segment ends, which for a cost's last one is infinity

    @classmethod
    def stack(cls, costs: Sequence[Cost]) -> Self:
        return cls(
            np.array([cost.quadratic for cost in costs], dtype=float),
            _firsts(np.array([len(cost.slopes) for cost in costs])),
            np.array([each for cost in costs for each in cost.slopes], dtype=float),
            np.array([each for cost in costs for each in cost.intercepts], dtype=float),
            np.array([each for cost in costs for each in (*cost.kinks, np.inf)], dtype=float),
        )

    @classmethod
    def of_offers(cls, bids: Vector, slopes: Vector) -> Self:
        """Return the costs for which these offers would be truthful."""
        zeros = np.zeros(len(bids))
        firsts = np.arange(len(bids) + 1, dtype=np.uint32)
        return cls(slopes / 2, firsts, bids + zeros, zeros, zeros + np.inf)

    @classmethod
    def joined(cls, several: Sequence["Costs"]) -> Self:
        return cls(
            np.concatenate([each.quadratic for each in several]),
            _firsts(np.concatenate([each.counts for each in several])),
            np.concatenate([each.slopes for each in several]),
            np.concatenate([each.intercepts for each in several]),
            np.concatenate([each.kinks for each in several]),
        )

    def followed_by(self, others: "Costs") -> "Costs":
        return Costs.joined([self, others])

    def over(self, hours: Vector) -> "Costs":
        """Return the costs of an energy that each produces steadily, for its own hours."""
        by_segment = hours[self.owners]
        intercepts, kinks = self.intercepts * by_segment, self.kinks * by_segment
        return replace(self, quadratic=self.quadratic / hours, intercepts=intercepts, kinks=kinks)

    def plus(self, for_each_unit: Vector) -> "Costs":
        """Return the costs with so much more to pay for each unit of output."""
        return replace(self, slopes=self.slopes + for_each_unit[self.owners])

    def without_constants(self) -> "Costs":
        """Return the costs less their values at no output, which are no-load costs."""
        at_rest = self.value(np.zeros(len(self.quadratic)))
        return replace(self, intercepts=self.intercepts - at_rest[self.owners])

    def of(self, n: int) -> Cost:
        own = slice(self.firsts[n], self.firsts[n + 1])
        slopes, intercepts = self.slopes[own].tolist(), self.intercepts[own].tolist()
        kinks = self.kinks[own][:-1].tolist()
        return Cost(float(self.quadratic[n]), tuple(slopes), tuple(intercepts), tuple(kinks))

    def select(self, which: Indices) -> "Costs":
        counts = self.counts[which]
        firsts = _firsts(counts)
        shifts = self.firsts[which].astype(np.int64) - firsts[:-1]
        segments = np.arange(firsts[-1]) + np.repeat(shifts, counts)
        by_segment = self.slopes[segments], self.intercepts[segments], self.kinks[segments]
        return Costs(self.quadratic[which], firsts, *by_segment)

    @cached_property
    def counts(self) -> Indices:
        """The number of each cost's segments."""
        return (self.firsts[1:] - self.firsts[:-1]).astype(np.int64)

    @cached_property
    def owners(self) -> Indices:
        """The cost to which each segment belongs."""
        return np.repeat(np.arange(len(self.quadratic)), self.counts)

    @property
    def is_piecewise(self) -> Mask:
        return self.counts > 1

    @property
    def has_kinks(self) -> bool:
        return len(self.slopes) > len(self.quadratic)

    @property
    def linear(self) -> Vector:
        """Each cost's c, which for a piecewise one is its first slope."""
        return self.slopes[self.firsts[:-1]]

    @property
    def constant(self) -> Vector:
        return self.intercepts[self.firsts[:-1]]

    @cached_property
    def table(self) -> CostTable:
        return CostTable(self.quadratic, self.firsts, self.slopes, self.intercepts, self.kinks)

    def value(self, output: Vector) -> Vector:
        """Return each cost at its own output. A lone cost may be given any array of outputs."""
        output = np.atleast_1d(output)
        if not self.has_kinks:
            lines = self.slopes * output + self.intercepts
        elif len(self.quadratic) == 1:
            lines = (output[..., None] * self.slopes + self.intercepts).max(axis=-1)
        else:
            by_segment = np.broadcast_to(output, len(self.quadratic))[self.owners]
            lines = self.slopes * by_segment + self.intercepts
            lines = np.maximum.reduceat(lines, self.firsts[:-1])
        return self.quadratic * output * output + lines

    def payoff(self, bids: Vector, output: Vector) -> Vector:
        """Return what each generator earns if it is paid its bid for all its output."""
        return np.multiply(bids, output) - self.value(output)

    def best_output(
        self, bids: Vector, lower: Vector, upper: Vector, preferred: Vector | None = None
    ) -> Vector:
        """Return the output between the bounds with the greatest payoff.

        If several tie, it is the nearest to the `preferred` one, or else the least.
        """
        columns = bids, lower, upper, -np.inf if preferred is None else preferred
        rows: Iterable[Any] = np.broadcast(np.arange(len(self.quadratic)), *columns)
        return np.array([desired_output(self.table, *row) for row in rows])

    def marginal_below(self, output: Vector) -> Vector:
        """Return the cost of the last unit produced."""
        return 2 * self.quadratic * output + self._slopes_at(output, np.less)

    def marginal_above(self, output: Vector) -> Vector:
        """Return the cost of one more unit."""
        return 2 * self.quadratic * output + self._slopes_at(output, np.less_equal)

    def _slopes_at(self, output: Vector, is_passed: np.ufunc) -> Vector:
        if not self.has_kinks:
            return self.slopes
        passed = is_passed(self.kinks, output[self.owners]) & np.isfinite(self.kinks)
        return self.slopes[self.firsts[:-1] + np.add.reduceat(passed, self.firsts[:-1])]

    def has_a_kink_between(self, lower: Vector, upper: Vector) -> Mask:
        is_between = (lower[self.owners] < self.kinks) & (self.kinks < upper[self.owners])
        return np.logical_or.reduceat(is_between, self.firsts[:-1])

    def as_offers(self, minimum: Vector, maximum: Vector) -> Offers:
        """Return offers that are true from each minimum up to the next kink of the cost."""
        return np.array([self._slopes_at(minimum, np.less_equal), 2 * self.quadratic, maximum])


def _firsts(counts: Indices) -> Places:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.uint32)
