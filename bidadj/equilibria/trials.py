"""A firm's good offers against mixed rivals, where no bound reaches. They prove nothing."""

import math
from collections.abc import Sequence

import numpy as np

from bidadj.auction.tables.tabulator import Menu, Tensor
from bidadj.equilibria.families import highest_bid, usual_slope
from bidadj.equilibria.findings import Deviation
from bidadj.equilibria.strategic_game import BESIDE, Mix, StrategicGame, drawn
from bidadj.model.arrays import Indices, Vector
from bidadj.model.offers import BID
from bidadj.responses.moves import Moves, Scales
from bidadj.responses.search import Scan

MOST_TIES = 24  # of the rivals' bids, beside which the firm's are tried
STARTS = (0.1, 0.5, 0.9)  # quantiles of the firm's own play
BROOD = 30  # trials in a generation that come from the best so far, and as many from its own play
CULL = 3  # each heat of a race keeps one trial in so many, and has so many times the draws
GENERATIONS, DRAWS, KEPT = 8, 40, 4  # of the race that follows a scan
RISK = 0.1  # of the allowed gain: what a bid under cost must earn beyond a safe one


def moves_of(game: StrategicGame, units: Indices) -> Moves:
    scales = Scales(game.usual_price, usual_slope(game), highest_bid(game), BESIDE)
    return Moves(game.market, units, game.truthful[:, units], scales)


def best_by_trial(game: StrategicGame, rivals: Sequence[Mix], own: Mix, rounds: int) -> Deviation:
    """Search from some of the firm's own play. The menu has the peaks met, the best first."""
    units, moves = own.menu.units, moves_of(game, own.menu.units)

    if all(len(each.menu) == 1 for each in rivals):  # a table has a dimension for each player
        rivals = drawn(rivals, 1, np.random.default_rng(0))

    def payoffs(trials: Tensor) -> Vector:
        return game.payoffs(rivals, Menu(units, trials))

    scan = Scan(moves, payoffs, _likeliest_ties(game, rivals))
    choices = dict.fromkeys(np.searchsorted(np.cumsum(own.probabilities), STARTS).tolist())
    payoff, offers = scan.best(own.menu.offers[[*choices]], rounds)
    if len(units) * len(moves.chosen) > 1:
        race = Race(game, moves, rivals, np.random.default_rng(0))
        bred = race.bred(own, GENERATIONS, DRAWS, KEPT)
        if (earned := payoffs(bred)).max() > payoff + RISK * game.allowed_gain(units, 0):
            payoff, offers = scan.best(bred[[earned.argmax()]], rounds)
    return Deviation(Menu(units, np.array([offers, *scan.peaks])), payoff, math.inf)


def _likeliest_ties(game: StrategicGame, rivals: Sequence[Mix]) -> Vector:
    ties = [game.fixed_flat_bids]
    for rival in rivals:
        reached = np.cumsum(rival.probabilities)
        quantiles = np.linspace(0, 1, MOST_TIES // len(rivals) + 2)[1:-1]
        ties.append(rival.menu.offers[np.searchsorted(reached, quantiles), BID].ravel())
    return np.unique(np.concatenate(ties))


class Race:
    """A search by random moves, which meet draws of the rivals' play and not all their profiles.

    All trials meet a few draws, and the best of them meet more, as in successive halving.
    """

    def __init__(
        self, game: StrategicGame, moves: Moves, rivals: Sequence[Mix], random: np.random.Generator
    ) -> None:
        self._game, self._moves, self._rivals, self._random = game, moves, rivals, random
        bids = [each.menu.offers[:, BID].ravel() for each in drawn(rivals, MOST_TIES, random)]
        self._jumps = np.concatenate([game.fixed_flat_bids, *bids])

    def bred(self, own: Mix, generations: int, draws: int, kept: int) -> Tensor:
        """Return so many good offers, the best first. `draws` is for each first heat."""
        random = self._random

        def played(count: int) -> Tensor:
            return own.menu.offers[random.choice(len(own.menu), count, p=own.probabilities)]

        best = played(kept)
        for _ in range(generations):
            parents = np.concatenate([best[random.integers(len(best), size=BROOD)], played(BROOD)])
            brood = self._moves.shaken(parents, self._jumps, random)
            best = self._winners(np.concatenate([best, brood]), draws, kept)
        return best

    def _winners(self, trials: Tensor, draws: int, kept: int) -> Tensor:
        """Return the best trials. One under cost must win clearly, or noise would pick it."""
        game, units = self._game, self._moves.units
        trials = trials[np.sort(np.unique(trials, axis=0, return_index=True)[1])]
        totals, met = np.zeros(len(trials)), 0
        while True:
            rivals = drawn(self._rivals, draws, self._random)
            totals, met = totals + draws * game.payoffs(rivals, Menu(units, trials)), met + draws
            risk = RISK * game.allowed_gain(
                units, float(np.nan_to_num(totals.max(), neginf=0)) / met
            )
            scores = totals / met - risk * self._moves.are_under_cost(trials)
            best_first = np.argsort(-scores, kind="stable")
            if len(trials) <= 2 * kept or all(len(each.menu) == 1 for each in self._rivals):
                return trials[best_first[:kept]]
            left = best_first[: max(2 * kept, len(trials) // CULL)]
            trials, totals, draws = trials[left], totals[left], CULL * draws
