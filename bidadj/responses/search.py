"""A firm's good response by trial, for where no exact method reaches. It proves nothing."""

import time
from collections.abc import Iterator

import numpy as np

from bidadj.auction.auction import Auction
from bidadj.model.arrays import Indices, Vector
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.responses.aiming import in_format, sure_payoff, surest, until

ROUNDS, NARROWING = 9, 4  # each round looks this many times more closely
STEPS = np.linspace(-1, 1, 17)  # of a round's reach
GRACE = 0.3  # seconds past the deadline, in which to finish a scan
HIGHEST_BID = 4  # times the highest price or bid, where there is no cap


def search(auction: Auction, offers: Offers, units: Indices, deadline: float) -> Offers:
    """Scan each chosen number for all the units together, and then for each alone."""
    best, earned = offers, sure_payoff(auction, offers, units)
    spans = _spans(auction, offers)
    for number in range(ROUNDS):
        for chosen in auction.market.rules.format.chosen:
            for movers in (units, *units[:, None]):
                if time.monotonic() > deadline and (number or movers is not units):
                    return best
                reach = spans[chosen, movers] / NARROWING**number
                trials = _scan(auction.market, best, chosen, movers, reach, is_first=not number)
                best, earned = surest(auction, until(deadline + GRACE, trials), units, best, earned)
    return best


def _spans(auction: Auction, offers: Offers) -> Offers:
    market, system, rules = auction.market, auction.market.system, auction.market.rules
    price = max(
        market.with_demand_columns.price_unit, np.abs(market.with_demand_offers(offers)[BID]).max()
    )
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
