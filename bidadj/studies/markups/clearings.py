"""One period of a book, cleared as it was offered and at true costs; and each firm's responses."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bidadj.formats.order_book.book import Orders
from bidadj.model.arrays import Indices, Vector
from bidadj.model.book import NO_ONE
from bidadj.model.contracts import Contract
from bidadj.responses.one_price import Positions, Stack, responses_at_one_price
from bidadj.studies.opf.record import OpfStretch
from bidadj.studies.periods import Period


class BookOutcome(NamedTuple):
    """A clearing in which the offers are taken for costs."""

    brief: OpfStretch
    surpluses: Vector
    prices: Vector  # by bus
    consumption: Vector  # by bus
    profits: Vector  # by firm, with its purchases and contracts


class Reply(NamedTuple):
    """Each has a value for each firm that is examined."""

    added_payment: Vector
    truthful_profit: Vector
    best_profit: Vector
    at_cap: Vector
    exact: Vector


class Stacks(NamedTuple):
    offered: Stack
    at_cost: Stack
    positions: Positions


class Clearings:
    """What `Exchange` and `WholeMarket` share. Each clears the period in its own way."""

    offered: BookOutcome
    competitive: BookOutcome
    contracts: tuple[Contract, ...]
    has_one_price = True

    def __init__(self, period: Period) -> None:
        timeline = self.timeline = period.timeline
        assert timeline.book and timeline.book_costs
        self.units = timeline.epochs[timeline.epoch_of(period.position)].market.units
        self._book, row = timeline.book, timeline.row_of(period.position)
        (orders, self._whose), self._row = timeline.book.orders_in(row), row
        prices = timeline.input_prices(row, timeline.book_costs.fuels)
        self.carbon_price = prices.carbon
        cost = timeline.book_costs.of_orders(orders, self._whose, prices)
        has_a_cost = orders.is_sell & (orders.quantity > 0)
        self._orders = orders._replace(cost=np.where(has_a_cost, cost, orders.price))
        order = self._orders.keenest_first(self._whose)
        self._selling = order[orders.is_sell[order]]
        self._is_a_purchase = own = ~orders.is_sell & (self._whose != NO_ONE)  # of a seller's
        self._purchases = orders.only(own), self._whose[own]

    @cached_property
    def sells(self) -> tuple[Orders, Indices]:
        """The offers to sell, each unit's together and keenest first; and each one's unit."""
        return self._orders.only(self._selling), self._whose[self._selling]

    @property
    def _at_cost(self) -> Orders:
        orders = self._orders
        assert orders.cost is not None
        rise = None if orders.rise is None else orders.rise * ~orders.is_sell
        return orders._replace(price=orders.cost, rise=rise)

    @property
    def stacks(self) -> Stacks:
        """All that trades, as offers to sell more. Contracts are no part of the positions."""
        raise NotImplementedError

    def by_firm(self, by_unit: Vector) -> Vector:
        return np.bincount(self.units.owners, by_unit, len(self.units.firms)).astype(float)

    def _gains_on_purchases(self, prices: Vector) -> Vector:
        """Return, by firm, how much more it bid for what it bought than it paid."""
        bids, units = self._purchases
        margins = bids.price - prices[self.units.buses[units]]  # on the last that each would buy
        gains = bids.quantity * np.fmax(margins, 0)
        if bids.rise is not None:  # a sloped bid adds a triangle
            height = np.fmax(bids.rise + np.minimum(margins, 0), 0)
            share = np.divide(height, bids.rise, out=np.zeros(len(units)), where=height > 0)
            gains += share * bids.quantity * height / 2
        return np.bincount(self.units.owners[units], gains, len(self.units.firms)).astype(float)

    def replies(self, firms: Indices, seconds: float) -> Reply:
        """Let each firm alone offer its costs, and then its best, against what the others did."""
        offered, at_cost, (needed, net_sales, payoffs) = self.stacks
        net_sales, payoffs = net_sales.copy(), payoffs.copy()
        for each in self.contracts:
            net_sales[each.firm] -= each.quantity
            payoffs[each.firm] += each.quantity * each.price
        floor, cap = self.timeline.rules.price_floor, self.timeline.rules.price_cap
        positions = Positions(needed, net_sales, payoffs)
        found = responses_at_one_price(offered, at_cost, positions, firms, floor, cap)
        added = (self.offered.prices[0] - found.truthful_price) * self.offered.brief.served
        at_cap = (found.best_price >= cap) & (found.best > found.truthful)
        return Reply(added, found.truthful, found.best, at_cap.astype(float), np.ones(len(firms)))


def overpayment(actual: BookOutcome, otherwise: BookOutcome) -> float:
    """Return by how much less the power that was bought would have cost at the other prices."""
    return float(np.nansum((actual.prices - otherwise.prices) * actual.consumption))
