"""The game's loop. It yields blocks of iterations, so memory does not grow with the run."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from bidadj.clearing.merit import MeritEngine
from bidadj.errors import InfeasibleError, SolverError
from bidadj.game.block import Block, Table
from bidadj.game.draws import Draws
from bidadj.game.rule import STOP_REASONS, Setting, conclude, follow_the_rule, remove_dust, respond
from bidadj.game.seat import Seat
from bidadj.game.setup import Game
from bidadj.game.stretch import Stretch
from bidadj.game.ties import TieBreaker
from bidadj.model.arrays import Mask, Matrix, Vector

BLOCK_CELLS = 1 << 15
BLOCK_SECONDS = 0.2  # a slow engine yields sooner, for progress bars and Ctrl-C
BLOWN_UP = 1e9  # times the largest of the first bids and the optimum's prices


def play(game: Game, block_cells: int = BLOCK_CELLS, until: int | None = None) -> Iterator[Block]:
    """Play until a stop condition holds, or iteration `until`. The last block says which."""
    last = until or game.iterations
    draws, bidders = Draws(game), _Bidders(game)
    # No accuracy ends the game while an event or a strategy is still to come.
    all_begun = max([game.stretches[-1].start, *(each.start for each in game.strategies)])
    for position, stretch in enumerate(game.stretches):
        system, first, end = (
            stretch.market.system,
            stretch.start,
            min(last, game.last_iteration_of(position)) + 1,
        )
        play_rows = _player(game, stretch, bidders)
        most = max(1, block_cells // len(system.loads if game.load_noise else system.generators))
        most = max(most, block_cells >> 10)
        drawn_until = first
        while first < end:
            if first == drawn_until:
                drawn_until = min(end, first + most, all_begun if first < all_begun else end)
                table = draws.table(stretch, first, drawn_until - first)
                loads = draws.loads(stretch, drawn_until - first)
                setting = _setting(game, stretch, bidders.scale, may_stop=first >= all_begun)
            unserved = np.zeros(len(loads), dtype=bool)
            rows, stop = play_rows(setting, table, first, loads, unserved)
            is_last = first + rows > last
            reason = STOP_REASONS[stop] or ("iterations" if is_last else None)
            played = Table(*(column[:rows] for column in table))
            yield Block(first, stretch, played, loads[:rows], unserved[:rows], reason)
            if reason:
                return
            first += rows
            table, loads = Table(*(column[rows:] for column in table)), loads[rows:]


class _Bidders:
    """The bids of the coming iteration: the rule's, and the strategies' in their place."""

    def __init__(self, game: Game) -> None:
        opening = game.stretches[0]
        seats = [Seat(strategy, opening.market, game.seed) for strategy in game.strategies]
        self._seats = sorted(seats, key=lambda seat: seat.peeks)  # who reads others' bids goes last
        self._late_peekers = [seat for seat in seats if seat.peeks][1:]
        self._stretches = {stretch.start: stretch for stretch in game.stretches}
        self.rule_bids = self.bids = game.initial_bids.copy()
        nothing = np.zeros_like(self.bids)
        self.advance(1, (game.initial_bids, nothing, nothing))
        self.scale = float(self.bids.max())

    def advance(self, iteration: int, last: tuple[Vector, ...]) -> None:
        if not self._seats:
            return
        if stretch := self._stretches.get(iteration):
            for seat in self._seats:
                seat.enter(stretch.market, stretch.optimum.bids)
        self.bids = self.rule_bids.copy()
        for seat in self._late_peekers:  # a bid that is not yet made shows as the last one
            if iteration >= seat.strategy.start:
                self.bids[seat.members] = last[0][seat.members]
        for seat in self._seats:
            if iteration >= seat.strategy.start:
                seat.place(iteration, self.bids, self.rule_bids, last)


Player = Callable[[Setting, Table, int, Matrix, Mask], tuple[int, int]]


def _player(game: Game, stretch: Stretch, bidders: _Bidders) -> Player:
    """A function that fills the first rows of a table, and returns how many and any stop."""
    system = stretch.market.system
    engine = game.engine(system)
    ties = TieBreaker(len(system.generators))
    if isinstance(engine, MeritEngine) and not game.strategies and not game.load_noise:
        flow, bids = engine.flow, bidders.bids
        lottery = (ties.order, ties.raised) if game.ties == "random" else (None, bids)
        return lambda setting, table, *_: follow_the_rule(flow, setting, table, bids, *lottery)
    noisy_engine = game.engine(system) if game.load_noise else engine

    def play_rows(
        setting: Setting, table: Table, first: int, loads: Matrix, unserved: Mask
    ) -> tuple[int, int]:
        deadline = time.monotonic() + BLOCK_SECONDS
        for row in range(len(table.bids)):
            bids = table.bids[row] = bidders.bids
            offered = ties.offered(bids, table.lots[row])
            try:
                allocation = at_mean_loads = engine.clear(offered)
            except (InfeasibleError, SolverError) as error:
                raise SolverError(
                    f"the {engine.name} engine failed in iteration {first + row}: {error}"
                ) from None
            if game.load_noise:
                try:
                    allocation = noisy_engine.clear(offered, loads[row])
                except InfeasibleError:
                    loads[row], unserved[row] = system.loads, True
            if game.strategies:
                remove_dust(allocation, system.minimum, system.maximum)
            table.allocation[row] = allocation
            respond(setting, table, row, bidders.rule_bids)
            if game.load_noise:  # the gap is that of these bids at the mean loads
                table.gap[row] += table.bids[row] @ (allocation - at_mean_loads)
            bidders.advance(first + row + 1, (bids, allocation, table.payoff[row]))
            if (stop := conclude(setting, table, row, bidders.bids)) or time.monotonic() > deadline:
                break
        return row + 1, stop

    return play_rows


def _setting(game: Game, stretch: Stretch, first_bid: float, may_stop: bool) -> Setting:
    market, optimum, costs = stretch.market, stretch.optimum, stretch.market.costs
    scale = max(first_bid, market.price_unit, np.abs(optimum.bids).max())
    change, gap = (game.stop_bid_change, game.stop_relative_gap) if may_stop else (None, None)
    return Setting(
        costs.quadratic,
        costs.slopes,
        costs.intercepts,
        costs.kinks,
        stretch.floor,
        stretch.ceiling,
        market.online,
        optimum.lowest_bids,
        optimum.highest_bids,
        optimum.cost,
        float(BLOWN_UP * scale),
        -np.inf if change is None else change,
        -np.inf if gap is None else gap * abs(optimum.variable_cost),
    )
