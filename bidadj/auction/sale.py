"""One profile of offers, and all that comes of it."""

from typing import NamedTuple

import numpy as np

from bidadj.jit.compiling import step
from bidadj.model.arrays import Indices, Vector
from bidadj.model.market import Market
from bidadj.model.offer_book import OfferBook, offer_book
from bidadj.model.offers import BID, SLOPE, Offers

# The places in a sale's totals. Dispatchable loads count among the consumers, not the sellers.
CONSUMER_FIGURES = CONSUMER_PAYMENT, BUYERS_PAYMENT, SERVED, SHED, DEMAND_COST = range(5)
SELLERS_REVENUE, OFFERED_COST = 5, 6  # the second is what the ISO minimised, at the mean loads


class Sale(NamedTuple):
    book: OfferBook
    # What the auction is given:
    offers: Offers  # by column. The demand's stay as they are
    loads: Vector  # by bus
    lots: Vector  # by bidders' column, for ties
    # What the clearings find:
    allocation: Vector  # by column
    unconstrained_allocation: Vector  # with no line limits, if the settlement asks for that
    prices: Vector  # by bus, if the settlement or the user asks for them
    # What the settlement makes of it:
    paid: Vector  # to each of the bidders' columns
    output: Vector  # by unit
    revenue: Vector
    payoff: Vector
    totals: Vector


def new_sale(market: Market, firms: Indices | None = None) -> Sale:
    system, book = market.with_demand_columns.system, offer_book(market, firms)
    return Sale(
        book=book,
        offers=system.offers(np.concatenate([np.zeros(book.bidders_columns), market.demand.bids])),
        loads=system.loads.astype(float),
        lots=np.zeros(book.bidders_columns),
        allocation=np.zeros(len(book.bus)),
        unconstrained_allocation=np.zeros(len(book.bus)),
        prices=np.full(len(system.loads), np.nan),
        paid=np.zeros(book.bidders_columns),
        output=np.zeros(book.units),
        revenue=np.zeros(book.units),
        payoff=np.zeros(book.units),
        totals=np.zeros(OFFERED_COST + 1),
    )


@step
def mean_price(payment: float, served: float) -> float:
    """What consumers pay for a unit; NaN if nothing is served."""
    return payment / served if served > 0 else np.nan


@step
def price_paid(sale: Sale, column: int) -> float:
    """The price at this column's bus. Where no output can move, nothing is paid."""
    price = sale.prices[sale.book.bus[column]]
    return 0.0 if np.isnan(price) else price


@step
def asked_for(sale: Sale, column: int, output: float) -> float:
    """What this column's offer asks for so much output in all."""
    return (sale.offers[BID, column] + sale.offers[SLOPE, column] * output / 2) * output


@step
def offered_cost(sale: Sale, allocation: Vector, first: int) -> float:
    """What the ISO minimises, over the columns from this one on."""
    total = 0.0
    for n in range(first, len(allocation)):
        total += asked_for(sale, n, allocation[n])
    return total
