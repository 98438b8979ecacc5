"""Fixed loads turned into demand curves that leave the optimum where it was."""

from dataclasses import replace

import numpy as np

from bidadj.clearing.optimum.optimum import Optimum
from bidadj.model.book import LOST_LOAD
from bidadj.model.market import Market
from bidadj.model.rules import Demand


def with_elastic_loads(market: Market, optimum: Optimum, elasticity: float) -> Market:
    """Give each load a straight curve, with this elasticity at its size and its optimal price.

    The load stays, and an offer reduces it, so noise and profiles still move it. A load that is
    partly lost at the optimum, or whose price there is not positive, gets no curve.
    """
    book, demand, floor = market.book, market.demand, market.rules.price_floor
    is_elastic = (market.loads > 0) & (optimum.prices > max(0, floor))
    is_elastic[book.bus[(book.role == LOST_LOAD) & (optimum.dispatch > 0)]] = False
    buses = np.flatnonzero(is_elastic)
    prices = optimum.prices[buses]
    slopes = prices / (elasticity * market.loads[buses])
    curves = Demand(buses, prices, slopes, (floor - prices) / slopes, np.ones(len(buses), np.bool_))
    kept = demand.only(~(demand.sheds & is_elastic[demand.buses]))
    return replace(market, demand=kept.followed_by(curves))
