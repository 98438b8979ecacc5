"""The points of a residual demand curve at which a unit's payoff may be greatest.

Under every settlement, a generator gets its bid for its allocation, plus a top-up where it is paid
a price that others set. That happens only while it rests on a limit, so the top-up is piecewise
linear in its bid. The payoff is then a concave function along each straight piece of the curve, or
is greatest at the piece's ends, and the best of those points is exact.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from bidadj.model.contracts import Portfolio
from bidadj.model.costs import Cost, Costs
from bidadj.model.payoffs import desired_output, payoff, revenue_at
from bidadj.model.tolerances import CERTIFICATE
from bidadj.responses.residual_demand import Interest, Point


@dataclass(frozen=True)
class Candidate:
    """A pivotal generator's bid and payoff are infinite, and its allocation is what it must get."""

    bid: float
    allocation: float
    payoff: float


@dataclass(frozen=True)
class TopUp:
    """Under the price `full_at` it sells `full` at that price; over `idle_at`, `idle` at that.

    Between the two its bid is the market's price, which also settles any contracts.
    """

    full_at: float = -math.inf
    full: float = 0.0
    idle_at: float = math.inf
    idle: float = 0.0
    contracts: Portfolio = field(default_factory=Portfolio)

    def at(self, bid: float) -> float:
        top_up = 0.0
        if self.full and bid < self.full_at:
            top_up += self.full * (self.full_at - bid)
        if self.idle and bid > self.idle_at:
            top_up += self.idle * (self.idle_at - bid)
        if self.contracts:
            price = min(max(bid, self.full_at), self.idle_at)
            top_up += self.contracts.gain_at_one_price(price)
        return top_up


class InTheBest(Interest):
    """It wants only the parts of a curve that could hold a better point than any seen so far."""

    def __init__(self, costs: Costs, n: int, low: float, high: float, top_up: TopUp) -> None:
        self._costs, self._n, self._top_up = costs, n, top_up
        self._low, self._high, self._best = low, high, -math.inf

    def priority(self, left: Point, right: Point) -> float:
        """Return a bound on the payoff: the best in the box that the two points span."""
        for point in (left, right):
            if self._low < point[0] < self._high:
                self._best = max(self._best, self._payoff(*point))
        table, bound, top_up = self._costs.table, -math.inf, self._top_up
        first, last = (min(max(each[0], self._low), self._high) for each in (left, right))
        for bid in (first, last, top_up.full_at, top_up.idle_at):
            if first <= bid <= last:
                output = desired_output(table, self._n, bid, right[1], left[1], left[1])
                bound = max(bound, self._payoff(bid, output))
        return bound

    def wants(self, priority: float) -> bool:
        return priority >= self._best - CERTIFICATE * abs(self._best)

    def _payoff(self, bid: float, output: float) -> float:
        return _response(self._costs, self._n, (bid, output), self._top_up).payoff


def best_points(
    costs: Costs, n: int, curve: list[Point], low: float, high: float, top_up: TopUp = TopUp()
) -> list[Candidate]:
    """Return the points with bids from `low` to `high`, best first. Ties go the unit's way."""
    points, cost = list[Point](), costs.of(n)
    for start, end in pieces(curve, low, high, top_up.full_at, top_up.idle_at):
        points += _peaks(cost, start, end, top_up)
    responses = [_response(costs, n, point, top_up) for point in dict.fromkeys(points)]
    return sorted(responses, key=lambda response: -response.payoff)


def _response(costs: Costs, n: int, point: Point, top_up: TopUp) -> Candidate:
    bid, output = point
    earned = payoff(costs.table, n, revenue_at(bid, output) + top_up.at(bid), output)
    return Candidate(float(bid) + 0.0, float(output), float(earned))


def pieces(
    curve: list[Point], low: float, high: float, *cuts: float
) -> Iterator[tuple[Point, Point]]:
    """The curve's straight pieces between two bids, cut at some more. One may be a single point."""
    for start, end in pairwise(curve):
        bids, outputs = zip(start, end, strict=True)
        inside = sorted(bid for bid in (low, high, *cuts) if start[0] < bid < end[0])
        points = [start, *((bid, float(np.interp(bid, bids, outputs))) for bid in inside), end]
        for left, right in pairwise(points):
            if kept := [point for point in (left, right) if low <= point[0] <= high]:
                yield kept[0], kept[-1]


def _peaks(cost: Cost, start: Point, end: Point, top_up: TopUp) -> list[Point]:
    """Yield a straight piece's ends, the cost's kinks on it, and where the payoff levels out."""
    bid, output = start
    bid_rise, fall = end[0] - bid, output - end[1]
    if fall <= 0:
        return [start, end]
    # At the share t of the way, revenue less a·x² has the derivative rising − bending · t.
    rising = bid_rise * output - bid * fall + top_up.at(end[0]) - top_up.at(bid)
    rising += 2 * cost.quadratic * output * fall
    bending = 2 * fall * (bid_rise + cost.quadratic * fall)
    shares = [(output - kink) / fall for kink in cost.kinks]
    if bending > 0:
        shares += [(rising + slope * fall) / bending for slope in cost.slopes]
    inside = [(bid + t * bid_rise, output - t * fall) for t in shares if 0 < t < 1]
    return [end, *inside, start]
