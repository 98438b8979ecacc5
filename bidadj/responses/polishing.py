"""The very top of a firm's profit at nodal prices, from a point that is near it.

Profit is flat at its top, so a point whose profit is right to seven digits has prices that are
right only to three or four. Nearby, profit is quadratic, and three points find its peak.
"""

import itertools
import time
from typing import NamedTuple

import numpy as np

from bidadj.auction.auction import Auction
from bidadj.model.arrays import Indices, Vector
from bidadj.model.offers import BID, SLOPE, Offers
from bidadj.model.tolerances import LONG_SUM
from bidadj.responses.aiming import sloping_offers

STEP = 1e-4  # of the price unit
FURTHEST = 100  # steps
SWEEPS = 6


class DemandPoint(NamedTuple):
    """What each of the firm's units asks for its last unit and sells, and the firm's profit."""

    asked: Vector
    outputs: Vector
    profit: float


def point_of(auction: Auction, offers: Offers, units: Indices) -> DemandPoint:
    sale = auction.hold(offers)
    outputs = sale.allocation[units]
    asked = offers[BID, units] + offers[SLOPE, units] * outputs
    return DemandPoint(asked, outputs, float(sale.payoff[units].sum()))


def polished(
    auction: Auction, offers: Offers, units: Indices, best: DemandPoint, deadline: float
) -> DemandPoint:
    """One unit at a time sets the price. The others keep their asks, or raise them with it."""
    market = auction.market
    step, rounding = STEP * market.price_unit, LONG_SUM * market.money_unit

    def moved(setter: int, rises: Vector) -> DemandPoint:
        trial, asked = offers.copy(), best.asked + rises
        trial[:, units] = sloping_offers(market, units, asked, best.outputs, market.typical_slope)
        trial[BID, units[setter]], trial[SLOPE, units[setter]] = asked[setter], 0
        return point_of(auction, trial, units)

    def beyond_the_rules(point: DemandPoint) -> float:
        return float(np.abs(point.asked - market.allowed(point.asked, units)).sum())

    least, most = market.system.reachable_minimum[units], market.system.capacity[units]
    setters = np.flatnonzero((least < best.outputs) & (best.outputs < most)).tolist()
    for _ in range(SWEEPS):
        before = best.profit
        for setter, is_joint in itertools.product(setters, (False, True)):
            if time.monotonic() > deadline:
                return best
            rises = step * (is_joint | (np.arange(len(units)) == setter))
            below, above = (moved(setter, sign * rises).profit for sign in (-1, 1))
            bend = 2 * best.profit - below - above
            if bend > rounding and abs(above - below) <= 2 * FURTHEST * bend:
                peak = moved(setter, rises * (above - below) / (2 * bend))
                if peak.profit > best.profit and beyond_the_rules(peak) <= beyond_the_rules(best):
                    best = peak
        if best.profit - before <= rounding:
            break
    return best
