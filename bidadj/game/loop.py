"""The game's loop. It yields blocks of iterations, so memory does not grow with the run."""

from collections.abc import Iterator

import numpy as np

from bidadj.game.bidding import Bidding
from bidadj.game.block import Block, Table
from bidadj.game.draws import Draws
from bidadj.game.player import Player
from bidadj.game.rule import STOP_REASONS, Yardsticks
from bidadj.game.setup import Game
from bidadj.game.stretch import Stretch
from bidadj.model.offers import BID
from bidadj.model.tolerances import FAR_OUT

BLOCK_CELLS = 1 << 15
WIDEST_BLOCK = 1 << 10  # a market with more generators still gets as many rows
BLOWN_UP = 1e9  # times the largest of the first bids and the optimum's prices


def play(
    game: Game,
    block_cells: int = BLOCK_CELLS,
    until: int | None = None,
    bidding: Bidding | None = None,
) -> Iterator[Block]:
    """Play until a stop condition holds, or iteration `until`. The last block says which.

    A caller that gives a new `bidding` can look at its learners afterwards.
    """
    draws, bidding, last = Draws(game), bidding or Bidding(game), until or game.iterations
    bidding.begin()
    first_bid = float(bidding.offers[BID].max())
    # No accuracy ends the game while an event or a strategy is still to come.
    all_begun = max([game.starts[-1], *(each.start for each in game.strategies)])
    for position, stretch in enumerate(game.stretches):
        bidding.enter(stretch)
        player, system = Player(game, stretch, bidding), stretch.market.system
        first, end = stretch.start, min(last, game.last_iteration_of(position)) + 1
        width = len(system.loads if game.load_noise else system.generators)
        most = max(1, block_cells // min(width, WIDEST_BLOCK))
        drawn_until = first
        while first < end:
            if first == drawn_until:
                drawn_until = min(end, first + most, all_begun if first < all_begun else end)
                table = draws.table(stretch, first, drawn_until - first)
                loads = draws.loads(stretch, drawn_until - first)
                yardsticks = yardsticks_of(game, stretch, first_bid, may_stop=first >= all_begun)
            unserved, handed_over = np.zeros(len(loads), dtype=bool), player.handed_over
            rows, stop = player.play(yardsticks, table, first, loads, unserved)
            reason = STOP_REASONS[stop] or ("iterations" if first + rows > last else None)
            played = Table(*(column[:rows] for column in table)), loads[:rows], unserved[:rows]
            yield Block(first, stretch, *played, reason, player.handed_over - handed_over)
            if reason:
                return
            first += rows
            table, loads = Table(*(column[rows:] for column in table)), loads[rows:]


def yardsticks_of(game: Game, stretch: Stretch, first_bid: float, may_stop: bool) -> Yardsticks:
    optimum = stretch.optimum
    scale = max(first_bid, stretch.market.price_unit, np.abs(optimum.bids).max())
    blown_up = BLOWN_UP * scale
    if not stretch.market.rules.has_paper_rule:  # a slope stops at the steepest, so far sooner
        blown_up = FAR_OUT * np.abs(stretch.market.demand.bids).max(initial=scale)
    change, gap = (game.stop_bid_change, game.stop_relative_gap) if may_stop else (None, None)
    return Yardsticks(
        optimum.lowest_bids,
        optimum.highest_bids,
        optimum.cost + optimum.demand_cost,
        float(blown_up),
        -np.inf if change is None else change,
        -np.inf if gap is None else gap * stretch.gap_scale,
        float(game.stop_greedy_steady or np.inf) if may_stop else np.inf,
    )
