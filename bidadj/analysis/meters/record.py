"""What the analyses need to remember of a run, gathered block by block."""

from collections.abc import Callable

import numpy as np

from bidadj.analysis.accounts import accounts_of, competitive_ledger
from bidadj.analysis.meters.drawn_optima import DrawnOptima
from bidadj.analysis.meters.history import History
from bidadj.analysis.meters.late_means import LateMeans
from bidadj.analysis.meters.movement import Movement
from bidadj.analysis.meters.price_path import PriceMeter
from bidadj.auction.ledger import Ledger
from bidadj.game.block import Block
from bidadj.game.learning.learners import Learner
from bidadj.game.setup import Game
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Vector
from bidadj.model.offers import BID
from bidadj.summary.run import Accounts


class Record:
    latest: Block
    late_means: LateMeans  # of the latest stretch

    def __init__(
        self,
        game: Game,
        strategy_starts: list[int],
        has_accounts: bool = True,
        hours: Callable[[int], float] | None = None,
    ) -> None:
        """Late means can begin where each strategy does, also in a run played for comparison.

        With the `hours` of each stretch's row, by position, it keeps means over all the stretches.
        """
        self._hours, self._earlier_sums = hours, np.zeros(len(game.stretches[0].market.units) + 2)
        self.game, self._strategy_starts = game, strategy_starts
        self.distances, self.gaps = History(), History()
        self.position = -1  # of the latest stretch
        self.stop_reason: str | None = None
        self.iterations = self.unserved_draws = self.handed_over = 0
        self.least_stepsize, self.greatest_stepsize, self.common_stepsize = np.inf, 0.0, True
        self.greatest_noise = self.greatest_feedback = 0.0
        self.least_bids = game.initial_offers[BID]
        self.last_moved = 0  # the last iteration after which any offer changed
        self._compares_draws = has_accounts and game.load_noise is not None
        self.movement = Movement() if game.seeks_nash else None
        has_learners = any(isinstance(strategy, Learner) for strategy in game.strategies)
        self.prices = PriceMeter() if has_learners else None
        is_needed = has_learners and len(game.starts) > 1
        self.whole_run = LateMeans(1, game.iterations, ()) if is_needed else None

    def add(self, block: Block) -> None:
        table = block.table
        self.distances.append(table.distance)
        self.gaps.append(table.gap)
        if block.first == block.stretch.start:
            self._begin(block.stretch)
        self.late_means.add(block)
        if self._compares_draws:
            self._optimal_means.add(self._drawn_optima.instead_of(block))
        if table.bid_change[-1]:  # the usual case, which needs no search
            self.last_moved = block.last
        elif (moves := np.flatnonzero(table.bid_change)).size:
            self.last_moved = block.first + int(moves[-1])
        if self.movement:
            self.movement.add(block)
        if self.prices:
            self.prices.add(block)
        if self.whole_run:
            self.whole_run.add(block)
        online = block.stretch.market.book.online
        stepsizes = table.stepsize if online.all() else table.stepsize[:, online]
        least, greatest = float(stepsizes.min()), float(stepsizes.max())
        self.least_stepsize = min(self.least_stepsize, least)
        self.greatest_stepsize = max(self.greatest_stepsize, greatest)
        if self.common_stepsize and least != greatest:
            self.common_stepsize = bool((stepsizes == stepsizes[:, :1]).all())
        if self.game.disturbances:
            noise = np.linalg.norm(table.noise, axis=1).max(initial=0)
            self.greatest_noise = max(self.greatest_noise, float(noise))
            feedback = np.abs(table.feedback).max(initial=0)
            self.greatest_feedback = max(self.greatest_feedback, float(feedback))
            self.least_bids = np.minimum(self.least_bids, table.bids.min(axis=0))
        self.handed_over += block.handed_over
        self.unserved_draws += int(block.unserved.sum())
        self.latest, self.iterations, self.stop_reason = block, block.last, block.stop_reason

    def competitive(self) -> Ledger:
        """Return the late means if the same loads were served at the optimum, at nodal prices."""
        if self._compares_draws:
            return self._optimal_means.late().ledger
        return competitive_ledger(self.latest.stretch)

    def accounts(self) -> Accounts:
        late = self.late_means.late()
        return accounts_of(self.latest.stretch.market, late.ledger, self.competitive(), late.first)

    def overall(self) -> tuple[Vector, float]:
        """Return each unit's late payoff and what consumers pay, over all the stretches."""
        sums = self._sums()
        return sums[:-2] / sums[-1], float(sums[-2] / sums[-1])

    def _sums(self) -> Vector:
        """Sum the payoffs, the consumers' payment and the weights, up to the latest stretch."""
        if self._hours is None:
            return np.full_like(self._earlier_sums, np.nan)
        late, length = (
            self.late_means.late().ledger,
            self.iterations + 1 - self.latest.stretch.start,
        )
        weight = self._hours(self.position) * length
        return self._earlier_sums + weight * np.r_[late.payoff, late["consumer_payment"], 1]

    def spill(self) -> None:
        self.distances.spill()
        self.gaps.spill()
        if self.movement:
            self.movement.changes.spill()

    def _begin(self, stretch: Stretch) -> None:
        if self._hours and self.position >= 0:
            self._earlier_sums = self._sums()
        self.position += 1
        planned_last = self.game.last_iteration_of(self.position)
        self.late_means = LateMeans(stretch.start, planned_last, self._strategy_starts)
        if self._compares_draws:
            self._optimal_means = LateMeans(stretch.start, planned_last, self._strategy_starts)
            self._drawn_optima = DrawnOptima(stretch)

    def close(self) -> None:
        self.distances.close()
        self.gaps.close()
        if self.movement:
            self.movement.changes.close()
