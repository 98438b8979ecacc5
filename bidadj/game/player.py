"""One stretch being played. An iteration is four steps, none of which knows the others' insides:

bidders make offers → the ISO clears them → the settlement pays → bidders respond
"""

import time
from typing import Any

import numpy as np

from bidadj.clearing.engine import Engine
from bidadj.clearing.price_impacts import Impacts, new_impacts
from bidadj.errors import BidadjError, InfeasibleError, SolverError
from bidadj.game.bidding import Bidding
from bidadj.game.block import Table
from bidadj.game.compiled_loop import Noise, Strategists, play_rows, remove_dust, settle
from bidadj.game.local_replies import PriceMakers
from bidadj.game.memo import NO_KEY, exchange, key_of, new_memo
from bidadj.game.rule import (
    BID_CHANGE,
    GO_ON,
    GREEDY_STEADY,
    Bidders,
    Yardsticks,
    conclude,
    respond,
)
from bidadj.game.setup import Game
from bidadj.game.stretch import Stretch
from bidadj.game.ties import new_lottery, raised_bids
from bidadj.model.arrays import Mask, Matrix, Vector
from bidadj.model.compiled import compiled_for_own_arrays
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.model.references import by_reference
from bidadj.settlement.auction import Auction
from bidadj.settlement.sale import offered_cost

BLOCK_SECONDS = 0.2  # a slow engine yields sooner, for progress bars and Ctrl-C


class Player:
    def __init__(self, game: Game, stretch: Stretch, bidding: Bidding) -> None:
        market, rules = stretch.market, stretch.market.rules
        self._game, self._bidding = game, bidding
        self._impacts = None if rules.has_paper_rule else new_impacts(market, game.owners)
        self._bidders = _bidders(game, stretch, self._impacts)
        self._has_shapes = rules.offers != "price"
        self._lottery = new_lottery(market)
        self._auction = auction = Auction(market, game.engine, game.has_prices)
        self._whole = market.whole.system
        self._mean_engine = game.engine(self._whole) if game.load_noise else None
        self._is_compiled = bidding.is_compilable and auction.engine.state is not None
        if bidding.learners:
            self._memo = new_memo(bidding.learners.state, auction.sale, game.ties == "random")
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
            if self._bidding.learners:
                self._memo.is_on[0] = (
                    not self._game.load_noise and self._bidding.moves_only_by_choice()
                )
            if self._is_compiled:
                row, stop = self._play_compiled(yardsticks, table, first, row, loads)
                if stop or row == len(table.bids):
                    break
            self.play_row(yardsticks, table, row, first + row, loads, unserved)
            stop = self._go_on(yardsticks, table, row, first + row)
            row += 1
        return row, stop

    def _play_compiled(
        self, yardsticks: Yardsticks, table: Table, first: int, row: int, loads: Matrix
    ) -> tuple[int, int]:
        auction, bidding, end = self._auction, self._bidding, len(table.bids)
        noise = strategists = None
        if learners := bidding.learners:  # the row before any change is left to `play_row`
            end = int(min(end, bidding.next_change(first + row) - 1 - first))
            end = min(end, row + learners.draw_ahead(end - row))
            strategists = Strategists(learners.state, self._memo, self._whole.minimum, first)
        if self._mean_engine:
            noise = Noise(loads, self._mean_engine.state, np.empty_like(auction.sale.allocation))
        return play_rows(
            auction.engine.state,
            auction.settlement,
            self._whole.loads,
            self._bidders,
            yardsticks,
            table,
            (row, end),
            bidding.rule_offers,
            bidding.offers,
            self._lottery if self._game.ties == "random" else None,
            noise,
            auction.sale.prices if auction.has_nodal_prices else None,
            auction.copper_plate.state if auction.copper_plate else None,
            auction.sale.offers if self._has_shapes else None,
            self._impacts,
            strategists,
        )

    def play_row(
        self,
        yardsticks: Yardsticks,
        table: Table,
        row: int,
        iteration: int,
        loads: Matrix,
        unserved: Mask,
    ) -> None:
        """Clear the coming offers, settle them, and move the rule on."""
        bidding, auction, key = self._bidding, self._auction, NO_KEY
        offers, sale, drawn = bidding.offers, auction.sale, self._whole.loads
        at_mean_loads = sale.allocation
        if bidding.learners:
            key = key_of(self._memo, bidding.learners.state, offers[BID], table.lots[row])
        try:
            if key != NO_KEY and self._memo.is_known[key]:
                sale.offers[:, : offers.shape[1]] = offers
            elif self._mean_engine:
                at_mean_loads = self._clear_with_noise(
                    self._mean_engine, table, row, loads, unserved
                )
                drawn = loads[row]
            else:
                self._clear(table.lots[row], None)
        except (InfeasibleError, SolverError) as error:
            raise self._failure(error, iteration) from None
        if key != NO_KEY:
            exchange(self._memo, key, sale, self._impacts)
        if self._game.strategies:  # the rule does not care about dust
            _remove_dust(sale.allocation, self._whole.minimum, offers[CAPACITY])
        steps = yardsticks, table, row, bidding.rule_offers
        _settle_and_respond(auction.settlement, self._bidders, drawn, at_mean_loads, *steps)

    def _clear(self, lots: Vector, loads: Vector | None) -> Vector | None:
        """Return any raised bids."""
        offers = self._bidding.offers
        raised = raised_bids(self._lottery, offers[BID], lots)
        self._auction.clear(offers, loads, raised)
        if self._impacts:
            self._auction.engine.find_impacts(self._impacts)
        return raised

    def _clear_with_noise(
        self, mean_engine: Engine, table: Table, row: int, loads: Matrix, unserved: Mask
    ) -> Vector:
        """Return the allocation at the mean loads, to which a draw gives way if it is too large."""
        try:
            raised = self._clear(table.lots[row], loads[row])
        except InfeasibleError:
            loads[row], unserved[row] = self._whole.loads, True
            raised = self._clear(table.lots[row], None)
        return mean_engine.clear(self._auction.offered(raised))

    def _failure(self, error: BidadjError, iteration: int) -> BidadjError:
        if isinstance(error, InfeasibleError) and self._has_shapes:
            return InfeasibleError(
                f"the capacities offered in iteration {iteration:,} cannot meet the fixed load. "
                "Set market.lost_load, the price at which it is shed."
            )
        engine = self._game.engine.name
        return SolverError(f"the {engine} engine failed in iteration {iteration}: {error}")

    def _go_on(self, yardsticks: Yardsticks, table: Table, row: int, iteration: int) -> int:
        """Make the next iteration's offers, and return any reason to stop."""
        bidding = self._bidding
        bidding.advance(iteration + 1, table, row)
        stop = _conclude(yardsticks, table, row, bidding.offers)
        self._quiet_iterations = self._quiet_iterations + 1 if stop == BID_CHANGE else 0
        if 0 < self._quiet_iterations < bidding.turns:
            return GO_ON
        steady = bidding.learners.state.minds.steady[0] if bidding.learners else 0
        return GREEDY_STEADY if stop == GO_ON and steady >= yardsticks.stop_steady else stop


def _bidders(game: Game, stretch: Stretch, impacts: Impacts | None) -> Bidders | PriceMakers:
    market, rules, system = stretch.market, stretch.market.rules, stretch.market.system
    if impacts is None:
        is_implicit = np.zeros_like(market.online)
        for stepsize, users in game.stepsizes:
            is_implicit[users] = stepsize.is_implicit
        return Bidders(
            costs=market.costs.table,
            floor=stretch.floor,
            ceiling=stretch.ceiling,
            online=market.online,
            is_implicit=is_implicit & (market.costs.quadratic == 0),
            price_floor=rules.price_floor,
            price_cap=rules.price_cap,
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
_remove_dust = compiled_for_own_arrays(remove_dust)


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
