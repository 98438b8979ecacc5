"""The offers of the coming iteration: the rule's, and the strategies' in their place."""

import bisect
import math

import numpy as np

from bidadj.game.block import Table
from bidadj.game.learners import Learner
from bidadj.game.learning import Learners, price_in_row
from bidadj.game.seat import Last, Seat
from bidadj.game.setup import Game
from bidadj.game.stretch import Stretch
from bidadj.game.turns import Replies
from bidadj.model.offers import BID, CAPACITY, Offers


class Bidding:
    """`given` holds offers from outside the game, such as an agent's, and NaN for the rest."""

    def __init__(self, game: Game, given: Offers | None = None) -> None:
        opening, self._replies, self._given = game.stretches[0], Replies(game), given
        seated = [each for each in game.strategies if not isinstance(each, Learner)]
        seats = [Seat(strategy, opening.market, game.seed) for strategy in seated]
        self._seats = sorted(seats, key=lambda seat: seat.peeks)  # who reads others' bids goes last
        self._late_peekers = [seat for seat in seats if seat.peeks][1:]
        self._game, self._positions = game, {start: at for at, start in enumerate(game.starts)}
        self._changes = sorted({*game.starts, *(each.start for each in game.strategies)})
        self._stretch: Stretch | None = None
        self.turns = self._replies.turns  # iterations until everyone has had the chance to move
        self.rule_offers = self.offers = game.initial_offers.copy()
        self._is_by_rule = not game.strategies and given is None
        self._no_prices = np.full(len(game.generators), np.nan)

        self._pinned = np.full_like(self.offers, np.nan)
        learners = [each for each in game.strategies if isinstance(each, Learner)]
        self.learners = Learners(game, learners, self._pinned) if learners else None
        self._stands_in = bool(learners) and all(each.never_moves for each in seated)
        self.is_compilable = given is None and (self._is_by_rule or self._stands_in)

    def begin(self) -> None:
        if not self._is_by_rule:
            nothing = np.zeros(len(self._no_prices))
            self._place(
                1, Last(self.offers.copy(), nothing, nothing, nothing, self._no_prices), math.nan
            )

    def enter(self, stretch: Stretch) -> None:
        """Fit the rule's offers to a new stretch's limits and costs."""
        if self._stretch and stretch.start == self._stretch.start:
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
        if not self._is_by_rule:
            price = table.price[row] if table.price.size else self._no_prices
            outcome = table.allocation[row], table.payoff[row], table.revenue[row], price
            mean = price_in_row(table, row) if self.learners else math.nan
            self._place(iteration, Last(self.offers, *outcome), mean)

    def next_change(self, iteration: int) -> float:
        """The next iteration after this one in which a stretch or a strategy begins."""
        at = bisect.bisect_right(self._changes, iteration)
        return self._changes[at] if at < len(self._changes) else math.inf

    def moves_only_by_choice(self) -> bool:
        """Whether the learners' choices now settle every offer."""
        assert self._stretch is not None
        market = self._stretch.market
        is_pinned = ~np.isnan(self._pinned[market.rules.chosen[0], market.online])
        return self._stands_in and self._given is None and bool(is_pinned.all())

    def _place(self, iteration: int, last: Last, last_price: float) -> None:
        position = self._positions.get(iteration)
        if stretch := None if position is None else self._game.stretches[position]:
            self.enter(stretch)
            last = last._replace(offers=stretch.market.in_format(last.offers))
        self.offers = offers = self.rule_offers.copy()
        playing = [seat for seat in self._seats if iteration >= seat.strategy.start]
        for seat in self._late_peekers:  # a bid that is not yet made shows as the last one
            if seat in playing:
                offers[BID, seat.members] = last.offers[BID, seat.members]
        for seat in playing:
            if not seat.peeks:
                seat.place(iteration, offers, self.rule_offers, last)
                if self._stands_in:
                    seat.pin(offers, self._pinned)
        if self.learners:
            if stretch:
                self.learners.enter(stretch, offers, last.offers)
            self.learners.choose(iteration, last.payoff, last_price)
            _lay_over(offers, self._pinned)
        _lay_over(offers, self._given)
        for seat in playing:
            if seat.peeks:
                seat.place(iteration, offers, self.rule_offers, last)
                _lay_over(offers, self._given)


def _lay_over(offers: Offers, others: Offers | None) -> None:
    if others is not None:
        np.copyto(offers, others, where=others == others)  # which NaN is not
