"""One step towards an equilibrium: the probabilities that leave least to gain, on some menus.

Each moving firm's menu is priced against a sample of its rivals' play. Weighing each draw by how
much likelier it has become then gives the payoffs under other probabilities, with no new auction.
L-BFGS lowers the sum of the firms' gains, each smoothed, while a penalty keeps the weights usable.
Unlike learning, a descent cannot circle an equilibrium, as price wars make learners do. The idea is
that of Gemp and others, "Sample-based approximation of Nash in large many-player games" (2022).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from bidadj.auction.tables.filling import PAYOFF
from bidadj.auction.tables.tabulator import Figure
from bidadj.equilibria.finite import with_penalties
from bidadj.equilibria.strategic_game import (
    Mix,
    StrategicGame,
    as_one_player,
    drawn_choices,
    rivals_of,
)
from bidadj.model.arrays import Indices, Matrix, Vector

# These two are shares of the greatest gain before the step.
SMOOTHING = 0.15  # a choice that earns this much less than the best still counts as a temptation
PENALTY = 0.1  # on each firm's chi-squared distance from the play that was sampled
ITERATIONS = 60


class _Priced(NamedTuple):
    payoffs: Matrix  # by the firm's choice, and by profile of its rivals
    shares: Vector  # of the draws, by profile
    choices: dict[int, Indices]  # of each other moving firm, by profile


class DescentStep(NamedTuple):
    """Both are by moving firm, and then by choice."""

    probabilities: dict[int, Vector]
    gains: dict[int, Vector]


class SampledGame:
    def __init__(
        self,
        game: StrategicGame,
        mixes: Sequence[Mix],
        movers: list[int],
        draws: int,
        random: np.random.Generator,
    ) -> None:
        self._game, choices = game, drawn_choices(mixes, draws, random)
        self._start = {firm: mixes[firm].probabilities for firm in movers}
        self._sampled = {  # a choice that was never drawn counts as drawn a tenth of a time
            firm: np.maximum(np.bincount(choices[firm], minlength=len(start)), 0.1) / draws
            for firm, start in self._start.items()
        }
        self._priced = {firm: self._price(mixes, choices, firm) for firm in movers}

    def _price(self, mixes: Sequence[Mix], choices: Indices, firm: int) -> _Priced:
        menu = mixes[firm].menu
        rivals, profiles = as_one_player(rivals_of(mixes, firm), np.delete(choices, firm, axis=0))
        menus = [menu, *(each.menu for each in rivals)]
        table = self._game.tabulator.table(menus, [Figure(PAYOFF, menu.units)])
        others = {other: profiles[other - (other > firm)] for other in self._start if other != firm}
        shares = rivals[0].probabilities if rivals else np.ones(1)
        return _Priced(with_penalties(table).reshape(len(menu), -1), shares, others)

    def step(self, gain_before: float) -> DescentStep:
        # Each variable is a logit, scaled so that the penalty curves alike along all of them.
        scales = np.sqrt(np.concatenate([*self._sampled.values()]))
        ends = np.cumsum([len(each) for each in self._start.values()])[:-1]

        def play_at(point: Vector) -> dict[int, Vector]:
            return dict(
                zip(self._start, map(_softmax, np.split(point / scales, ends)), strict=True)
            )

        def objective(point: Vector) -> tuple[float, Vector]:
            self._game.clock.look()
            loss, gradient = self._loss(play_at(point), gain_before)
            return loss, gradient / scales

        start = np.log(np.concatenate([*self._start.values()])) * scales
        limits = {"maxiter": ITERATIONS, "maxfun": ITERATIONS}
        play = play_at(minimize(objective, start, jac=True, method="L-BFGS-B", options=limits).x)
        means = {
            firm: each.payoffs @ self._weights(each, play) for firm, each in self._priced.items()
        }
        return DescentStep(play, {firm: each - play[firm] @ each for firm, each in means.items()})

    def _weights(self, priced: _Priced, play: dict[int, Vector]) -> Vector:
        weights = priced.shares.copy()
        for other, choices in priced.choices.items():
            weights *= (play[other] / self._sampled[other])[choices]
        return weights / max(weights.sum(), np.finfo(float).tiny)

    def _loss(self, play: dict[int, Vector], unit: float) -> tuple[float, Vector]:
        """Return the loss in this unit of money, and its gradient in the logits."""
        loss, by_logarithm = 0.0, {firm: np.zeros(len(each)) for firm, each in play.items()}
        for firm, priced in self._priced.items():
            own, weights = play[firm], self._weights(priced, play)
            means = priced.payoffs @ weights / unit
            tempting = _softmax(means / SMOOTHING)
            smoothed_best = means.max() - SMOOTHING * np.log(tempting.max())
            distances = own * own / self._sampled[firm]
            loss += smoothed_best - own @ means + PENALTY * distances.sum()
            by_logarithm[firm] += 2 * PENALTY * distances - own * means
            change = tempting - own
            by_profile = weights * (change @ priced.payoffs / unit - change @ means)
            for other, choices in priced.choices.items():
                by_logarithm[other] += np.bincount(choices, by_profile, len(play[other]))
        by_logit = [each - play[firm] * each.sum() for firm, each in by_logarithm.items()]
        return float(loss), np.concatenate(by_logit)


def _softmax(values: Vector) -> Vector:
    weights = np.exp(values - values.max())
    return weights / weights.sum()
