"""The offers of the coming iteration: the rule's, and the strategies' in their place."""

import numpy as np

from bidadj.game.block import Table
from bidadj.game.seat import Last, Seat
from bidadj.game.setup import Game
from bidadj.game.stretch import Stretch
from bidadj.game.turns import Replies
from bidadj.model.offers import BID, CAPACITY


class Bidding:
    def __init__(self, game: Game) -> None:
        opening, self._replies = game.stretches[0], Replies(game)
        seats = [Seat(strategy, opening.market, game.seed) for strategy in game.strategies]
        self._seats = sorted(seats, key=lambda seat: seat.peeks)  # who reads others' bids goes last
        self._late_peekers = [seat for seat in seats if seat.peeks][1:]
        self._stretches = {stretch.start: stretch for stretch in game.stretches}
        self._stretch: Stretch | None = None
        self.turns = self._replies.turns  # iterations until everyone has had the chance to move
        self.rule_offers = self.offers = game.initial_offers.copy()
        nothing, self._no_prices = (
            np.zeros(len(game.generators)),
            np.full_like(self.offers[BID], np.nan),
        )
        if self._seats:
            self._place(1, Last(self.offers.copy(), nothing, nothing, nothing, self._no_prices))
        self.scale = float(self.offers[BID].max())

    def enter(self, stretch: Stretch) -> None:
        """Fit the rule's offers to a new stretch's limits and costs."""
        if stretch is self._stretch:
            return
        self._stretch, market, rule = stretch, stretch.market, self.rule_offers
        if market.rules.chosen[0] != CAPACITY:
            rule[CAPACITY] = market.system.maximum
        rule[:] = market.in_format(rule)
        self._replies.enter(market)
        for seat in self._seats:
            seat.enter(stretch, self._replies)

    def advance(self, iteration: int, table: Table, row: int) -> None:
        """To this iteration, from the one in the table's row."""
        price = table.price[row] if table.price.size else self._no_prices
        outcome = table.allocation[row], table.payoff[row], table.revenue[row], price
        self._place(iteration, Last(self.offers, *outcome))

    def _place(self, iteration: int, last: Last) -> None:
        if stretch := self._stretches.get(iteration):
            self.enter(stretch)
            last = last._replace(offers=stretch.market.in_format(last.offers))
        self.offers = self.rule_offers.copy()
        for seat in self._late_peekers:  # a bid that is not yet made shows as the last one
            if iteration >= seat.strategy.start:
                self.offers[BID, seat.members] = last.offers[BID, seat.members]
        for seat in self._seats:
            if iteration >= seat.strategy.start:
                seat.place(iteration, self.offers, self.rule_offers, last)
