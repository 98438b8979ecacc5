"""A period of a book, cleared with whatever else its scenario has: a network, other units."""

from dataclasses import replace

import numpy as np

from bidadj.analysis.accounts import competitive_ledger
from bidadj.auction.settlements.registry import at_nodal_prices
from bidadj.clearing.optimum.optimum import Optimum, solve_optimum
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices
from bidadj.model.book import SELLER
from bidadj.model.costs import Costs
from bidadj.model.formats import Price
from bidadj.model.market import Market
from bidadj.model.offers import BID
from bidadj.responses.one_price import stack_of
from bidadj.scenario.market_rules import require_minimums
from bidadj.studies.markups.clearings import BookOutcome, Clearings, Reply, Stacks, overpayment
from bidadj.studies.opf.periods import brief_of
from bidadj.studies.opf.record import OpfStretch
from bidadj.studies.periods import Period
from bidadj.studies.power.monitor import Rivals


class WholeMarket(Clearings):
    def __init__(self, period: Period) -> None:
        super().__init__(period)
        stretch = period.stretch.by_unit
        require_minimums(stretch.market)
        market = self._market = at_nodal_prices(stretch.market)
        self.units, self.contracts = market.units, market.design.contracts
        self.has_one_price = not market.can_be_congested and not market.network.islands.any()
        sells, whose = self._orders.only(self._selling), self._whose[self._selling]
        sells = sells.cut_to(sells.filled(whose, self.units.maximum[whose]))  # as an event may
        quantity, rise = self._orders.quantity.copy(), self._orders.rises.copy()
        quantity[self._selling], rise[self._selling] = sells.quantity, sells.rises
        self._orders = self._orders._replace(quantity=quantity, rise=rise)
        self._true_costs = self._book.as_costs(self.units, self._at_cost, self._whose)[0]
        self._truthful = self._with_costs(self._true_costs)
        self.offered = self._outcome(market, stretch.optimum)
        self.competitive = self._outcome(self._truthful)

    def _with_costs(self, costs: Costs) -> Market:
        return replace(self._market, units=replace(self.units, costs=costs))

    def _outcome(self, market: Market, optimum: Optimum | None = None) -> BookOutcome:
        """Sellers' own purchases clear as any other demand does, so that ties go as in `opf`."""
        if self._is_a_purchase.any():
            minimum = market.units.minimum.copy()
            minimum[: len(self._book.buys)][self._book.buys] = 0
            demand = self._book.as_demand(self._row, self._is_a_purchase).followed_by(market.demand)
            units = replace(market.units, minimum=minimum)
            market, optimum = replace(market, units=units, demand=demand), None
        stretch = Stretch(1, market, optimum or solve_optimum(market))
        (brief, surpluses, _), prices = brief_of(stretch), stretch.optimum.prices
        assert isinstance(brief, OpfStretch)
        given_up = stretch.optimum.dispatch * (market.book.role != SELLER)
        consumption = market.loads - np.bincount(market.book.bus, given_up, len(market.loads))
        ledger = competitive_ledger(stretch)
        unsettled = 0 if brief.served else ledger.contract_gain  # with no trade, there is no price
        profits = self.by_firm(ledger.payoff - unsettled) + self._gains_on_purchases(prices)
        return BookOutcome(brief, surpluses, prices, consumption, profits)

    @property
    def stacks(self) -> Stacks:
        return Stacks(stack_of(self._market)[0], *stack_of(self._truthful))

    def replies(self, firms: Indices, seconds: float) -> Reply:
        if self.has_one_price and self.offered.brief.served > 0:
            return super().replies(firms, seconds)
        return Reply(*np.array([self._reply(firm, seconds) for firm in firms.tolist()]).T)

    def _reply(self, firm: int, seconds: float) -> tuple[float, ...]:
        units, count = self.units, len(self.units)
        is_own = units.owners == firm
        costs = units.costs.followed_by(self._true_costs).select(np.arange(count) + count * is_own)
        truthful = self._outcome(market := self._with_costs(costs))
        added = overpayment(self.offered, truthful)
        can_move = is_own & (units.minimum < units.maximum)
        if not can_move.any():
            return added, truthful.profits[firm], truthful.profits[firm], False, True
        has_money = (units.maximum != 0) | (costs.value(np.zeros(count)) != 0)
        has_money[market.contract_holders] = True
        own = np.flatnonzero(can_move | (is_own & has_money))
        market = market.under(replace(market.rules, offers=Price.name), market.design)
        rivals = Rivals(market.with_true_costs(np.delete(np.arange(count), own)))
        rivals.responder.time_limit = seconds
        best = rivals.responder.best(rivals.offers, own)
        is_paid_the_cap = (best.offers[BID] >= market.rules.price_cap) & (best.allocation > 0)
        at_cap = is_paid_the_cap.any() and truthful.profits[firm] < best.payoff < np.inf
        return added, truthful.profits[firm], best.payoff, at_cap, best.exact
