"""One generator's allocation against its own bid, with the others' fixed: its residual demand.

The ISO's least cost is concave in that bid, and its slope is the allocation. With flat offers it
is piecewise linear, so the allocation falls in steps, and intersecting tangents finds each step's
edge with about two clearings. With demand curves the allocation also falls along straight ramps,
whose ends are found by halving.
"""

from collections.abc import Iterator

import numpy as np

from bidadj.clearing.engine import Engine
from bidadj.model.arrays import Vector
from bidadj.model.market import Market
from bidadj.model.tolerances import DUST, LONG_SUM, ON_LIMIT, SAME_BID

MARGIN = 1e-3  # of a bid: how far beyond each end to look, so that an edge at the end shows too
PROBES = (0.5, 0.382)  # two points inside a piece that are on one line with its ends prove a ramp
Point = tuple[float, float]  # a bid, and an allocation


def allocation_curve(
    market: Market, engine: Engine, bids: Vector, n: int, low: float, high: float
) -> list[Point]:
    """Its corners, from just under `low` to just over `high`. `bids` include the demand's."""
    unit, negligible = market.price_unit, ON_LIMIT * market.whole.system.power_unit
    first, last = low - MARGIN * max(abs(low), unit), high + MARGIN * max(abs(high), unit)
    start, end = (engine.clear(with_bid(bids, n, bid)) for bid in (first, last))
    if market.whole.system.slopes.size:
        inner = [*_ramps(engine, bids, n, (first, start[n]), (last, end[n]), negligible, unit)]
    else:
        edges = sorted(_edges(engine, bids, n, start, end, negligible))
        inner = [point for bid, less, more in edges for point in ((bid, more), (bid, less))]

    def exactly(bid: float) -> float:
        """A tie at either end, or with another's bid, must not be lost to rounding."""
        ties = np.r_[low, high, np.delete(bids, n)]
        nearest = ties[np.abs(ties - bid).argmin()]
        return float(nearest if abs(nearest - bid) <= SAME_BID * max(abs(bid), unit) else bid)

    return [(first, start[n]), *((exactly(bid), output) for bid, output in inner), (last, end[n])]


def with_bid(bids: Vector, n: int, bid: float) -> Vector:
    changed = bids.copy()
    changed[n] = bid
    return changed


def _ramps(
    engine: Engine, bids: Vector, n: int, start: Point, end: Point, negligible: float, unit: float
) -> Iterator[Point]:
    pending = [(start, end)]
    while pending:
        (low, more), (high, less) = left, right = pending.pop()
        is_straight = more - less <= negligible or high - low <= SAME_BID / 10 * max(
            abs(high), unit
        )
        for share in () if is_straight else PROBES:
            bid = low + share * (high - low)
            output = float(engine.clear(with_bid(bids, n, bid))[n])
            if abs(output - (more + share * (less - more))) > negligible:
                pending += [((bid, output), right), (left, (bid, output))]
                break
        else:
            yield right


def _change(before: Vector, after: Vector) -> Vector:
    """Without the rounding in outputs that did not move, which a far-out bid would magnify."""
    change = after - before
    return np.where(np.abs(change) > DUST * np.abs(before).sum(), change, 0)


def _edges(
    engine: Engine, bids: Vector, n: int, start: Vector, end: Vector, negligible: float
) -> Iterator[tuple[float, float, float]]:
    """Each bid at which the allocation drops, with the least and the most allocation there."""
    others = with_bid(bids, n, 0)
    pending = [(start, end)]
    while pending:
        more, less = pending.pop()
        if more[n] - less[n] <= negligible:
            continue
        bid = float(others @ _change(more, less) / (more[n] - less[n]))
        profile = with_bid(bids, n, bid)
        between = engine.clear(profile)
        change = _change(between, more)
        inside = less[n] + negligible < between[n] < more[n] - negligible
        if inside and profile @ change > 10 * LONG_SUM * np.abs(profile) @ np.abs(change):
            pending += [(more, between), (between, less)]
        else:
            yield bid, float(less[n]), float(more[n])
