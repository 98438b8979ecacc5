"""Strategies that learn which bid on a grid pays, from their own payoffs alone."""

import math
from abc import abstractmethod

import numpy as np

from bidadj.game.parameters import Fraction, Positive, Ratio
from bidadj.game.strategy import Grid, Strategy, View
from bidadj.model.arrays import Indices, Matrix, Vector

NEVER_ZERO = 1e-300  # keeps a forgotten propensity from underflowing


class Learner(Strategy):
    """Each member learns alone. Tables have a row for each member and a column for each bid."""

    must_choose = ("bid",)
    grid: Grid
    """The bids to choose from: a list, or {low, high, points}."""

    def prepare(self, view: View) -> None:
        self._grid, self._members = np.array(self.grid), np.arange(len(view.names))
        self._shape = len(view.names), len(self.grid)
        self._rounds = 0
        self._chosen: Indices = np.zeros_like(self._members)
        self._chances: Matrix = np.full(self._shape, 1 / len(self.grid))
        self._lowest, self._highest = np.full((2, len(view.names)), [[np.inf], [-np.inf]])

    def bid(self, view: View) -> Vector:
        if self._rounds:
            self._lowest = np.minimum(self._lowest, view.last_payoff)
            self._highest = np.maximum(self._highest, view.last_payoff)
            self._chances = self.learn((self._members, self._chosen), view.last_payoff)
        self._rounds += 1
        cumulative = self._chances.cumsum(axis=1)
        drawn = view.random.random((len(self._members), 1)) * cumulative[:, -1:]
        self._chosen = (cumulative > drawn).argmax(axis=1)
        return self._grid[self._chosen]

    def _spread(self) -> Vector:
        """From the worst payoff seen to the best; infinite while they are the same."""
        return np.where(self._highest > self._lowest, self._highest - self._lowest, np.inf)

    @abstractmethod
    def learn(self, played: tuple[Indices, Indices], payoff: Vector) -> Matrix:
        """Take in the payoffs of the table cells just played; return the next chances."""


class Exp3(Learner):
    """Exponential weights on estimated losses, whose average regret falls like 1/√k."""

    kind = "exp3"
    learning_rate: Positive = 1
    """Multiplies the standard rate √(ln n / (n k)) for n bids."""

    def prepare(self, view: View) -> None:
        super().prepare(view)
        self._plays, self._payoffs = np.zeros((2, *self._shape))

    def learn(self, played: tuple[Indices, Indices], payoff: Vector) -> Matrix:
        weight = 1 / self._chances[played]
        self._plays[played] += weight
        self._payoffs[played] += weight * payoff
        # Losses run from 0 at the best payoff seen to 1 at the worst, so no range need be known.
        losses = (self._highest[:, None] * self._plays - self._payoffs) / self._spread()[:, None]
        bids = len(self.grid)
        rate = self.learning_rate * math.sqrt(math.log(bids) / (bids * self._rounds))
        weights = np.exp(-rate * (losses - losses.min(axis=1, keepdims=True)))
        return weights / weights.sum(axis=1, keepdims=True)


class RothErev(Learner):
    """Choose in proportion to propensities, which payoffs above the worst yet seen reinforce."""

    kind = "roth_erev"
    recency: Fraction = 0.02
    """The share of each propensity that is forgotten in an iteration."""
    experimentation: Fraction = 0.02
    """The share of a reinforcement that goes to the other bids."""
    initial_propensity: Positive = 5
    """Each bid's propensity at first, where the best payoff seen reinforces by 1."""

    def prepare(self, view: View) -> None:
        super().prepare(view)
        self._propensities = np.full(self._shape, self.initial_propensity)

    def learn(self, played: tuple[Indices, Indices], payoff: Vector) -> Matrix:
        shares = np.full(self._shape, self.experimentation / (len(self.grid) - 1))
        shares[played] = 1 - self.experimentation
        self._propensities *= 1 - self.recency
        self._propensities += (
            shares * ((payoff - self._lowest) / self._spread())[:, None] + NEVER_ZERO
        )
        return self._propensities / self._propensities.sum(axis=1, keepdims=True)


class QLearning(Learner):
    """Q-learning with one state: try each bid, then mostly play the one valued highest."""

    kind = "q_learning"
    learning_rate: Ratio = 0.1
    """The weight of a new payoff in its bid's value."""
    exploration: Fraction = 0.2
    """The chance of a random bid, at first."""
    decay: Ratio = 0.999
    """The share of that chance that is kept from one iteration to the next."""

    def prepare(self, view: View) -> None:
        super().prepare(view)
        self._values = np.full(self._shape, np.inf)  # an untried bid looks best

    def learn(self, played: tuple[Indices, Indices], payoff: Vector) -> Matrix:
        before = np.where(np.isinf(self._values[played]), payoff, self._values[played])
        self._values[played] = before + self.learning_rate * (payoff - before)
        best = self._values == self._values.max(axis=1, keepdims=True)
        explore = self.exploration * self.decay**self._rounds
        return explore / len(self.grid) + (1 - explore) * best / best.sum(axis=1, keepdims=True)
