"""Exact best responses.

Under every settlement, a generator gets its bid for its allocation, plus a top-up where it is paid
a price that others set. That happens only while it rests on a limit, so the top-up is piecewise
linear in its bid. The payoff is then a concave function along each straight piece of its
allocation curve, or is greatest at the piece's ends, and the best of those points is exact.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from bidadj.analysis.allocation_curve import Point, allocation_curve, with_bid
from bidadj.clearing.choice import choose_engine
from bidadj.clearing.engine import Engine
from bidadj.errors import SolverError
from bidadj.model.arrays import Vector
from bidadj.model.market import Market
from bidadj.model.payoffs import payoff, revenue_at
from bidadj.model.tolerances import ON_LIMIT, SAME_PRICE
from bidadj.settlement.auction import Auction

WIDENINGS, WIDER = 14, 8  # how often, and how many times, the highest bid to try may grow


@dataclass(frozen=True)
class Response:
    """A pivotal generator's bid and payoff are infinite, and its allocation is what it must get."""

    bid: float
    allocation: float
    payoff: float


@dataclass(frozen=True)
class TopUp:
    """Under the price `full_at` it sells `full` at that price; over `idle_at`, `idle` at that."""

    full_at: float = 0.0
    full: float = 0.0
    idle_at: float = 0.0
    idle: float = 0.0

    def at(self, bid: float) -> float:
        return self.full * max(0.0, self.full_at - bid) + self.idle * min(0.0, self.idle_at - bid)


class Responder:
    def __init__(self, auction: Auction) -> None:
        self._auction, self._market = auction, auction.market
        whole = auction.market.whole.system
        self._negligible = ON_LIMIT * whole.power_unit
        self._flat = auction.engine
        if whole.slopes.size:
            flat = replace(whole, slopes=np.zeros(0))
            self._flat = choose_engine("auto", [flat])(flat)

    def best(self, bids: Vector, n: int) -> Response:
        """The most that generator n can earn with any bid, under the ISO optimum that suits it."""
        market, rules = self._market, self._market.rules
        offers = np.r_[bids, market.demand.bids]
        least = float(self._flat.clear(1.0 * (np.arange(len(offers)) == n))[n])
        high = (
            rules.price_cap if rules.price_cap < math.inf else self._high_enough(offers, n, least)
        )
        full_at, full = self._price_taken(bids, n, rules.price_floor)
        top_up = TopUp(full_at, full, *self._price_taken(bids, n, high))
        is_price_taker = top_up.idle_at < high - SAME_PRICE * abs(high)
        at_own_bid = least - (top_up.idle if is_price_taker else 0.0)
        if rules.price_cap == math.inf and at_own_bid > self._negligible:
            return Response(math.inf, least, math.inf)
        return best_response_between(
            market, self._auction.engine, offers, n, rules.price_floor, high, top_up
        )

    def _high_enough(self, offers: Vector, n: int, least: float) -> float:
        """A bid beyond which nothing changes but the bid."""
        high = 2 * max(offers.max(), self._market.price_unit)
        for _ in range(WIDENINGS):
            if self._auction.engine.clear(with_bid(offers, n, high))[n] <= least + self._negligible:
                return 2 * high
            high *= WIDER
        name = self._market.system.generators[n]
        raise SolverError(
            f"{name} is so nearly pivotal that its best bid is beyond the solver's reach."
        )

    def _price_taken(self, bids: Vector, n: int, bid: float) -> tuple[float, float]:
        """With this bid: its price, and how much it sells at that price and not at its bid."""
        auction, settlement = self._auction, self._market.rules.settlement
        if settlement == "pay_as_bid":
            return bid, 0.0
        allocation = auction.clear(with_bid(bids, n, bid))
        sold = allocation[n] if settlement == "nodal" else auction.sale.first_allocation[n]
        return float(np.nan_to_num(auction.sale.prices[auction.sale.bus[n]])), float(sold)


def best_response_between(
    market: Market,
    engine: Engine,
    bids: Vector,
    n: int,
    low: float,
    high: float,
    top_up: TopUp = TopUp(),
) -> Response:
    curve, candidates = allocation_curve(market, engine, bids, n, low, high), []
    for start, end in pairwise(curve):
        cuts = sorted(
            bid for bid in (low, high, top_up.full_at, top_up.idle_at) if start[0] < bid < end[0]
        )
        points = [
            start,
            *((bid, float(np.interp(bid, (start[0], end[0]), (start[1], end[1])))) for bid in cuts),
            end,
        ]
        for left, right in pairwise(points):
            if low <= left[0] and right[0] <= high:
                candidates += _candidates(market, n, left, right, top_up)
            else:
                candidates += [point for point in (left, right) if low <= point[0] <= high]

    def earned(point: Point) -> float:
        bid, output = point
        return payoff(market.costs.table, n, revenue_at(bid, output) + top_up.at(bid), output)

    best = max(candidates, key=earned)
    return Response(float(best[0]) + 0.0, float(best[1]), float(earned(best)))


def _candidates(market: Market, n: int, start: Point, end: Point, top_up: TopUp) -> list[Point]:
    """A straight piece's ends, the kinks of the cost on it, and where the payoff levels out."""
    (bid, output), costs = start, market.costs
    bid_rise, fall = end[0] - bid, output - end[1]
    if fall <= 0:
        return [start, end]
    # At the share t of the way, revenue less a·x² has the derivative rising − bending · t.
    rising = bid_rise * output - bid * fall + top_up.at(end[0]) - top_up.at(bid)
    rising += 2 * costs.quadratic[n] * output * fall
    bending = 2 * fall * (bid_rise + costs.quadratic[n] * fall)
    shares = [(output - kink) / fall for kink in costs.kinks[n]]
    if bending > 0:
        shares += [(rising + slope * fall) / bending for slope in costs.slopes[n]]
    inside = [(bid + t * bid_rise, output - t * fall) for t in shares if 0 < t < 1]
    return [end, *inside, start]
