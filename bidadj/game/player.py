"""One stretch being played. An iteration is four steps, none of which knows the others' insides:

bidders make offers → the ISO clears them → the settlement pays → bidders respond
"""

import time
from typing import Any

import numpy as np

from bidadj.clearing.price_impacts import Impacts, new_impacts
from bidadj.errors import InfeasibleError, SolverError
from bidadj.game.bidding import Bidding
from bidadj.game.block import Table
from bidadj.game.compiled_loop import Noise, follow_the_rule, settle
from bidadj.game.local_replies import PriceMakers
from bidadj.game.rule import BID_CHANGE, GO_ON, Bidders, Yardsticks, conclude, respond
from bidadj.game.setup import Game
from bidadj.game.stretch import Stretch
from bidadj.game.ties import new_lottery, raised_bids
from bidadj.model.arrays import Mask, Matrix, Vector
from bidadj.model.compiled import compiled_for_own_arrays
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.model.references import by_reference
from bidadj.model.tolerances import DUST
from bidadj.settlement.auction import Auction
from bidadj.settlement.sale import offered_cost

BLOCK_SECONDS = 0.2  # a slow engine yields sooner, for progress bars and Ctrl-C


class Player:
    def __init__(self, game: Game, stretch: Stretch, bidding: Bidding) -> None:
        market, rules = stretch.market, stretch.market.rules
        self._game, self._bidding = game, bidding
        self._impacts = None if rules.has_paper_rule else new_impacts(market, game.owners)
        self._bidders = _bidders(stretch, self._impacts)
        self._has_shapes = rules.offers != "price"
        self._lottery = new_lottery(market)
        self._auction = auction = Auction(market, game.engine, game.has_prices)
        self._whole = market.whole.system
        self._mean_engine = game.engine(self._whole) if game.load_noise else None
        self._is_compiled = not game.strategies and auction.engine.state is not None
        self._quiet_iterations = 0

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
                if isinstance(error, InfeasibleError) and self._has_shapes:
                    raise InfeasibleError(
                        f"the capacities offered in iteration {first + row:,} cannot meet the "
                        "fixed load. Set market.lost_load, the price at which it is shed."
                    ) from None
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
            noise = Noise(loads, self._mean_engine.state, np.empty_like(auction.sale.allocation))
        return follow_the_rule(
            auction.engine.state,
            auction.settlement,
            self._whole.loads,
            self._bidders,
            yardsticks,
            table,
            row,
            self._bidding.offers,
            self._lottery if self._game.ties == "random" else None,
            noise,
            auction.sale.prices if auction.has_nodal_prices else None,
            auction.copper_plate.state if auction.copper_plate else None,
            auction.sale.offers if self._has_shapes else None,
            self._impacts,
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
        system, bidding, auction = self._whole, self._bidding, self._auction
        offers, sale = bidding.offers, auction.sale
        raised = raised_bids(self._lottery, offers[BID], table.lots[row])

        drawn, at_mean_loads = system.loads, sale.allocation
        if self._mean_engine:
            drawn = loads[row]
            try:
                auction.clear(offers, drawn, raised)
            except InfeasibleError:
                loads[row], unserved[row] = system.loads, True
                auction.clear(offers, None, raised)
            at_mean_loads = self._mean_engine.clear(auction.offered(raised))
        else:
            auction.clear(offers, None, raised)
        if self._impacts:
            auction.engine.find_impacts(self._impacts)
        if self._game.strategies:  # the rule does not care about dust
            _remove_dust(sale.allocation, system.minimum, offers)

        steps = yardsticks, table, row, bidding.rule_offers
        _settle_and_respond(auction.settlement, self._bidders, drawn, at_mean_loads, *steps)
        if self._game.strategies:
            bidding.advance(iteration + 1, table, row)
        stop = _conclude(yardsticks, table, row, bidding.offers)
        self._quiet_iterations = self._quiet_iterations + 1 if stop == BID_CHANGE else 0
        return GO_ON if 0 < self._quiet_iterations < bidding.turns else stop


def _bidders(stretch: Stretch, impacts: Impacts | None) -> Bidders | PriceMakers:
    market, rules, system = stretch.market, stretch.market.rules, stretch.market.system
    if impacts is None:
        limits = stretch.floor, stretch.ceiling
        return Bidders(
            market.costs.table, *limits, market.online, rules.price_floor, rules.price_cap
        )
    return PriceMakers(
        market.costs.table,
        system.least_under_noise,
        system.maximum,
        stretch.ceiling,
        market.online,
        SLOPE in rules.chosen,
        market.steepest_slope,
        impacts,
    )


_conclude = compiled_for_own_arrays(conclude)


@compiled_for_own_arrays
def _settle_and_respond(
    settlement: Any,
    bidders: Any,
    loads: Vector,
    at_mean_loads: Vector,
    yardsticks: Yardsticks,
    table: Table,
    row: int,
    rule: Offers,
) -> None:
    settlement, bidders, table = (
        by_reference(settlement),
        by_reference(bidders),
        by_reference(table),
    )
    yardsticks = by_reference(yardsticks)
    settle(settlement, loads, table, row)
    respond(bidders, yardsticks, table, row, offered_cost(settlement.sale, at_mean_loads, 0), rule)


@compiled_for_own_arrays
def _remove_dust(allocation: Vector, minimum: Vector, offers: Offers) -> None:
    """Put an output that only rounding keeps off a limit on it: a strategy may ask if it ran."""
    dust, maximum = 0.0, offers[CAPACITY]
    for output in allocation:
        dust += DUST * abs(output)
    for n in range(len(maximum)):
        if allocation[n] - minimum[n] <= dust:
            allocation[n] = minimum[n]
        elif maximum[n] - allocation[n] <= dust:
            allocation[n] = maximum[n]
