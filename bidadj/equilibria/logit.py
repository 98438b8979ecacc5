"""A Nash equilibrium of a finite game, as the limit of its logit equilibria.

In a logit equilibrium each choice's probability is proportional to exp(λ × its expected payoff). At
λ = 0 that is uniform play, and the path from there ends at a Nash equilibrium. It is followed by
predictor and corrector steps in the logarithms of the probabilities, as in T. Turocy, "A dynamic
homotopy interpretation of the logistic quantal response equilibrium correspondence", Games and
Economic Behavior 51(2), 2005.

A point of the path holds those logarithms, and then ln(1 + λ). In its lengths each logarithm is
weighed by its probability, so that choices which nobody makes do not shorten the steps.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.linalg import LinAlgWarning, lu_factor, lu_solve

from bidadj.auction.tables.tabulator import Tensor
from bidadj.model.arrays import Matrix, Vector

FIRST_STEP, LONGEST_STEP, SHORTEST_STEP = 0.5, 1.0, 1e-7
LONGER, SHORTER = 1.5, 0.4
MOST_STEPS, MOST_CORRECTIONS = 1000, 10
SLOW = 0.4  # of the correction before
NEVER = 1e-20  # a smaller probability has no effect, and would be slow to multiply
ON_THE_PATH = 3e-3  # of a step's length: so small a correction is the last
LEAST_COSINE = 0.5  # between the directions before and after a step
HIGHEST = math.log(1e9)  # for ln(1 + λ), where each player's payoffs span 1


class LogitPath:
    """`payoffs` are by player, and then by each player's choice."""

    def __init__(self, payoffs: Tensor, look_at_clock: Callable[[], None]) -> None:
        self._look_at_clock, ends = look_at_clock, np.cumsum(payoffs.shape[1:])
        self._parts = [slice(end - n, end) for end, n in zip(ends, payoffs.shape[1:], strict=True)]
        self._scales = [float(np.ptp(each)) or 1.0 for each in payoffs]
        # Each player's own choice comes first in its table.
        self._tables = [np.moveaxis(each, i, 0).copy() for i, each in enumerate(payoffs)]

    def points(self) -> Iterator[tuple[list[Vector], list[Vector]]]:
        """Along the path: each player's probabilities, and its expected payoff of each choice."""
        point = np.zeros(self._parts[-1].stop + 1)
        for part in self._parts:
            point[part] = -math.log(part.stop - part.start)
        direction, length = np.zeros_like(point), 0.0
        direction[-1] = 1
        for _ in range(MOST_STEPS):
            arrival = self._step(point, direction, length)
            if arrival is None:
                length *= SHORTER
                if length < SHORTEST_STEP:
                    return
                continue
            point, direction, jacobians = arrival
            yield self._mixes, self._expected
            if not -1 < point[-1] < HIGHEST:
                return
            length *= LONGER if jacobians == 1 else 1
            length = min(length, LONGEST_STEP) or FIRST_STEP

    def _step(
        self, start: Vector, direction: Vector, length: float
    ) -> tuple[Vector, Vector, int] | None:
        """The next point, the direction there, and how often it took the derivatives; or None."""
        point, across = start + length * direction, direction * _weights(start)
        allowed, solve, jacobians = max(length, SHORTEST_STEP), None, 0
        for _ in range(MOST_CORRECTIONS):
            self._look_at_clock()
            errors = self._errors(point)
            if solve is None:
                solve, jacobians = _solver(self._derivatives(point, across)), jacobians + 1
            change = solve(np.r_[-errors, 0])
            weights = np.maximum(_weights(point), _weights(point + change))
            size = math.sqrt(weights @ change**2)
            if not size <= allowed:
                return None
            point = point + change
            if size <= ON_THE_PATH * max(length, SHORTEST_STEP):
                onward = solve(np.r_[np.zeros_like(errors), 1])
                onward /= math.sqrt(_weights(point) @ onward**2)
                is_straight = onward @ across > LEAST_COSINE or not length
                return (point, onward, jacobians) if is_straight else None
            if size > SLOW * allowed:  # the derivatives take longest, so they are kept if they do
                solve = None
            allowed = size
        return None

    def _errors(self, point: Vector) -> Vector:
        """How far each logarithm is from that of the logit response to the others."""
        self._mixes = [np.exp(_normalised(point[part])) for part in self._parts]
        self._expected, logarithms = [], []
        for player, table in enumerate(self._tables):
            for mix in reversed(self._mixes[:player] + self._mixes[player + 1 :]):
                table = table.reshape(-1, len(mix)) @ mix
            self._expected.append(table)
            logarithms.append(_normalised(_precision(point) * table / self._scales[player]))
        self._responses = [np.exp(each) for each in logarithms]
        return point[:-1] - np.concatenate(logarithms)

    def _derivatives(self, point: Vector, last_row: Vector) -> Matrix:
        """Of the errors, at the point for which they were last found."""
        derivatives, mixes, precision = (
            np.eye(len(point), order="F"),
            self._mixes,
            _precision(point),
        )
        derivatives[-1] = last_row
        for player, part in enumerate(self._parts):
            expected, response = self._expected[player], self._responses[player]
            scale, others = self._scales[player], [j for j in range(len(mixes)) if j != player]
            derivatives[part, -1] = (1 + precision) * (response @ expected - expected) / scale
            against = _against_each(self._tables[player], [mixes[j] for j in others])
            for other, matrix in zip(others, against, strict=True):
                effects = matrix - expected[:, None]
                effects -= response @ effects
                effects *= -precision / scale * np.where(mixes[other] > NEVER, mixes[other], 0)
                derivatives[part, self._parts[other]] = effects
        return derivatives


def _precision(point: Vector) -> float:
    """λ."""
    return math.expm1(min(point[-1], 2 * HIGHEST))


def joint(mixes: list[Vector]) -> Vector:
    """The probability of each profile of these independent mixes, in the order of a table."""
    probabilities = np.ones(1)
    for mix in mixes:
        probabilities = np.outer(probabilities, mix).ravel()
    return probabilities


def _against_each(table: Tensor, mixes: list[Vector]) -> list[Matrix]:
    """A player's expected payoffs against each choice of each other player."""
    own, against = len(table), list[Matrix]()
    for position in range(len(mixes) - 1, 0, -1):
        last, earlier = mixes[position], joint(mixes[:position])
        against.insert(0, earlier @ table.reshape(own, len(earlier), len(last)))
        table = table.reshape(-1, len(last)) @ last
    return [table.reshape(own, -1), *against] if mixes else []


def _normalised(logarithms: Vector) -> Vector:
    """Shifted so that they are those of probabilities."""
    shifted = logarithms - logarithms.max()
    return shifted - math.log(np.exp(shifted).sum())


def _weights(point: Vector) -> Vector:
    return np.r_[np.exp(np.minimum(point[:-1], 0)), 1]


def _solver(matrix: Matrix) -> Callable[[Vector], Any]:
    """At a fork of the path the matrix is singular. The step is then refused, and shortened."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LinAlgWarning)
        factors = lu_factor(matrix, overwrite_a=True, check_finite=False)
    return lambda right: lu_solve(factors, right, check_finite=False)
