"""Exact best responses.

With the others' bids fixed, the ISO's least payment is concave and piecewise linear in one
generator's bid, and its slope is that generator's allocation. So the allocation falls in steps,
and intersecting tangents finds each step's edge with about two clearings.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bidadj.clearing.engine import Engine
from bidadj.errors import SolverError
from bidadj.model.arrays import Vector
from bidadj.model.market import Market
from bidadj.model.tolerances import DUST, LONG_SUM, ON_LIMIT

MARGIN = 1e-3  # of a bid: how far beyond each end to look, so that an edge at the end shows too
WIDENINGS, WIDER = 14, 8  # how often, and how many times, the highest bid to try may grow


@dataclass(frozen=True)
class Response:
    """A pivotal generator's bid and payoff are infinite, and its allocation is what it must get."""

    bid: float
    allocation: float
    payoff: float


def best_response(market: Market, engine: Engine, bids: Vector, n: int) -> Response:
    """The most that generator n can earn with any bid, under the ISO optimum that suits it best."""
    least = engine.clear(1.0 * (np.arange(len(bids)) == n))[n]
    negligible = ON_LIMIT * market.system.power_unit
    if least > negligible:
        return Response(math.inf, float(least), math.inf)
    high = 2 * max(bids.max(), market.price_unit)
    for _ in range(WIDENINGS):
        if engine.clear(_with_bid(bids, n, high))[n] <= least + negligible:
            return best_response_between(market, engine, bids, n, 0, high)
        high *= WIDER
    name = market.system.generators[n]
    raise SolverError(
        f"{name} is so nearly pivotal that its best bid is beyond the solver's reach."
    )


def best_response_between(
    market: Market, engine: Engine, bids: Vector, n: int, low: float, high: float
) -> Response:
    """Within a step the payoff is linear in the bid, so the best bid is an edge or an end."""
    beyond = (
        low - MARGIN * max(low, market.price_unit),
        high + MARGIN * max(high, market.price_unit),
    )
    start, end = (engine.clear(_with_bid(bids, n, bid)) for bid in beyond)
    edges = sorted(_edges(engine, bids, n, start, end, market.system.power_unit))
    offers = [edge for edge in edges if low <= edge[0] <= high]
    for bid in (low, high):
        rounding = LONG_SUM * max(bid, market.price_unit)
        most = min([start[n], *(below for edge, below, _ in edges if edge < bid - rounding)])
        least = max([end[n], *(above for edge, _, above in edges if edge > bid + rounding)])
        offers.append((bid, min(least, most), most))

    prices, floors, ceilings = np.array(offers).T
    own = market.costs.select(np.full(len(offers), n))
    outputs = own.best_output(prices, floors, ceilings)
    payoffs = own.payoff(prices, outputs)
    best = payoffs.argmax()
    return Response(float(prices[best]) + 0.0, float(outputs[best]), float(payoffs[best]))


def _with_bid(bids: Vector, n: int, bid: float) -> Vector:
    changed = bids.copy()
    changed[n] = bid
    return changed


def _change(before: Vector, after: Vector) -> Vector:
    """Without the rounding in outputs that did not move, which a far-out bid would magnify."""
    change = after - before
    return np.where(np.abs(change) > DUST * np.abs(before).sum(), change, 0)


def _edges(
    engine: Engine, bids: Vector, n: int, start: Vector, end: Vector, power_unit: float
) -> Iterator[tuple[float, float, float]]:
    """Each bid at which the allocation drops, with the least and the most allocation there."""
    others, negligible = _with_bid(bids, n, 0), ON_LIMIT * power_unit
    pending = [(start, end)]
    while pending:
        more, less = pending.pop()
        if more[n] - less[n] <= negligible:
            continue
        bid = float(others @ _change(more, less) / (more[n] - less[n]))
        profile = _with_bid(bids, n, bid)
        between = engine.clear(profile)
        change = _change(between, more)
        inside = less[n] + negligible < between[n] < more[n] - negligible
        if inside and profile @ change > 10 * LONG_SUM * np.abs(profile) @ np.abs(change):
            pending += [(more, between), (between, less)]
        else:
            yield bid, float(less[n]), float(more[n])
