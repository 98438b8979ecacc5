"""The game's loop, one iteration at a time, for agents who make some offers from outside it."""

from dataclasses import replace

import numpy as np

from bidadj.game.bidding import Bidding
from bidadj.game.block import Table
from bidadj.game.draws import Draws
from bidadj.game.learners import Learner
from bidadj.game.loop import yardsticks_of
from bidadj.game.player import Player
from bidadj.game.setup import Game
from bidadj.game.strategy import Strategy
from bidadj.model.arrays import Indices
from bidadj.model.offers import Offers

ROWS = 256  # drawn at once


class Stepper:
    """Write the agents' offers into `given`, and `step`. The outcome is `table`'s `row`."""

    table: Table

    def __init__(self, game: Game, units: Indices) -> None:
        self._game, self._draws = _without_learning(game, units), Draws(game)
        self.given = np.full_like(game.initial_offers, np.nan)
        self._bidding = Bidding(self._game, self.given)
        self.iteration, self.row, self._position, self._drawn_until = 0, -1, 0, 0
        self.stretch = game.stretches[0]  # of the coming iteration
        self._bidding.enter(self.stretch)

    @property
    def rule_offers(self) -> Offers:
        """For the coming iteration."""
        return self._bidding.rule_offers

    @property
    def offers(self) -> Offers:
        """Of the last iteration."""
        return self._bidding.offers

    def step(self) -> None:
        game, bidding, stretch = self._game, self._bidding, self.stretch
        self.iteration += 1
        if self.iteration == 1:
            bidding.begin()
        else:
            bidding.advance(self.iteration, self.table, self.row)
        if self.iteration == stretch.start:
            self._player = Player(game, stretch, bidding)
            self._yardsticks = yardsticks_of(game, stretch, 0.0, may_stop=False)
        self.row += 1
        last = game.last_iteration_of(self._position)
        if self.iteration > self._drawn_until:
            rows = min(ROWS, last + 1 - self.iteration)
            self.table, self.row = self._draws.table(stretch, self.iteration, rows), 0
            self._loads, self._drawn_until = (
                self._draws.loads(stretch, rows),
                self._drawn_until + rows,
            )
            self._unserved = np.zeros(rows, dtype=bool)
        self._player.play_row(
            self._yardsticks, self.table, self.row, self.iteration, self._loads, self._unserved
        )
        if self.iteration == last and self._position + 1 < len(game.stretches):
            self._position += 1
            self.stretch = game.stretches[self._position]
            bidding.enter(self.stretch)


def _without_learning(game: Game, units: Indices) -> Game:
    """An agent's units leave any group of learners, which would take their choices for real."""
    taken, strategies = {game.generators[n] for n in units}, list[Strategy]()
    for strategy in game.strategies:
        members = [name for name in strategy.generators if name not in taken]
        if members and isinstance(strategy, Learner):
            strategies.append(strategy.model_copy(update={"generators": members}))
        elif members:
            strategies.append(strategy)
    return replace(game, strategies=strategies)
