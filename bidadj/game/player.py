"""One stretch being played. An iteration is four steps, none of which knows the others' insides:

bidders make offers → the ISO clears them → the settlement pays → bidders respond
"""

import time

import numpy as np

from bidadj.errors import InfeasibleError, SolverError
from bidadj.game.block import Table
from bidadj.game.compiled_loop import Noise, follow_the_rule
from bidadj.game.offers import Offers
from bidadj.game.rule import Bidders, Yardsticks, conclude, correct_gap, respond
from bidadj.game.setup import Game
from bidadj.game.stretch import Stretch
from bidadj.game.ties import new_lottery, offered_bids
from bidadj.model.arrays import Mask, Matrix, Vector
from bidadj.model.compiled import compiled
from bidadj.model.tolerances import DUST
from bidadj.settlement.pay_as_bid import pay_as_bid

BLOCK_SECONDS = 0.2  # a slow engine yields sooner, for progress bars and Ctrl-C


class Player:
    def __init__(self, game: Game, stretch: Stretch, offers: Offers) -> None:
        market, self._offers = stretch.market, offers
        self._game, self._system = game, market.system
        self._bidders = Bidders(market.costs.table, stretch.floor, stretch.ceiling, market.online)
        self._lottery = new_lottery(len(game.generators))
        self._engine = game.engine(market.system)
        self._mean_engine = game.engine(market.system) if game.load_noise else self._engine
        self._is_compiled = not game.strategies and self._engine.state is not None

    @property
    def handed_over(self) -> int:
        return sum(each.handed_over for each in {self._engine, self._mean_engine})

    def play(
        self, yardsticks: Yardsticks, table: Table, first: int, loads: Matrix, unserved: Mask
    ) -> tuple[int, int]:
        """Fill the first rows of the table. Return how many, and any reason to stop."""
        deadline, row, stop = time.monotonic() + BLOCK_SECONDS, 0, 0
        while row < len(table.bids) and not stop and (not row or time.monotonic() < deadline):
            if self._is_compiled:
                row, stop = self._play_compiled(yardsticks, table, row, loads)
                if stop or row == len(table.bids):
                    break
            try:
                stop = self._play_row(yardsticks, table, row, first + row, loads, unserved)
            except (InfeasibleError, SolverError) as error:
                raise SolverError(
                    f"the {self._engine.name} engine failed in iteration {first + row}: {error}"
                ) from None
            row += 1
        return row, stop

    def _play_compiled(
        self, yardsticks: Yardsticks, table: Table, row: int, loads: Matrix
    ) -> tuple[int, int]:
        lottery, noise = self._lottery if self._game.ties == "random" else None, None
        if self._game.load_noise:
            noise = Noise(loads, self._mean_engine.state, np.empty(len(self._offers.bids)))
        stretch = self._engine.state, self._system.loads, self._bidders, yardsticks
        return follow_the_rule(*stretch, table, row, self._offers.bids, lottery, noise)

    def _play_row(
        self,
        yardsticks: Yardsticks,
        table: Table,
        row: int,
        iteration: int,
        loads: Matrix,
        unserved: Mask,
    ) -> int:
        system, offers = self._system, self._offers
        bids = table.bids[row] = offers.bids
        offered = offered_bids(self._lottery, bids, table.lots[row])

        allocation = at_mean_loads = self._mean_engine.clear(offered)
        if self._game.load_noise:
            try:
                allocation = self._engine.clear(offered, loads[row])
            except InfeasibleError:
                loads[row], unserved[row] = system.loads, True
        if self._game.strategies:
            _remove_dust(allocation, system.minimum, system.maximum)
        table.allocation[row] = allocation

        _settle_and_respond(self._bidders, yardsticks, table, row, offers.rule_bids, at_mean_loads)
        offers.advance(iteration + 1, (bids, allocation, table.payoff[row]))
        return _conclude(yardsticks, table, row, offers.bids)


_conclude = compiled(conclude)


@compiled
def _settle_and_respond(
    bidders: Bidders,
    yardsticks: Yardsticks,
    table: Table,
    row: int,
    rule_bids: Vector,
    at_mean_loads: Vector,
) -> None:
    pay_as_bid(table.bids[row], table.allocation[row], table.revenue[row])
    respond(bidders, yardsticks, table, row, rule_bids)
    correct_gap(table, row, at_mean_loads)


@compiled
def _remove_dust(allocation: Vector, minimum: Vector, maximum: Vector) -> None:
    """Put an output that only rounding keeps off a limit on it: a strategy may ask if it ran."""
    dust = 0.0
    for output in allocation:
        dust += DUST * abs(output)
    for n in range(len(allocation)):
        if allocation[n] - minimum[n] <= dust:
            allocation[n] = minimum[n]
        elif maximum[n] - allocation[n] <= dust:
            allocation[n] = maximum[n]
