"""A unit's residual demand: its allocation against its own flat bid, with the others' offers fixed.

Between the unit's limits that bid is its bus's price, so this is also the price against its output.

The ISO's least cost is concave in the bid, and its slope is the allocation. With flat offers it is
piecewise linear, so the allocation falls in steps, and intersecting tangents finds each step's edge
with about two clearings. Offers with slopes add straight ramps. The unit then probes with a sloping
offer of its own, which meets steps and ramps alike in one point each, and the corners are where
the lines through neighbouring probes cross. The ISO's conditions of optimality prove each piece
between two probes to be straight, so no corner can hide between them.
"""

import heapq
import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bidadj.clearing.engines.choice import choose_engine
from bidadj.clearing.engines.engine import Engine
from bidadj.errors import SolverError
from bidadj.model.arrays import Indices, Vector
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers, changed
from bidadj.model.tolerances import DUST, LONG_SUM, ON_LIMIT, SAME_BID

MARGIN = 1e-3  # of a bid: how far beyond each end to look, so that an edge at the end shows too
SPLIT = 0.382  # of a piece: where to probe it if its tangents do not cross inside it
TANGENT = 1 / 256  # of a piece: how far from each end its direction is measured
WIDENINGS, WIDER = 14, 8  # how often, and how many times, the furthest bid to try may grow
Point = tuple[float, float]  # a bid, and an allocation


class Interest:
    """Which parts of a curve are wanted: here, all. One that is not is left as a straight line."""

    def priority(self, left: Point, right: Point) -> float:
        """Rank the part between two points that lie on the curve. The highest is traced first."""
        return 0.0

    def wants(self, priority: float) -> bool:
        return True


class ByDeadline(Interest):
    """All of it, or a TimeoutError if that takes past the deadline."""

    def __init__(self, deadline: float) -> None:
        self._deadline = deadline

    def wants(self, priority: float) -> bool:
        if time.monotonic() > self._deadline:
            raise TimeoutError
        return True


IN_ALL = Interest()


class ResidualDemand:
    """Traces curves with one engine. Offers are those of its whole system."""

    def __init__(self, engine: Engine, market: Market) -> None:
        self.engine, self._price_unit, self._book = engine, market.price_unit, market.book
        self.negligible = ON_LIMIT * engine.system.power_unit

    def curve(
        self, offers: Offers, n: int, low: float, high: float, interest: Interest = IN_ALL
    ) -> list[Point]:
        """Return its corners, from just under `low` to just over `high`."""
        unit, offers = self._price_unit, self._all_of(offers, n)
        first, last = low - MARGIN * max(abs(low), unit), high + MARGIN * max(abs(high), unit)
        start, end = (self.engine.clear(changed(offers, BID, n, bid)) for bid in (first, last))
        trace = self._corners if offers[SLOPE].any() else self._edges
        falls = start[n] - end[n] > self.negligible
        inner = trace(offers, n, _Probe(first, start), _Probe(last, end), interest) if falls else []
        ties = np.r_[low, high, np.delete(offers[BID], n)]

        def exactly(bid: float) -> float:
            """A tie at either end, or with another's bid, must not be lost to rounding."""
            nearest = ties[np.abs(ties - bid).argmin()]
            return float(nearest if abs(nearest - bid) <= SAME_BID * max(abs(bid), unit) else bid)

        corners = [(exactly(bid), output) for bid, output in inner]
        return [(first, float(start[n])), *corners, (last, float(end[n]))]

    def extreme_dispatch(self, offers: Offers, units: Indices, sign: int = 1) -> Vector:
        """Return a dispatch in which these units supply the least; with a sign of −1, the most."""
        flat = np.zeros_like(offers)
        flat[BID, units], flat[CAPACITY] = sign, offers[CAPACITY]
        flat[CAPACITY, units] = self.engine.system.maximum[units]
        return self._flat_engine.clear(flat)

    def far_enough(self, offers: Offers, n: int, sign: int = 1) -> float:
        """A bid above which its allocation falls no more; with a sign of −1, the reverse."""
        offers, extreme = (
            self._all_of(offers, n),
            self.extreme_dispatch(offers, np.array([n]), sign),
        )
        bid = 2 * sign * max((sign * offers[BID]).max(), self._price_unit)
        for _ in range(WIDENINGS):
            output = self.engine.clear(changed(offers, BID, n, bid))[n]
            if sign * (output - extreme[n]) <= self.negligible:
                return 2 * bid
            bid *= WIDER
        raise SolverError(
            f"{self._book.names[n]} is so nearly pivotal that its best bid is beyond the solver's "
            "reach."
        )

    @cached_property
    def _flat_engine(self) -> Engine:
        if self.engine.name != "active_set":
            return self.engine
        flat = replace(self.engine.system, slopes=np.zeros(0))
        return choose_engine("auto", [flat])(flat)

    def _all_of(self, offers: Offers, n: int) -> Offers:
        """Return the offers with all of n's output at one price."""
        offers = changed(offers, SLOPE, n, 0)
        offers[CAPACITY, n] = self.engine.system.maximum[n]
        return offers

    def _corners(
        self, offers: Offers, n: int, start: "_Probe", end: "_Probe", interest: Interest
    ) -> list[Point]:
        """`start` and `end` are of flat bids."""
        slope = self._price_unit / (start.allocation[n] - end.allocation[n])
        sloping = _SlopingProbes(self.engine, changed(offers, SLOPE, n, slope), n, self.negligible)

        def point(probe: _Probe) -> Point:
            return probe.bid + slope * float(probe.allocation[n]), float(probe.allocation[n])

        ends = [each._replace(bid=each.bid - slope * each.allocation[n]) for each in (start, end)]
        parts, kinks = _Parts(interest, point, *ends), []
        for left, right, is_wanted in parts:
            if is_wanted and not sloping.is_straight(left, right):
                parts.split(left, sloping.between(left, right), right)
            else:
                kinks.append(right)
        return [point(each) for each in sorted(kinks, key=lambda each: each.bid)][:-1]

    def _edges(
        self, offers: Offers, n: int, start: "_Probe", end: "_Probe", interest: Interest
    ) -> list[Point]:
        """Return the top and the foot of each step."""

        def point(probe: _Probe) -> Point:
            return probe.bid, float(probe.allocation[n])

        others, negligible = changed(offers, BID, n, 0)[BID], self.negligible
        parts, steps = _Parts(interest, point, start, end), list[tuple[Point, Point]]()
        for left, right, is_wanted in parts:
            more, less = left.allocation, right.allocation
            if not is_wanted:
                steps.append((point(left), point(right)))
                continue
            bid = float(others @ _change(more, less) / (more[n] - less[n]))
            profile = changed(offers, BID, n, bid)
            between = self.engine.clear(profile)
            change, bids = _change(between, more), profile[BID]
            inside = less[n] + negligible < between[n] < more[n] - negligible
            if inside and bids @ change > 10 * LONG_SUM * np.abs(bids) @ np.abs(change):
                parts.split(left, _Probe(bid, between), right)
            else:
                steps.append(((bid, float(more[n])), (bid, float(less[n]))))
        return [each for step in sorted(steps, key=lambda step: -step[0][1]) for each in step]


def _change(before: Vector, after: Vector) -> Vector:
    """Without the rounding in outputs that did not move, which a far-out bid would magnify."""
    change = after - before
    return np.where(np.abs(change) > DUST * np.abs(before).sum(), change, 0)


class _Probe(NamedTuple):
    """One of the unit's bids, and everyone's allocation at it."""

    bid: float
    allocation: Vector


class _Parts:
    """The parts of a curve that are still to be looked at, the most interesting first."""

    def __init__(
        self, interest: Interest, point: Callable[[_Probe], Point], start: _Probe, end: _Probe
    ) -> None:
        self._interest, self._point, self._order = interest, point, itertools.count()
        self._heap: list[tuple[float, int, _Probe, _Probe]] = []
        self._add(start, end)

    def __iter__(self) -> Iterator[tuple[_Probe, _Probe, bool]]:
        """Each part's ends, and whether it is still wanted."""
        while self._heap:
            rank, _, left, right = heapq.heappop(self._heap)
            yield left, right, self._interest.wants(-rank)

    def split(self, left: _Probe, middle: _Probe, right: _Probe) -> None:
        self._add(middle, right)
        self._add(left, middle)

    def _add(self, left: _Probe, right: _Probe) -> None:
        priority = self._interest.priority(self._point(left), self._point(right))
        heapq.heappush(self._heap, (-priority, -next(self._order), left, right))


class _SlopingProbes:
    """With a slope on its offer, unit n's output is continuous and piecewise linear in its bid."""

    def __init__(self, engine: Engine, offers: Offers, n: int, negligible: float) -> None:
        self._engine, self._offers, self._n, self._negligible = engine, offers, n, negligible

    def between(self, left: _Probe, right: _Probe) -> _Probe:
        return self._at(self._likely_kink(left, right))

    def _at(self, bid: float) -> _Probe:
        return _Probe(bid, self._engine.clear(changed(self._offers, BID, self._n, bid)))

    def is_straight(self, left: _Probe, right: _Probe) -> bool:
        """Say whether every mix of the two allocations is optimal at that mix of the two bids.

        Let g be what the offers ask for their last units, and d the change of allocation. The
        left end is optimal, so g(left) · d ≥ 0, and likewise g(right) · d ≤ 0. The mixes are
        optimal just if both are zero, and their difference needs no prices to compute.
        """
        change, rise = right.allocation - left.allocation, right.bid - left.bid
        fall = -change[self._n]
        if fall <= self._negligible or rise <= DUST * max(abs(left.bid), abs(right.bid)):
            return True
        change_of_asks = self._offers[SLOPE] * change
        difference = rise * fall - change_of_asks @ change
        return bool(difference <= self._negligible * (rise + 2 * np.abs(change_of_asks).sum()))

    def _likely_kink(self, left: _Probe, right: _Probe) -> float:
        """The bid at which the tangents at a piece's ends cross, if that is well inside it."""
        n, width = self._n, right.bid - left.bid
        more, less, step = left.allocation[n], right.allocation[n], TANGENT * width
        first = (self._at(left.bid + step).allocation[n] - more) / step
        last = (less - self._at(right.bid - step).allocation[n]) / step
        if first != last:
            crossing = left.bid + (less - more - last * width) / (first - last)
            if left.bid + step < crossing < right.bid - step:
                return float(crossing)
        return left.bid + SPLIT * width
