"""Fixed loads turned into demand curves that leave the optimum where it was."""

import numpy as np

from bidadj.clearing.optimum.optimum import Optimum
from bidadj.model.market import Market
from bidadj.model.rules import DemandOffer


def with_elastic_loads(market: Market, optimum: Optimum, elasticity: float) -> Market:
    """Each curve is straight, and has this elasticity at its load and its optimal price.

    The load stays, and an offer reduces it, so noise and profiles still move it. A load that is
    partly lost at the optimum, or whose price there is not positive, gets no curve.
    """
    loads, demand = market.system.loads, market.demand
    is_elastic = (loads > 0) & (optimum.prices > max(0, market.rules.price_floor))
    is_elastic[demand.buses[demand.is_lost_load & (optimum.demand_output > 0)]] = False
    offers = [each for each in demand.offers if not (each.sheds and is_elastic[each.bus])]
    for bus in np.flatnonzero(is_elastic):
        price = optimum.prices[bus]
        slope = price / (elasticity * loads[bus])
        at_the_floor = (market.rules.price_floor - price) / slope
        offers.append(DemandOffer(int(bus), price, slope, at_the_floor, sheds=True))
    return market.with_demand(offers)
