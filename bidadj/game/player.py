"""One stretch being played. An iteration is four steps, none of which knows the others' insides:

bidders make offers → the ISO clears them → the settlement pays → bidders respond
"""

import time
from typing import Any

import numpy as np

from bidadj.errors import InfeasibleError, SolverError
from bidadj.game.block import Table
from bidadj.game.compiled_loop import Noise, follow_the_rule, settle
from bidadj.game.offers import Offers
from bidadj.game.rule import Bidders, Yardsticks, conclude, respond
from bidadj.game.setup import Game
from bidadj.game.stretch import Stretch
from bidadj.game.ties import new_lottery, raised_bids
from bidadj.model.arrays import Mask, Matrix, Vector
from bidadj.model.compiled import compiled_for_own_arrays, step
from bidadj.model.tolerances import DUST
from bidadj.settlement.auction import Auction
from bidadj.settlement.sale import offered_cost

BLOCK_SECONDS = 0.2  # a slow engine yields sooner, for progress bars and Ctrl-C


class Player:
    def __init__(self, game: Game, stretch: Stretch, offers: Offers) -> None:
        market, self._offers = stretch.market, offers
        self._game = game
        self._limits = np.array([market.system.minimum, market.system.maximum])
        if not game.strategies:  # the rule does not care about dust
            self._limits = np.zeros((2, 0))
        limits = market.rules.price_floor, market.rules.price_cap
        self._bidders = Bidders(
            market.costs.table, stretch.floor, stretch.ceiling, market.online, *limits
        )
        self._lottery = new_lottery(market)
        self._auction = auction = Auction(market, game.engine, game.has_prices)
        self._whole = market.whole.system
        self._mean_engine = game.engine(self._whole) if game.load_noise else None
        clears_twice = auction.has_nodal_prices and game.ties == "random"
        self._is_compiled = (
            not (game.strategies or clears_twice) and auction.engine.state is not None
        )

    @property
    def handed_over(self) -> int:
        engines = self._auction.engine, self._auction.copper_plate, self._mean_engine
        return sum(each.handed_over for each in engines if each)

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
                    f"the {self._game.engine.name} engine failed in iteration {first + row}: "
                    f"{error}"
                ) from None
            row += 1
        return row, stop

    def _play_compiled(
        self, yardsticks: Yardsticks, table: Table, row: int, loads: Matrix
    ) -> tuple[int, int]:
        auction, noise = self._auction, None
        if self._mean_engine:
            noise = Noise(loads, self._mean_engine.state, np.empty_like(auction.sale.bids))
        return follow_the_rule(
            auction.engine.state,
            auction.settlement,
            self._whole.loads,
            self._bidders,
            yardsticks,
            table,
            row,
            self._offers.bids,
            self._lottery if self._game.ties == "random" else None,
            noise,
            auction.sale.prices if auction.has_nodal_prices else None,
            auction.copper_plate.state if auction.copper_plate else None,
        )

    def _play_row(
        self,
        yardsticks: Yardsticks,
        table: Table,
        row: int,
        iteration: int,
        loads: Matrix,
        unserved: Mask,
    ) -> int:
        system, offers, auction, sale = self._whole, self._offers, self._auction, self._auction.sale
        bids = table.bids[row] = offers.bids
        raised = raised_bids(self._lottery, bids, table.lots[row])

        drawn, at_mean_loads = system.loads, sale.allocation
        if self._mean_engine:
            drawn = loads[row]
            try:
                auction.clear(bids, drawn, raised)
            except InfeasibleError:
                loads[row], unserved[row] = system.loads, True
                auction.clear(bids, None, raised)
            at_mean_loads = self._mean_engine.clear(auction.offered(raised))
        else:
            auction.clear(bids, None, raised)

        steps = self._bidders, yardsticks, table, row, offers.rule_bids
        _settle_and_respond(auction.settlement, drawn, at_mean_loads, self._limits, *steps)
        if self._game.strategies:
            offers.advance(iteration + 1, bids, table, row)
        return _conclude(yardsticks, table, row, offers.bids)


_conclude = compiled_for_own_arrays(conclude)


@compiled_for_own_arrays
def _settle_and_respond(
    settlement: Any,
    loads: Vector,
    at_mean_loads: Vector,
    limits: Matrix,
    bidders: Bidders,
    yardsticks: Yardsticks,
    table: Table,
    row: int,
    rule_bids: Vector,
) -> None:
    _remove_dust(settlement.sale.allocation, limits[0], limits[1])
    settle(settlement, loads, table, row)
    respond(
        bidders, yardsticks, table, row, offered_cost(settlement.sale, at_mean_loads, 0), rule_bids
    )


@step
def _remove_dust(allocation: Vector, minimum: Vector, maximum: Vector) -> None:
    """Put an output that only rounding keeps off a limit on it: a strategy may ask if it ran."""
    dust = 0.0
    for output in allocation:
        dust += DUST * abs(output)
    for n in range(len(minimum)):
        if allocation[n] - minimum[n] <= dust:
            allocation[n] = minimum[n]
        elif maximum[n] - allocation[n] <= dust:
            allocation[n] = maximum[n]
