"""Fixed loads turned into demand curves, each through its load and a reference price."""

from dataclasses import replace

import numpy as np

from bidadj.clearing.optimum.optimum import Optimum
from bidadj.model.arrays import Vector
from bidadj.model.book import LOST_LOAD
from bidadj.model.market import Market
from bidadj.model.rules import Demand


def prices_for_curves(market: Market, optimum: Optimum) -> Vector:
    """Return each bus's competitive price, or NaN where some of its load is lost."""
    book, prices = market.book, optimum.prices.copy()
    prices[book.bus[(book.role == LOST_LOAD) & (optimum.dispatch > 0)]] = np.nan
    return prices


def with_elastic_loads(market: Market, references: Vector, elasticity: float) -> Market:
    """Give each load a straight curve, with this elasticity at its size and its reference price.

    The load stays, and an offer reduces it, so noise and profiles still move it. A load whose
    price is NaN, or is not positive, gets no curve.
    """
    demand, floor = market.demand, market.rules.price_floor
    is_elastic = (market.loads > 0) & (references > max(0, floor))
    buses = np.flatnonzero(is_elastic)
    prices = references[buses]
    slopes = prices / (elasticity * market.loads[buses])
    curves = Demand(buses, prices, slopes, (floor - prices) / slopes, np.ones(len(buses), np.bool_))
    kept = demand.only(~(demand.sheds & is_elastic[demand.buses]))
    return replace(market, demand=kept.followed_by(curves))
