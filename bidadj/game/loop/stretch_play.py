"""One stretch being played: the compiled loop, and Python wherever that needs it.

Python makes the offers of strategies that move, and clears what compiled code is not sure of.
"""

import time

import numpy as np

from bidadj.auction.auction import Auction, Extras, NoReplacementError
from bidadj.auction.pipeline import hold
from bidadj.clearing.engines.clearing import BY_RAISED_BIDS, NEW_LOADS, NEW_SLOPES_AND_CAPACITIES
from bidadj.errors import BidadjError, InfeasibleError, SolverError
from bidadj.game.learning.learning import no_choices
from bidadj.game.loop.bidding import Bidding
from bidadj.game.loop.memo import new_memo
from bidadj.game.loop.rows import (
    IS_CLEARED,
    PYTHON_BIDS_NEXT,
    UNCLEARED,
    InPlay,
    conclude_row,
    play_rows,
)
from bidadj.game.rule.bid_adjustment import BID_CHANGE, GO_ON
from bidadj.game.rule.bidders import Bidders, Rows
from bidadj.game.rule.rules import rule_of
from bidadj.game.setup import Game
from bidadj.game.stretch import Stretch
from bidadj.jit.pinning import Pinned
from bidadj.model.arrays import Mask
from bidadj.model.offers import SLOPE

BLOCK_SECONDS = 0.2  # a slow engine yields sooner, for progress bars and Ctrl-C


class StretchPlay:
    def __init__(self, game: Game, stretch: Stretch, bidding: Bidding) -> None:
        market = stretch.market
        local_response = rule_of(market).local_response
        learning = bidding.learning
        extras = Extras(
            prices=game.has_prices,
            impacts=local_response is not None,
            clearing_at_mean_loads=game.load_noise is not None,
            without_dust=bool(game.strategies),  # the rule does not care about dust
            is_held_often=True,
        )
        self._game, self._bidding, self._quiet_iterations = game, bidding, 0
        self.auction = auction = Auction(market, game.engine, extras)
        changes = 0 if game.has_only_bids else NEW_SLOPES_AND_CAPACITIES
        changes |= NEW_LOADS if game.load_noise else 0
        changes |= BY_RAISED_BIDS if game.ties == "random" else 0
        # Replaced offers can tie where the chosen ones do not, which the memo would not see.
        is_repeatable = not game.load_noise and not (
            market.design.mitigation and game.ties == "random"
        )
        profiles = learning.profiles if learning and is_repeatable else 0
        self._play = Pinned(
            InPlay(
                hold=hold,
                pipeline=auction.pipeline,
                changes=changes,
                offers=bidding.offers,
                bidders=Pinned(self._bidders(stretch)),
                respond_locally=local_response,
                choices=learning.choices if learning else no_choices(),
                memo=new_memo(profiles, auction.sale, auction.impacts, game.ties == "random"),
                next_row=np.zeros(1, np.int64),
            )
        )

    def _bidders(self, stretch: Stretch) -> Bidders:
        market, book, rules = stretch.market, stretch.market.book, stretch.market.rules
        is_implicit = np.zeros_like(market.book.online)
        for stepsize, users in self._game.stepsizes:
            is_implicit[users] = stepsize.is_implicit
        return Bidders(
            offers=self._bidding.rule_offers,
            costs=market.costs.table,
            online=market.book.online,
            floor=stretch.floor,
            ceiling=stretch.ceiling,
            is_implicit=is_implicit & (market.costs.quadratic[: book.bidders] == 0),
            price_floor=rules.price_floor,
            price_cap=rules.price_cap,
            step=book.step[: book.bidders if book.has_steps else 0],
            minimum=market.system.least_under_noise,
            maximum=market.system.maximum,
            moves_slopes=rules.format.moved == SLOPE,
            steepest_slope=rule_of(market).steepest_slope(market),
            impacts=self.auction.impacts,
        )

    def play(self, rows: Pinned[Rows], first: int, unserved: Mask) -> tuple[int, int]:
        """Play on from the row `first`. Return the next row, and any reason to stop."""
        deadline, row, stop = time.monotonic() + BLOCK_SECONDS, first, GO_ON
        bidding, length = self._bidding, len(rows.state.table.bids)
        while row < length and stop == GO_ON and (row == first or time.monotonic() < deadline):
            iteration = rows.state.first_iteration + row
            unaided = bidding.iterations_without_python(iteration, length - row)
            if unaided:
                row, stop = self._play_rows(rows, row, row + unaided, 0, unserved)
            else:
                self.play_row(rows, row, unserved)
                bidding.advance(iteration + 1, rows.state.table, row)
                row, stop = row + 1, self._conclude(rows, row)
        return row, stop

    def play_row(self, rows: Pinned[Rows], row: int, unserved: Mask) -> None:
        """Hold the auction of the coming offers, and move the rule on. Python bids next."""
        self._play_rows(rows, row, row + 1, PYTHON_BIDS_NEXT, unserved)

    def _play_rows(
        self, rows: Pinned[Rows], row: int, end: int, entry: int, unserved: Mask
    ) -> tuple[int, int]:
        """It returns early after a row that needed a general solver, which may have been slow."""
        play = self._play.state
        if play.memo.is_known.size:
            play.memo.is_on[0] = self._bidding.moves_only_by_choice()
        play.next_row[0] = row
        stop = play_rows(self._play, rows, end, entry)
        if stop == UNCLEARED:
            row = int(play.next_row[0])
            self._clear_patiently(rows.state, row, unserved)
            stop = play_rows(self._play, rows, row + 1, entry | IS_CLEARED)
        return int(play.next_row[0]), stop

    def _clear_patiently(self, rows: Rows, row: int, unserved: Mask) -> None:
        """A draw of the loads that cannot be served gives way to the mean loads."""
        auction, changes = self.auction, self._play.state.changes
        try:
            try:
                auction.clear_patiently(changes)
            except InfeasibleError as error:
                if not rows.loads.size or isinstance(error, NoReplacementError):
                    raise
                rows.loads[row] = auction.sale.loads[:] = auction.market.loads
                unserved[row] = True
                auction.clear_patiently(changes)
        except (InfeasibleError, SolverError) as error:
            raise self._failure(error, rows.first_iteration + row) from None

    def _failure(self, error: BidadjError, iteration: int) -> BidadjError:
        if isinstance(error, NoReplacementError):
            return InfeasibleError(f"in iteration {iteration:,}, {error}")
        if isinstance(error, InfeasibleError) and not self._game.has_only_bids:
            return InfeasibleError(
                f"the capacities offered in iteration {iteration:,} cannot meet the fixed load. "
                "Set market.lost_load, the price at which it is shed."
            )
        engine = self._game.engine.name
        return SolverError(f"the {engine} engine failed in iteration {iteration}: {error}")

    def _conclude(self, rows: Pinned[Rows], row: int) -> int:
        """Offers are at rest only once every firm has had its turn to move them."""
        stop = conclude_row(self._play, rows, row)
        self._quiet_iterations = self._quiet_iterations + 1 if stop == BID_CHANGE else 0
        return GO_ON if 0 < self._quiet_iterations < self._bidding.turns else stop
