"""From the prices and outputs that a firm wants to offers that get them, in its format.

The best point often lies where a payoff jumps: on a tie, or where a line is about to congest. So
offers are also tried just to either side, and what counts is what they earn when they are cleared.
"""

import math
import time
from collections.abc import Iterable, Iterator
from itertools import permutations

import numpy as np

from bidadj.auction.auction import Auction
from bidadj.errors import InfeasibleError
from bidadj.model.arrays import Indices, Vector
from bidadj.model.market import Market
from bidadj.model.offers import BID, SLOPE, Offers
from bidadj.model.tolerances import NUDGE, ON_LIMIT, ROUNDING


def offers_reaching(
    market: Market, offers: Offers, units: Indices, prices: Vector, outputs: Vector, tick: float
) -> Iterator[Offers]:
    """Yield copies of `offers` with these units' replaced. Bids move by the fraction `tick`."""
    offer_format, rise = market.rules.format, prices - offers[BID, units]
    bids = _bids_beside(market, offers, units, prices, outputs, tick)
    nudge = NUDGE * outputs * max(1, market.system.power_unit / (np.abs(outputs).max() or 1))
    for capacity in offer_format.capacities_to_try(outputs, nudge, market.system.maximum[units]):
        slopes = offer_format.slopes_through(rise, capacity, market.steepest_slope)
        for bid in bids:
            trial = offers.copy()
            trial[:, units] = bid, slopes, capacity
            yield in_format(market, trial, units)


def _bids_beside(
    market: Market, offers: Offers, units: Indices, prices: Vector, outputs: Vector, tick: float
) -> list[Vector]:
    """Return bids at these prices and to either side of them, if the format has bids."""
    if BID not in market.rules.format.chosen:
        return [prices]
    allowed = market.allowed(prices, units)
    # Lost load does not answer back, so it need not be undercut by a whole tick.
    is_alone = ~np.isin(allowed, np.delete(offers[BID, : market.book.bidders], units))
    ticks = np.where(is_alone & np.isin(allowed, market.demand.bids), NUDGE, tick)
    ways = _ways_of_steps(market, units, outputs) if market.book.has_steps else _ways(len(units))
    return [allowed + signs * ticks * _size(market, allowed) for signs in ways]


def _ways(units: int) -> list[Vector]:
    """List the ways in which bids move off their ties: all alike, or all alike but one.

    A firm may want one unit to win its tie while another loses.
    """
    signs = (0.0, -1.0, 1.0)
    alike = [np.full(units, sign) for sign in signs]
    but_one = [
        np.where(np.arange(units) == n, own, others)
        for n in range(units)
        for own, others in permutations(signs, 2)
    ]
    return [np.array(way) for way in dict.fromkeys(map(tuple, alike + but_one))]


def _ways_of_steps(market: Market, members: Indices, outputs: Vector) -> list[Vector]:
    """Each unit's steps move alike. Or only those move so that are not meant to be full or idle."""
    system, near = market.system, ON_LIMIT * market.system.power_unit
    unit = np.unique(market.book.unit[members], return_inverse=True)[1]
    alike = [way[unit] for way in _ways(unit.max() + 1)]
    is_full = outputs >= system.maximum[members] - near
    is_idle = outputs <= system.minimum[members] + near
    return alike + [np.select([is_full, is_idle], [-1.0, 1.0], way) for way in alike]


def sloping_offers(
    market: Market, units: Indices, prices: Vector, outputs: Vector, slope: float
) -> Offers:
    """These units' offers that ask these prices for these outputs, whatever the format."""
    slopes = np.full(len(units), float(slope))
    return np.array([prices - slopes * outputs, slopes, market.system.maximum[units]])


def in_format(market: Market, offers: Offers, units: Indices) -> Offers:
    """Only these units' offers are held to the format."""
    offers[:, units] = market.in_format(offers)[:, units]
    return offers


def surest(
    auction: Auction, trials: Iterable[Offers], units: Indices, best: Offers, earned: float
) -> tuple[Offers, float]:
    """The trial with the greatest sure payoff, and that payoff; or `best`, if none beats it."""
    for trial in trials:
        sure = sure_payoff(auction, trial, units)
        if sure - ROUNDING * abs(sure) > earned:
            best, earned = trial, sure
    return best, earned


def until(deadline: float, trials: Iterable[Offers]) -> Iterator[Offers]:
    """The first trial, and as many more as there is time for."""
    for trial in trials:
        yield trial
        if time.monotonic() > deadline:
            return


def sure_payoff(auction: Auction, offers: Offers, units: Indices) -> float:
    """Return what these units earn together, whether they win their ties or lose them."""
    try:
        trials = off_their_ties(auction.market, offers, units)
        return min(float(auction.payoffs(each)[units].sum()) for each in trials)
    except InfeasibleError:
        return -math.inf


def off_their_ties(market: Market, offers: Offers, units: Indices) -> list[Offers]:
    """The offers with these units' bids a hair lower, and a hair higher. Only a flat one ties."""
    shifts = NUDGE / 4 * np.linspace(1, 0.5, len(units))  # unequal, for ties among the units
    if market.book.has_steps:  # a unit's steps keep their order
        shifts = shifts[np.unique(market.book.unit[units], return_inverse=True)[1]]
    shifts *= _size(market, offers[BID, units])
    if BID not in market.rules.format.chosen:
        shifts[offers[SLOPE, units] > 0] = 0
    if not shifts.any():
        return [offers]
    lower, higher = offers.copy(), offers.copy()
    lower[BID, units] -= shifts
    higher[BID, units] += shifts
    return [lower, higher]


def _size(market: Market, bids: Vector) -> Vector:
    return np.where(bids == 0, market.price_unit, np.abs(bids))
