"""A firm's good response by trial, for where no exact method reaches. It proves nothing."""

import contextlib
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from bidadj.auction.auction import Auction
from bidadj.auction.mitigation import threshold
from bidadj.errors import InfeasibleError
from bidadj.model.arrays import Indices, Vector
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers, changed
from bidadj.model.tolerances import FAR_OUT, NUDGE
from bidadj.responses.aiming import in_format, sure_payoff, surest, until

ROUNDS, NARROWING = 9, 4  # each round looks this many times more closely
STEPS = np.linspace(-1, 1, 17)  # of a round's reach
GRACE = 0.3  # seconds past the deadline, in which to finish a scan
MOST_JUMPS = 40
HIGHEST_BID = 4  # times the highest price or bid, where there is no cap


def search(auction: Auction, offers: Offers, units: Indices, deadline: float) -> Offers:
    """Scan each chosen number for all the units together, and then for each alone."""
    best, earned = offers, sure_payoff(auction, offers, units)
    spans = _spans(auction, offers)
    for movers in (units, *units[:, None]) if BID in auction.market.rules.format.chosen else ():
        trials = _beside_jumps(auction, best, movers)
        best, earned = surest(auction, until(deadline, trials), units, best, earned)
    for number in range(ROUNDS):
        for chosen in auction.market.rules.format.chosen:
            for movers in (units, *units[:, None]):
                if time.monotonic() > deadline and (number or movers is not units):
                    return best
                reach = spans[chosen, movers] / NARROWING**number
                trials = _scan(auction.market, best, chosen, movers, reach, is_first=not number)
                best, earned = surest(auction, until(deadline + GRACE, trials), units, best, earned)
    return best


def _beside_jumps(auction: Auction, offers: Offers, movers: Indices) -> Iterator[Offers]:
    """Bids just under and just over those at which a payoff may jump; of many, the nearest."""
    market, screen = auction.market, auction.screen
    jumps = np.delete(offers[BID], movers)
    if jumps.size > MOST_JUMPS:
        nearest = np.argsort(np.abs(jumps - offers[BID, movers].mean()))
        jumps = jumps[nearest[:MOST_JUMPS]]
    if screen.is_on:
        jumps = np.r_[jumps, screen.highest[movers]]
    if screen.tests_impact:
        with contextlib.suppress(InfeasibleError):
            failing = market.bid_caps[movers].clip(max=FAR_OUT * market.price_unit)
            auction.hold(changed(offers, BID, movers.tolist(), failing))
            prices = screen.replaced_prices[market.system.buses[movers]]
            impact = partial(threshold, screen.impact_factor, screen.impact_amount)
            jumps = np.r_[jumps, [*map(impact, prices)]]
    for bid in np.unique(jumps[np.isfinite(jumps)]):
        for side in (-NUDGE, NUDGE):
            beside = bid + side * (abs(bid) or market.price_unit)
            yield in_format(market, changed(offers, BID, movers.tolist(), beside), movers)


def _spans(auction: Auction, offers: Offers) -> Offers:
    market, system, rules = auction.market, auction.market.system, auction.market.rules
    price = max(market.price_unit, np.abs(offers[BID]).max())
    spans = np.empty_like(offers)
    spans[BID] = rules.price_cap if rules.price_cap < np.inf else HIGHEST_BID * price
    spans[BID] -= rules.price_floor
    spans[SLOPE] = HIGHEST_BID * (offers[SLOPE] + market.typical_slope)
    spans[CAPACITY] = system.capacity - system.reachable_minimum
    return spans


def _scan(
    market: Market, offers: Offers, chosen: int, movers: Indices, reach: Vector, is_first: bool
) -> Iterator[Offers]:
    """Around the present values; or at first, over the whole range."""
    centre = offers[chosen, movers]
    if chosen == CAPACITY:
        centre = np.minimum(centre, market.system.capacity[movers])
    if is_first:
        lowest = market.rules.price_floor, 0.0, market.system.reachable_minimum[movers]
        centre, reach = lowest[chosen] + reach / 2, reach / 2
    for share in STEPS:
        trial = offers.copy()
        trial[chosen, movers] = centre + share * reach
        yield in_format(market, trial, movers)
