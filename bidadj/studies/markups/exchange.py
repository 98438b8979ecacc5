"""A period of a book that is all its market, cleared straight from its rows. That is quick."""

import numpy as np

from bidadj.analysis.surpluses import profits_in
from bidadj.formats.order_book.book import Orders
from bidadj.model.book import NO_ONE
from bidadj.model.payoffs import contract_gain
from bidadj.responses.one_price import Positions, Stack
from bidadj.studies.markups.clearings import BookOutcome, Clearings, Stacks
from bidadj.studies.opf.periods import brief_of_an_exchange, load_of
from bidadj.studies.opf.record import OpfStretch
from bidadj.studies.periods import Period


class Exchange(Clearings):
    """It has no outcomes unless it `is_cleared`: something is traded, and the load is met."""

    def __init__(self, period: Period) -> None:
        super().__init__(period)
        self._load, design = load_of(period), period.timeline.design
        if any(each.share for each in design.contracts):
            sells, whose = self.sells
            capacities = np.bincount(whose, sells.quantity, len(self.units))
            design = design.at_capacities(capacities.astype(float))
        self.contracts = design.contracts
        offered, competitive = self._cleared(self._orders), self._cleared(self._at_cost)
        self.is_cleared = bool(offered and competitive)
        if offered and competitive:
            self.offered, self.competitive = offered, competitive

    def _cleared(self, orders: Orders) -> BookOutcome | None:
        if not (found := brief_of_an_exchange(self.timeline, orders, self._whose, self._load)):
            return None
        brief = found.row
        assert isinstance(brief, OpfStretch)
        prices = np.array([brief.mean_price])
        profits = self.by_firm(profits_in(found.surpluses)) + self._gains_on_purchases(prices)
        for each in self.contracts:
            profits[each.firm] += contract_gain(each.quantity, each.price, brief.mean_price)
        return BookOutcome(brief, found.surpluses, prices, np.array([brief.served]), profits)

    @property
    def stacks(self) -> Stacks:
        orders, own = self._orders, self._is_a_purchase
        firm = np.where(self._whose == NO_ONE, NO_ONE, self.units.owners[self._whose])
        offered = Stack(orders.quantity, orders.price, orders.rises, firm)
        needed = self._load + float(orders.quantity.dot(~orders.is_sell))
        bought, worth = (
            np.bincount(firm[own], each[own], len(self.units.firms)).astype(float)
            for each in (orders.quantity, orders.quantity * orders.price)
        )
        at_cost = offered._replace(price=self._at_cost.price)
        return Stacks(offered, at_cost, Positions(needed, -bought, worth))
