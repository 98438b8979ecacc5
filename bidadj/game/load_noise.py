"""Kinds of noise on the loads."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from bidadj.game.parameters import Fraction, Kind
from bidadj.model.arrays import Matrix, Vector


class LoadNoise(Kind):
    kinds: ClassVar[dict[str, Any]] = {}

    common: bool = False
    """Draw one factor for all buses, not one for each."""

    def loads(self, mean: Vector, iterations: int, random: np.random.Generator) -> Matrix:
        """Iterations by buses. A load never changes sign."""
        shape = iterations, 1 if self.common else len(mean)
        factors = self.draw(shape, random)
        factors += 1
        return mean * np.maximum(0, factors, out=factors)

    @abstractmethod
    def draw(self, shape: tuple[int, int], random: np.random.Generator) -> Matrix:
        """Changes, as fractions of the load."""


class GaussianLoads(LoadNoise):
    """Each load is multiplied by 1 + a normal draw."""

    kind = "gaussian"
    std: Fraction
    """The standard deviation, as a fraction of the load."""

    def draw(self, shape: tuple[int, int], random: np.random.Generator) -> Matrix:
        return self.std * random.standard_normal(shape)


class UniformLoads(LoadNoise):
    """Each load is multiplied by a uniform draw from 1 − spread to 1 + spread."""

    kind = "uniform"
    spread: Fraction
    """The largest change, as a fraction of the load."""

    def draw(self, shape: tuple[int, int], random: np.random.Generator) -> Matrix:
        return random.uniform(-self.spread, self.spread, shape)
