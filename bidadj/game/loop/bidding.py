"""The offers of the coming iteration: the rule's, and the strategies' in their place."""

import bisect
import math

import numpy as np

from bidadj.auction.ledger import CONSUMER_PAYMENT, SERVED
from bidadj.auction.sale import mean_price
from bidadj.game.block import IterationTable
from bidadj.game.learning.learners import Learner
from bidadj.game.learning.learning import Learning
from bidadj.game.rule.rules import rule_of
from bidadj.game.setup import Game
from bidadj.game.strategies.driver import Last, StrategyDriver
from bidadj.game.strategies.turns import Turns
from bidadj.game.stretch import Stretch
from bidadj.model.offers import BID, Offers


class Bidding:
    """`given` holds offers from outside the game, such as an agent's, and NaN for the rest."""

    def __init__(self, game: Game, given: Offers | None = None) -> None:
        opening, self._turns, self._given = game.stretches[0], Turns(game), given
        driven = [each for each in game.strategies if not isinstance(each, Learner)]
        drivers = [StrategyDriver(strategy, opening.market, game.seed) for strategy in driven]
        # Whoever reads the others' bids goes last.
        self._drivers = sorted(drivers, key=lambda driver: driver.peeks)
        self._late_peekers = [driver for driver in drivers if driver.peeks][1:]
        self._game, self._positions = game, {start: at for at, start in enumerate(game.starts)}
        self._changes = sorted({*game.starts, *(each.start for each in game.strategies)})
        self._stretch: Stretch | None = None
        self.turns = self._turns.turns  # iterations until everyone has had the chance to move
        self._is_by_rule = not game.strategies and given is None
        self.rule_offers = game.initial_offers.copy()
        self.offers = self.rule_offers if self._is_by_rule else self.rule_offers.copy()
        self._no_prices = np.full(len(game.generators), np.nan)

        self._held = np.full_like(self.offers, np.nan)
        learners = [each for each in game.strategies if isinstance(each, Learner)]
        self.learning = Learning(game, learners, self._held) if learners else None
        self._stands_in = bool(learners) and all(each.never_moves for each in driven)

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
        rule[:] = rule_of(market).fit(rule, market)
        self._turns.enter(market)
        for driver in self._drivers:
            driver.enter(stretch, self._turns)

    def advance(self, iteration: int, table: IterationTable, row: int) -> None:
        """Move on to this iteration, from the one in the table's row."""
        if not self._is_by_rule:
            price = table.price[row] if table.price.size else self._no_prices
            outcome = table.allocation[row], table.payoff[row], table.revenue[row], price
            mean = math.nan
            if self.learning:
                mean = mean_price(table.ledger[row, CONSUMER_PAYMENT], table.ledger[row, SERVED])
            self._place(iteration, Last(self.offers.copy(), *outcome), mean)

    def iterations_without_python(self, iteration: int, most: int) -> int:
        """Count the iterations from this one that compiled code can play and bid for alone.

        With learners, the iteration before a stretch or a strategy begins is left to Python.
        """
        if self._is_by_rule:
            return most
        if not self.learning or not self._stands_in:
            return 0
        at = bisect.bisect_right(self._changes, iteration)
        if at < len(self._changes):
            most = min(most, self._changes[at] - 1 - iteration)
        return min(most, self.learning.draw_ahead(most))

    def moves_only_by_choice(self) -> bool:
        """Say whether the learners' choices now settle every offer."""
        assert self._stretch is not None
        market = self._stretch.market
        is_held = ~np.isnan(self._held[market.rules.format.moved, market.book.online])
        return self._stands_in and self._given is None and bool(is_held.all())

    def _place(self, iteration: int, last: Last, last_price: float) -> None:
        position = self._positions.get(iteration)
        if stretch := None if position is None else self._game.stretches[position]:
            self.enter(stretch)
            last = last._replace(offers=stretch.market.in_format(last.offers))
        offers = self.offers
        offers[:] = self.rule_offers
        playing = [driver for driver in self._drivers if iteration >= driver.strategy.start]
        for driver in self._late_peekers:  # a bid that is not yet made shows as the last one
            if driver in playing:
                offers[BID, driver.members] = last.offers[BID, driver.members]
        for driver in playing:
            if not driver.peeks:
                driver.place(iteration, offers, self.rule_offers, last)
                if self._stands_in:
                    driver.hold(offers, self._held)
        if self.learning:
            if stretch:
                self.learning.enter(stretch, offers, last.offers)
            self.learning.choose(iteration, last.payoff, last_price)
            _lay_over(offers, self._held)
        _lay_over(offers, self._given)
        for driver in playing:
            if driver.peeks:
                driver.place(iteration, offers, self.rule_offers, last)
                _lay_over(offers, self._given)


def _lay_over(offers: Offers, others: Offers | None) -> None:
    if others is not None:
        np.copyto(offers, others, where=others == others)  # which NaN is not
