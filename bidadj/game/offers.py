"""The bids of the coming iteration: the rule's, and the strategies' in their place."""

import numpy as np

from bidadj.game.block import Table
from bidadj.game.seat import Last, Seat
from bidadj.game.setup import Game
from bidadj.model.arrays import Vector


class Offers:
    def __init__(self, game: Game) -> None:
        opening = game.stretches[0]
        seats = [Seat(strategy, opening.market, game.seed) for strategy in game.strategies]
        self._seats = sorted(seats, key=lambda seat: seat.peeks)  # who reads others' bids goes last
        self._late_peekers = [seat for seat in seats if seat.peeks][1:]
        self._stretches = {stretch.start: stretch for stretch in game.stretches}
        self.rule_bids = self.bids = game.initial_bids.copy()
        nothing, unknown = np.zeros_like(self.bids), np.full_like(self.bids, np.nan)
        if self._seats:
            self._place(1, Last(game.initial_bids, nothing, nothing, nothing, unknown))
        self._no_prices = unknown
        self.scale = float(self.bids.max())

    def advance(self, iteration: int, bids: Vector, table: Table, row: int) -> None:
        """To this iteration, from the one in the table's row."""
        price = table.price[row] if table.price.size else self._no_prices
        self._place(
            iteration,
            Last(bids, table.allocation[row], table.payoff[row], table.revenue[row], price),
        )

    def _place(self, iteration: int, last: Last) -> None:
        if stretch := self._stretches.get(iteration):
            for seat in self._seats:
                seat.enter(stretch.market, stretch.optimum.bids)
        self.bids = self.rule_bids.copy()
        for seat in self._late_peekers:  # a bid that is not yet made shows as the last one
            if iteration >= seat.strategy.start:
                self.bids[seat.members] = last.bids[seat.members]
        for seat in self._seats:
            if iteration >= seat.strategy.start:
                seat.place(iteration, self.bids, self.rule_bids, last)
