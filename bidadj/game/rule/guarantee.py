"""The formulas of the paper's convergence theorem, for quadratic costs."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from bidadj.model.market import Market


@dataclass(frozen=True)
class Guarantee:
    """Stepsizes up to B(r) bring the bids within r of b*, and keep them within `radius(r)`."""

    a_min: float
    a_max: float
    total_load: float

    @classmethod
    def of(cls, market: Market) -> Self:
        curvature = market.units.costs.quadratic[market.units.online]
        return cls(float(curvature.min()), float(curvature.max()), float(market.loads.sum()))

    @property
    def stepsize_limit(self) -> float:
        """What B(r) approaches as r grows. No r exists for a stepsize this large."""
        return self.a_min**2 / self.a_max

    def stepsize(self, r: float) -> float:
        """B(r) = 1 / (2 a_max) / (1 / (2 a_min²) + 16 ȳ² / r²)."""
        return 1 / (1 / self.stepsize_limit + 32 * self.a_max * (self.total_load / r) ** 2)

    def r(self, stepsize: float) -> float:
        """Return the least r with B(r) ≥ stepsize."""
        room = 1 / stepsize - 1 / self.stepsize_limit
        return self.total_load * math.sqrt(32 * self.a_max / room)

    def contraction(self, stepsize: float) -> float:
        """β / (2 a_max): the least share of the squared distance that a step removes outside r."""
        return stepsize / (2 * self.a_max)

    def radius(self, r: float) -> float:
        return math.sqrt(1 + self.contraction(self.stepsize(r))) * r

    def r_within(self, radius: float) -> float:
        """The r whose guaranteed radius this is. Each round at least halves the error."""
        r = radius
        for _ in range(np.finfo(float).nmant):
            r *= radius / self.radius(r)
        return r
