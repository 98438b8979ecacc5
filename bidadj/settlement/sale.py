"""One clearing's offers and what came of them, and the step that pays for it."""

from typing import Any, NamedTuple

import numpy as np

from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.model.compiled import step, step_by_state
from bidadj.model.market import Market
from bidadj.model.offers import BID, SLOPE, Offers


class Sale(NamedTuple):
    """Offers are the generators', and then the demand's, which stay as they are."""

    bus: Indices  # by offer
    is_lost_load: Mask
    offers: Offers
    allocation: Vector
    first_allocation: Vector  # with no line limits, where the settlement asks for that
    prices: Vector  # by bus, where the settlement or the user asks for them


def new_sale(market: Market) -> Sale:
    system, demand, generators = market.whole.system, market.demand, len(market.online)
    return Sale(
        system.buses,
        np.concatenate([np.zeros(generators, dtype=bool), demand.is_lost_load]),
        system.offers(np.concatenate([np.zeros(generators), demand.bids])),
        np.zeros(len(system.buses)),
        np.zeros(len(system.buses)),
        np.full(len(system.loads), np.nan),
    )


@step_by_state
def pay(settlement: Any, loads: Vector, revenue: Vector) -> float:
    """Fill each generator's `revenue`, and return what consumers pay."""
    raise NotImplementedError


@step
def price_paid(sale: Sale, bus: int) -> float:
    """Where no output can move there is no price, and no money passes."""
    return 0.0 if np.isnan(sale.prices[bus]) else sale.prices[bus]


@step
def offered_cost(sale: Sale, allocation: Vector, first: int) -> float:
    """What the ISO minimises, over the offers from this one on."""
    total = 0.0
    for n in range(first, len(allocation)):
        total += (sale.offers[BID, n] + sale.offers[SLOPE, n] * allocation[n] / 2) * allocation[n]
    return total
