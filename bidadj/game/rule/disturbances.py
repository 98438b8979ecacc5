"""Disturbance kinds: the d that is added to the bid rule."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from bidadj.game.parameters import Interval, Kind, Names, NonNegative, Number, Ratio
from bidadj.game.streams import Streams
from bidadj.model.arrays import Matrix


class Disturbance(Kind):
    kinds: ClassVar[dict[str, Any]] = {}
    is_feedback: ClassVar[bool] = False  # whether its values multiply b − b*

    generators: Names | None = None
    """Whose bids are disturbed; by default everyone's."""
    decay: Ratio = 1
    """The share of its size that it keeps from one iteration to the next."""

    def at(self, k: Matrix, random: Streams) -> Matrix:
        return self.draw(len(k), random) * self.decay ** (k - 1)

    @abstractmethod
    def draw(self, iterations: int, random: Streams) -> Matrix:
        """Values before decay: iterations by generators, or what broadcasts to that."""


class Gaussian(Disturbance):
    """Normal, and independent for each generator and iteration."""

    kind = "gaussian"
    std: NonNegative
    """The standard deviation."""
    mean: Number = 0
    """The mean."""

    def draw(self, iterations: int, random: Streams) -> Matrix:
        return self.mean + self.std * random.normal(iterations)


class UniformNoise(Disturbance, Interval):
    """Uniform, and independent for each generator and iteration."""

    kind = "uniform"
    low: Number
    """The least value."""
    high: Number
    """The greatest value."""

    def draw(self, iterations: int, random: Streams) -> Matrix:
        return self.low + (self.high - self.low) * random.uniform(iterations)


class Bias(Disturbance):
    """The same amount in every iteration."""

    kind = "constant"
    value: Number
    """The amount."""

    def draw(self, iterations: int, random: Streams) -> Matrix:
        return np.full((1, 1), self.value)


class Proportional(Disturbance):
    """factor · (b − b*), where b* is the nearest efficient bid."""

    kind = "proportional"
    is_feedback = True
    factor: Number
    """Its size is the paper's θ."""

    def draw(self, iterations: int, random: Streams) -> Matrix:
        return np.full((1, 1), self.factor)
