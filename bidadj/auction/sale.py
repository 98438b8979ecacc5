"""One profile of offers, and all that comes of it."""

import math
from typing import NamedTuple, get_args

import numpy as np

from bidadj.auction.ledger import RowParts
from bidadj.auction.settlements.settlement import Needs, Settlement
from bidadj.jit.compiling import step
from bidadj.jit.pinning import constant
from bidadj.model.arrays import Indices, Vector
from bidadj.model.book import BookTable
from bidadj.model.design import Redispatch, hubs
from bidadj.model.market import Market
from bidadj.model.offers import BID, SLOPE, Offers
from bidadj.model.payoffs import CostTable

REDISPATCH_RULES = get_args(Redispatch)


class Zoning(NamedTuple):
    redispatch: int  # a position among the rules
    hub: Indices  # by bus: the first that shares its price
    priced_at: Indices  # by zone: a bus that has its price
    is_a_relaxation: bool  # whatever the network can carry, the transfer limits allow
    raised: Vector  # by bus: room for sums
    lowered: Vector


class Contracts(NamedTuple):
    """Each array has a value for each contract."""

    column: Indices  # the one whose payoff takes its firm's gain
    bus: Indices
    quantity: Vector
    price: Vector


class Sale(NamedTuple):
    # What never changes:
    book: BookTable
    costs: CostTable
    minimum: Vector  # by column
    zoning: Zoning
    contracts: Contracts
    # What the auction is given:
    offers: Offers  # by column. The demand's stay as they are
    loads: Vector  # by bus
    lots: Vector  # by bidders' column, for ties
    # What the clearings find:
    standing: Offers  # after mitigation; with none, these are the offers themselves
    allocation: Vector  # by column
    unconstrained_allocation: Vector  # with no limits inside a zone, if the settlement asks for it
    prices: Vector  # by bus: the market's, if the settlement or the user asks for them
    nodal_prices: Vector  # the same array, unless the market's prices are zonal
    savings: Vector  # by firm: what the ISO's least cost would rise by without it
    # What the settlement makes of it:
    paid: Vector  # to each of the bidders' columns
    payoff: Vector
    ledger: Vector  # the row of `ledger.py`; the next four are parts of it
    own_accounts: Vector
    zone_prices: Vector
    contract_gains: Vector
    replaced: Vector


def new_sale(market: Market, settlement: Settlement) -> Sale:
    book, is_zonal = market.book, Needs.ZONAL_SALE in settlement.needs
    offers, parts = market.flat_offers(np.zeros(book.bidders)), RowParts.of(market, settlement)
    prices, ledger = np.full(len(market.loads), np.nan), np.zeros(parts.length)
    return Sale(
        book=book.table,
        costs=book.costs.table,
        minimum=book.minimum,
        zoning=_zoning(market) if is_zonal else NO_ZONING,
        contracts=_contracts(market) if market.design.contracts else NO_CONTRACTS,
        offers=offers,
        loads=market.loads.astype(float),
        lots=np.zeros(book.bidders),
        standing=offers.copy() if market.design.mitigation else offers,
        allocation=np.zeros(len(book.bus)),
        unconstrained_allocation=np.zeros(len(book.bus)),
        prices=prices,
        nodal_prices=prices.copy() if is_zonal else prices,
        savings=np.zeros(len(market.units.firms)),
        paid=np.zeros(book.bidders),
        payoff=np.zeros(book.bidders),
        ledger=ledger,
        own_accounts=ledger[parts.own_accounts],
        zone_prices=ledger[parts.zone_prices],
        contract_gains=ledger[parts.contract_gains],
        replaced=ledger[parts.replaced],
    )


NO_ZONING = constant(
    Zoning(0, np.zeros(0, np.int64), np.zeros(0, np.int64), True, np.zeros(0), np.zeros(0))
)
NO_CONTRACTS = constant(
    Contracts(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
)


def _zoning(market: Market) -> Zoning:
    system, zones = market.system, market.design.zones
    with_prices_first = np.argsort(~system.has_price, kind="stable")
    zone_of = zones.of_bus[with_prices_first] if zones else np.zeros(0, np.int64)
    _, firsts = np.unique(zone_of, return_index=True)
    return Zoning(
        redispatch=REDISPATCH_RULES.index(zones.redispatch) if zones else 0,
        hub=hubs(system.network, zones),
        priced_at=with_prices_first[firsts].astype(np.int64),
        is_a_relaxation=not (zones and zones.transfer_limits),
        raised=np.zeros(len(system.loads)),
        lowered=np.zeros(len(system.loads)),
    )


def _contracts(market: Market) -> Contracts:
    contracts = market.design.contracts
    return Contracts(
        column=market.contract_holders,
        bus=np.array([each.bus for each in contracts], dtype=np.int64),
        quantity=np.array([each.quantity for each in contracts], dtype=float),
        price=np.array([each.price for each in contracts], dtype=float),
    )


@step
def mean_price(payment: float, served: float) -> float:
    """Return what consumers pay for a unit, or NaN if nothing is served."""
    return payment / served if served > 0 else np.nan


@step
def price_paid(sale: Sale, column: int) -> float:
    """Return the price at this column's bus. Where no output can move, nothing is paid."""
    return or_nothing(sale.prices[sale.book.bus[column]])


@step
def or_nothing(price: float) -> float:
    return 0.0 if math.isnan(price) else price


@step
def asked_for(sale: Sale, column: int, output: float) -> float:
    """Return what this column's offer asks for so much output in all."""
    return (sale.standing[BID, column] + sale.standing[SLOPE, column] * output / 2) * output


@step
def offered_cost(sale: Sale, allocation: Vector) -> float:
    """Return what the offers ask for an allocation, which is what the ISO minimises."""
    total = 0.0
    for n in range(len(allocation)):
        if allocation[n] != 0:
            total += asked_for(sale, n, allocation[n])
    return total
