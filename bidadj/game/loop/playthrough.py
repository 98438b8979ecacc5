"""A game played through its stretches: in blocks of iterations, or one iteration at a time."""

from collections.abc import Iterator

import numpy as np

from bidadj.auction.auction import Auction
from bidadj.game.block import Block, IterationTable
from bidadj.game.loop.bidding import Bidding
from bidadj.game.loop.draws import Draws
from bidadj.game.loop.stretch_play import StretchPlay
from bidadj.game.rule.bid_adjustment import STOP_REASONS
from bidadj.game.rule.bidders import Criteria, Rows
from bidadj.game.rule.rules import rule_of
from bidadj.game.setup import Game
from bidadj.game.stretch import Stretch
from bidadj.jit.interpreting import expect_long_work
from bidadj.jit.pinning import Pinned
from bidadj.model.offers import BID, Offers

BLOCK_CELLS = 1 << 15
WIDEST_BLOCK = 1 << 10  # a market with more generators still gets as many rows
SHORT_RUN = 20_000  # iterations × generators, which Python plays sooner than they compile


def play(game: Game, block_cells: int = BLOCK_CELLS, until: int | None = None) -> Iterator[Block]:
    """Play until a stop condition holds, or iteration `until`. The last block says which."""
    return Playthrough(game, block_cells, until).blocks()


class Playthrough:
    """`given` holds offers from outside the game, such as an agent's, and NaN for the rest."""

    rows: Pinned[Rows]

    def __init__(
        self,
        game: Game,
        block_cells: int = BLOCK_CELLS,
        until: int | None = None,
        given: Offers | None = None,
    ) -> None:
        self._game, self._block_cells, self._last = game, block_cells, until or game.iterations
        self.bidding, self._draws = Bidding(game, given), Draws(game)
        # No accuracy ends the game while an event or a strategy is still to come.
        self._all_begun = max([game.starts[-1], *(each.start for each in game.strategies)])
        self.played = self._position = self._next_row = 0
        self._drawn_until = 1
        self.stretch = game.stretches[0]  # of the coming iteration

    @property
    def auction(self) -> Auction:
        """That of the stretch in play."""
        return self._play.auction

    def blocks(self) -> Iterator[Block]:
        """Memory does not grow with the run, since each block can be dropped."""
        if self._last * len(self._game.generators) > SHORT_RUN:
            expect_long_work()
        self.bidding.begin()
        reason = None
        while not reason:
            self._get_ready()
            rows, first, auction = self.rows.state, self._next_row, self.auction
            handed_over = auction.handed_over
            end, stop = self._play.play(self.rows, first, self._unserved)
            last = rows.first_iteration + end - 1
            reason = STOP_REASONS[stop] or ("iterations" if last == self._last else None)
            yield Block(
                first=rows.first_iteration + first,
                stretch=self.stretch,
                table=IterationTable(*(column[first:end] for column in rows.table)),
                loads=rows.loads[first:end],
                unserved=self._unserved[first:end],
                stop_reason=reason,
                handed_over=auction.handed_over - handed_over,
            )
            self._move_on(end - first)

    def step(self) -> tuple[IterationTable, int]:
        """Play one iteration of the offers that are now given, and return its table and its row."""
        if self.played:
            self.bidding.advance(self.played + 1, self.rows.state.table, self._next_row - 1)
        else:
            self.bidding.begin()
        self._get_ready()
        self._play.play_row(self.rows, self._next_row, self._unserved)
        self._move_on(1)
        return self.rows.state.table, self._next_row - 1

    def _get_ready(self) -> None:
        """Begin the coming iteration's stretch, and draw more rows, if either is due."""
        game, stretch, first = self._game, self.stretch, self.played + 1
        if first == 1:
            self._first_bid = float(self.bidding.offers[BID].max())
        if first == stretch.start:
            self.bidding.enter(stretch)
            self._play = StretchPlay(game, stretch, self.bidding)
        if first < self._drawn_until:
            return
        market, may_stop = stretch.market, first >= self._all_begun
        width = len(market.loads) if game.load_noise else market.book.bidders
        most = max(1, self._block_cells // min(width, WIDEST_BLOCK))
        end = min(self._last, game.last_iteration_of(self._position)) + 1
        self._drawn_until = min(end, first + most, end if may_stop else self._all_begun)
        count = self._drawn_until - first
        table, loads = self._draws.table(stretch, first, count), self._draws.loads(stretch, count)
        self.rows = Pinned(
            Rows(first, table, loads, _criteria(game, stretch, self._first_bid, may_stop))
        )
        self._next_row, self._unserved = 0, np.zeros(len(loads), dtype=bool)

    def _move_on(self, iterations: int) -> None:
        game = self._game
        self.played += iterations
        self._next_row += iterations
        if self.played == game.last_iteration_of(self._position) < self._last:
            self._position += 1
            self.stretch = game.stretches[self._position]
            self.bidding.enter(self.stretch)


def _criteria(game: Game, stretch: Stretch, first_bid: float, may_stop: bool) -> Criteria:
    optimum = stretch.optimum
    competitive = np.abs(optimum.bids[: stretch.market.book.bidders]).max()
    scale = max(first_bid, stretch.usual_price, competitive)
    blown_up = rule_of(stretch.market).blown_up(stretch, scale)
    change, gap = (game.stop_bid_change, game.stop_relative_gap) if may_stop else (None, None)
    return Criteria(
        optimum.lowest_bids,
        optimum.highest_bids,
        optimum.cost + optimum.demand_cost,
        float(blown_up),
        -np.inf if change is None else change,
        -np.inf if gap is None else gap * stretch.gap_scale,
        float(game.stop_greedy_steady or np.inf) if may_stop else np.inf,
    )
