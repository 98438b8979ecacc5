"""The reference engine: the cvxpy formulation, with the bids as a parameter."""

from typing import ClassVar

import cvxpy as cp
import numpy as np

from bidadj.clearing.formulation import Formulation
from bidadj.clearing.solvers import bid_unit, crossover, simplex, solve
from bidadj.model.arrays import Vector
from bidadj.model.market import System


class ReferenceEngine:
    """A tie goes to the first optimal vertex that HiGHS's simplex reaches."""

    name: ClassVar[str] = "cvxpy"

    def __init__(self, system: System) -> None:
        self._system = system
        self._bids = cp.Parameter(len(system.generators))
        self._loads = cp.Parameter(len(system.loads))
        self._grid = Formulation(system, self._loads)
        payment = self._bids @ self._grid.output.variable
        self._problem = cp.Problem(cp.Minimize(payment), self._grid.constraints)

    def clear(self, bids: Vector, loads: Vector | None = None) -> Vector:
        system, unit = self._system, self._system.power_unit
        self._bid_unit = bid_unit(bids)
        self._bids.value = bids / self._bid_unit
        self._loads.value = (system.loads if loads is None else loads) / unit
        solve(self._problem, (simplex, crossover))
        return np.clip(self._grid.output.value() * unit, system.minimum, system.maximum) + 0.0

    def shadow_prices(self) -> tuple[Vector, Vector]:
        """The buses' prices and the pressure on the lines' limits, at the last clearing."""
        return self._grid.prices() * self._bid_unit, self._grid.flow.pressure() * self._bid_unit
