"""A mixed equilibrium: solve the game on a grid, lay a finer one over the support, and solve again.

A grid's equilibrium leaves a gain to whoever undercuts one of its points. So each round ends by
asking what each firm could gain by any offer at all, and the rounds go on until that is little.
"""

import itertools
import math
import time
from collections.abc import Sequence

import numpy as np

from bidadj.auction.tables.tabulator import Tensor
from bidadj.equilibria.bounds import UnitBound, has_a_bound
from bidadj.equilibria.findings import Deviation, Finding, Proof, outcome_of
from bidadj.equilibria.finite import logit_limit, with_penalties
from bidadj.equilibria.grids import Grids
from bidadj.equilibria.strategic_game import Mix, StrategicGame, rivals_of
from bidadj.equilibria.trials import best_by_trial
from bidadj.model.arrays import Vector
from bidadj.model.tolerances import SHORTEST_TIME

ON_THE_GRID = 0.1  # of the allowed gain: what the logit path may leave among the grid's own points
DROPPED = 1e-4  # of the probability, from a firm's least likely choices
USUAL_POINTS = {1: 161, 2: 161, 3: 91}  # by the number of firms; with more, as many as fit
FINER, MUCH_FINER = 1.15, 2.0
STALLS, NEARER = 4, 0.9  # it gives up after so many rounds that leave this share of the gain
POLISHES = 2  # further rounds, where play is an equilibrium but its distribution is still rough
NARROWINGS = 3


class MixedSearch:
    """`closest` is the nearest to an equilibrium so far, and `excess` how near: 1 will do."""

    def __init__(self, game: StrategicGame, grids: Grids, points: int | None) -> None:
        """Start a search. If `points` is given, every grid has so many."""
        self._game, self._grids, self._points = game, grids, points
        self.closest: Finding | None = None
        self.excess = math.inf

    def run(self, first_table: Tensor) -> None:
        """The table is that of the grids as they stand."""
        game, grids, table = self._game, self._grids, first_table
        grids.drop_firms_without_effect(table)
        stalls = polishes = 0
        for round_number in itertools.count():
            started, excess_before = time.perf_counter(), self.excess
            if round_number:
                table = game.tabulator.table(grids.menus, game.payoff_figures)
            probabilities = _solved(game, table)
            del table
            deviations = self._judge(probabilities)
            stalls = 0 if self.excess < NEARER * excess_before else stalls + 1
            points = self._points or self._next_points(is_first=not round_number)
            if self.excess <= 1:
                is_rough = grids.points < points or grids.has_a_lump(probabilities)
                if not is_rough or polishes == POLISHES:
                    return
                polishes += 1
            if stalls == STALLS or not grids.can_be_refined:
                return
            if not self._points:
                points = self._affordable(points, time.perf_counter() - started)
            grids.refine(probabilities, deviations, points)

    def _next_points(self, is_first: bool) -> int:
        """What undercutting gains falls about in proportion to the points."""
        firms, points = self._grids.firms_at_play, self._grids.points
        most = self._grids.most_points
        if is_first:
            return min(most, USUAL_POINTS.get(firms, most))
        if self.excess <= 1:
            return min(most, points)
        return min(most, round(points * min(FINER * self.excess, MUCH_FINER)))

    def _affordable(self, wanted: int, last_seconds: float) -> int:
        """No more points than a round could finish with in half the time that is left."""
        rounds_left = self._game.clock.seconds_left / (2 * max(last_seconds, SHORTEST_TIME))
        points = self._grids.points * max(1.0, rounds_left) ** (
            1 / max(2, self._grids.firms_at_play)
        )
        return min(wanted, int(points))

    def _judge(self, probabilities: Sequence[Vector]) -> dict[int, Deviation]:
        """Keep this play if it is the closest yet. Return the deviations that matter, by firm."""
        game = self._game
        mixes = [
            Mix(*each).without_the_rarest(DROPPED)
            for each in zip(self._grids.menus, probabilities, strict=True)
        ]
        outcome = outcome_of(game, mixes)
        if math.isnan(outcome.consumer_payment):  # some of this play leaves the load unmet
            return {}
        tempting, gains, proofs, excess = {}, [], list[Proof](), 0.0
        for firm, (own, profit) in enumerate(zip(mixes, outcome.profits, strict=True)):
            if has_a_bound(game, own.menu.units):
                found = UnitBound(game, rivals_of(mixes, firm), own).best(profit)
            else:
                found = best_by_trial(game, rivals_of(mixes, firm), own, NARROWINGS)
            allowed = game.allowed_gain(own.menu.units, profit)
            if found.payoff - profit > allowed / 2:
                tempting[firm] = found
                self._grids.bring_back(firm)
            elif game.earns_nothing(own.menu.units, profit):
                self._grids.set_aside(firm)
            gains.append(max(0.0, (found.bound if found.is_bounded else found.payoff) - profit))
            proofs.append("bound" if found.is_bounded else "search")
            excess = max(excess, gains[-1] / allowed)
        if excess < max(1, self.excess):
            self.closest, self.excess = Finding(mixes, outcome, np.array(gains), proofs), excess
        return tempting


def _solved(game: StrategicGame, table: Tensor) -> list[Vector]:
    def allowed(firm: int, profit: float) -> float:
        return ON_THE_GRID * game.allowed_gain(game.firms[firm], profit)

    return logit_limit(with_penalties(table), allowed, game.clock.look)
