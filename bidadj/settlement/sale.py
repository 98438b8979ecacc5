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
    is_buyer: Mask  # by generator
    offers: Offers
    allocation: Vector
    first_allocation: Vector  # with no line limits, where the settlement asks for that
    prices: Vector  # by bus, where the settlement or the user asks for them


def new_sale(market: Market) -> Sale:
    system, demand, generators = market.whole.system, market.demand, len(market.online)
    return Sale(
        system.buses,
        np.concatenate([np.zeros(generators, dtype=bool), demand.is_lost_load]),
        market.system.is_buyer.copy(),
        system.offers(np.concatenate([np.zeros(generators), demand.bids])),
        np.zeros(len(system.buses)),
        np.zeros(len(system.buses)),
        np.full(len(system.loads), np.nan),
    )


@step_by_state
def pay(settlement: Any, loads: Vector, revenue: Vector) -> float:
    """Fill each generator's `revenue`, and return what fixed loads and demand curves pay."""
    raise NotImplementedError


class Payments(NamedTuple):
    """Dispatchable loads count among the consumers, and not among the sellers."""

    by_consumers: float
    by_buyers: float  # the dispatchable loads' part of that
    to_sellers: float
    served: float


@step
def settle_sale(settlement: Any, loads: Vector, revenue: Vector) -> Payments:
    """Fill each generator's `revenue`, and add up who paid for how much."""
    sale = settlement.sale
    by_loads = pay(settlement, loads, revenue)
    by_buyers = to_sellers = served = 0.0
    for n in range(len(revenue)):
        if sale.is_buyer[n]:
            by_buyers -= revenue[n]
        else:
            to_sellers += revenue[n]
            served += sale.allocation[n]
    return Payments(by_loads + by_buyers, by_buyers, to_sellers, served)


@step
def mean_price(payment: float, served: float) -> float:
    """What consumers pay for a unit; NaN if nothing is served."""
    return payment / served if served > 0 else np.nan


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
