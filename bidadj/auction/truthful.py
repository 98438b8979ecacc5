"""The auction in which everyone offers true costs, whatever the format allows."""

import threading
from dataclasses import replace

import numpy as np

from bidadj.auction.auction import Auction
from bidadj.auction.ledger import Ledger
from bidadj.auction.settlements.registry import at_nodal_prices, settlement_of
from bidadj.clearing.engines.choice import choose_engine
from bidadj.clearing.engines.engine import Engine
from bidadj.clearing.optimum.optimum import Optimum
from bidadj.model.arrays import Indices, Vector
from bidadj.model.market import Market
from bidadj.model.offers import Offers
from bidadj.model.system import System


class _KnownOptimum(Engine):
    """It stands in for an engine where the offers are true costs, whose optimum is known."""

    name = "optimum"

    def __init__(self, system: System, dispatch: Vector, prices: Vector) -> None:
        super().__init__(system)
        self.known = dispatch, prices

    def clear(self, offers: Offers, loads: Vector | None = None) -> Vector:
        return self.known[0]

    def prices(self) -> Vector:
        return self.known[1]


def engine_for_true_costs(market: Market) -> type[Engine]:
    return choose_engine("auto", [market.system], bool(market.costs.quadratic.any()))


def sold_at_the_optimum(market: Market, optimum: Optimum, fringe: Indices | None = None) -> Auction:
    """Hold the auction of true costs, with the network cleared as the market's optimum has it.

    Each bidder asks its marginal cost, as in the paper's equilibrium. The `fringe` offer their
    whole costs instead, and so does everyone if the settlement must clear the offers again.
    """
    book, bids, dispatch = market.book, optimum.bids, optimum.dispatch
    if market.design.mitigation:  # no true cost fails a screen
        market = market.under(market.rules, replace(market.design, mitigation=None))
    engine: type[Engine] = _KnownOptimum
    if settlement_of(market).clears_again:
        fringe, engine = np.arange(book.bidders), engine_for_true_costs(market)
    offers = market.flat_offers(bids)
    if fringe is not None:
        market, others = market.with_true_costs(fringe), np.delete(np.arange(book.bidders), fringe)
        offers, marginal = market.true_offers, offers
        offers[:, others] = marginal[:, others]
        if market.is_segmented is not None:
            dispatch = market.book.filled_in_order(dispatch)
    auction = Auction(
        market, engine, network=_KnownOptimum(market.system, dispatch, optimum.prices)
    )
    auction.hold(offers)
    return auction


class SalesAtTheOptimum(threading.local):
    """It settles one optimum after another, in one auction while that will do.

    Each thread has its own auction, since a sale is overwritten by the next.
    """

    def __init__(self, is_at_nodal_prices: bool) -> None:
        """If it is not at nodal prices, the market's settlement must not clear again."""
        self._is_at_nodal_prices = is_at_nodal_prices
        self._latest: tuple[Market, Auction] | None = None

    def ledger(self, market: Market, optimum: Optimum) -> Ledger:
        if self._latest and _are_settled_alike(self._latest[0], market):
            auction = self._latest[1]
            assert isinstance(auction.engine, _KnownOptimum)
            auction.engine.known = optimum.dispatch, optimum.prices
            auction.hold(market.flat_offers(optimum.bids), market.loads)
        else:
            settled = at_nodal_prices(market) if self._is_at_nodal_prices else market
            auction = sold_at_the_optimum(settled, optimum)
            self._latest = market, auction
        return auction.ledger


def _are_settled_alike(one: Market, other: Market) -> bool:
    """Say whether they differ only in their loads and maximums, which each sale is given anew."""
    if one.rules is not other.rules or one.design is not other.design:
        return False
    first, second = one.book, other.book
    return first is second or (
        first.costs is second.costs
        and first.units.owners is second.units.owners
        and np.array_equal(first.role, second.role)
        and np.array_equal(first.minimum, second.minimum)
    )
