"""A unit's residual demand: its allocation against its own flat bid, with the others' offers fixed.

Between the unit's limits that bid is its bus's price, so this is also the price against its output.

The ISO's least cost is concave in the bid, and its slope is the allocation. With flat offers it is
piecewise linear, so the allocation falls in steps, and intersecting tangents finds each step's edge
with about two clearings. Offers with slopes add straight ramps. The unit then probes with a sloping
offer of its own, which meets steps and ramps alike in one point each, and the corners are where
the lines through neighbouring probes cross. The ISO's conditions of optimality prove each piece
between two probes to be straight, so no corner can hide between them.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bidadj.clearing.engines.choice import choose_engine
from bidadj.clearing.engines.engine import Engine
from bidadj.errors import SolverError
from bidadj.model.arrays import Indices, Vector
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers, changed
from bidadj.model.tolerances import DUST, LONG_SUM, ON_LIMIT, SAME_BID

MARGIN = 1e-3  # of a bid: how far beyond each end to look, so that an edge at the end shows too
SPLIT = 0.382  # of a piece: where to probe it if its tangents do not cross inside it
TANGENT = 1 / 256  # of a piece: how far from each end its direction is measured
WIDENINGS, WIDER = 14, 8  # how often, and how many times, the furthest bid to try may grow
Point = tuple[float, float]  # a bid, and an allocation


class ResidualDemand:
    """Traces curves with one engine. Offers are those of its whole system."""

    def __init__(self, engine: Engine, price_unit: float) -> None:
        self.engine, self._price_unit = engine, price_unit
        self.negligible = ON_LIMIT * engine.system.power_unit

    def curve(self, offers: Offers, n: int, low: float, high: float) -> list[Point]:
        """Its corners, from just under `low` to just over `high`."""
        unit, offers = self._price_unit, self._all_of(offers, n)
        first, last = low - MARGIN * max(abs(low), unit), high + MARGIN * max(abs(high), unit)
        start, end = (self.engine.clear(changed(offers, BID, n, bid)) for bid in (first, last))
        if start[n] - end[n] <= self.negligible:
            inner = []
        elif offers[SLOPE].any():
            inner = self._corners(offers, n, _Probe(first, start), _Probe(last, end))
        else:
            edges = sorted(self._edges(offers, n, start, end))
            inner = [point for bid, less, more in edges for point in ((bid, more), (bid, less))]
        ties = np.r_[low, high, np.delete(offers[BID], n)]

        def exactly(bid: float) -> float:
            """A tie at either end, or with another's bid, must not be lost to rounding."""
            nearest = ties[np.abs(ties - bid).argmin()]
            return float(nearest if abs(nearest - bid) <= SAME_BID * max(abs(bid), unit) else bid)

        corners = [(exactly(bid), output) for bid, output in inner]
        return [(first, float(start[n])), *corners, (last, float(end[n]))]

    def extreme_dispatch(self, offers: Offers, units: Indices, sign: int = 1) -> Vector:
        """A dispatch in which these units supply the least; with a sign of −1, the most."""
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
        name = self.engine.system.generators[n]
        raise SolverError(
            f"{name} is so nearly pivotal that its best bid is beyond the solver's reach."
        )

    @cached_property
    def _flat_engine(self) -> Engine:
        if self.engine.name != "active_set":
            return self.engine
        flat = replace(self.engine.system, slopes=np.zeros(0))
        return choose_engine("auto", [flat])(flat)

    def _all_of(self, offers: Offers, n: int) -> Offers:
        """With all of n's output at one price."""
        offers = changed(offers, SLOPE, n, 0)
        offers[CAPACITY, n] = self.engine.system.maximum[n]
        return offers

    def _corners(self, offers: Offers, n: int, start: "_Probe", end: "_Probe") -> list[Point]:
        """`start` and `end` are of flat bids."""
        slope = self._price_unit / (start.allocation[n] - end.allocation[n])
        sloping = _SlopingProbes(self.engine, changed(offers, SLOPE, n, slope), n, self.negligible)
        ends = [each._replace(bid=each.bid - slope * each.allocation[n]) for each in (start, end)]
        kinks = [(each.bid, float(each.allocation[n])) for each in sloping.kinks(*ends)]
        return [(bid + slope * output, output) for bid, output in kinks][:-1]

    def _edges(
        self, offers: Offers, n: int, start: Vector, end: Vector
    ) -> Iterator[tuple[float, float, float]]:
        """Each bid at which the allocation drops, with the least and the most allocation there."""
        others, negligible = changed(offers, BID, n, 0)[BID], self.negligible
        pending = [(start, end)]
        while pending:
            more, less = pending.pop()
            if more[n] - less[n] <= negligible:
                continue
            bid = float(others @ _change(more, less) / (more[n] - less[n]))
            profile = changed(offers, BID, n, bid)
            between = self.engine.clear(profile)
            change, bids = _change(between, more), profile[BID]
            inside = less[n] + negligible < between[n] < more[n] - negligible
            if inside and bids @ change > 10 * LONG_SUM * np.abs(bids) @ np.abs(change):
                pending += [(more, between), (between, less)]
            else:
                yield bid, float(less[n]), float(more[n])


def _change(before: Vector, after: Vector) -> Vector:
    """Without the rounding in outputs that did not move, which a far-out bid would magnify."""
    change = after - before
    return np.where(np.abs(change) > DUST * np.abs(before).sum(), change, 0)


class _Probe(NamedTuple):
    """One of the unit's bids, and everyone's allocation at it."""

    bid: float
    allocation: Vector


class _SlopingProbes:
    """With a slope on its offer, unit n's output is continuous and piecewise linear in its bid."""

    def __init__(self, engine: Engine, offers: Offers, n: int, negligible: float) -> None:
        self._engine, self._offers, self._n, self._negligible = engine, offers, n, negligible

    def kinks(self, start: _Probe, end: _Probe) -> Iterator[_Probe]:
        """Yield the right end of each straight piece, from left to right."""
        pending = [(start, end)]
        while pending:
            left, right = pending.pop()
            if self._is_straight(left, right):
                yield right
            else:
                split = self._at(self._likely_kink(left, right))
                pending += [(split, right), (left, split)]

    def _at(self, bid: float) -> _Probe:
        return _Probe(bid, self._engine.clear(changed(self._offers, BID, self._n, bid)))

    def _is_straight(self, left: _Probe, right: _Probe) -> bool:
        """Whether every mix of the two allocations is optimal at the same mix of the two bids.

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
