"""The reference engine: the cvxpy formulation, with the bids as a parameter."""

from typing import ClassVar

import cvxpy as cp
import numpy as np

from bidadj.clearing.engine import Engine
from bidadj.clearing.formulation import Formulation
from bidadj.clearing.solvers import bid_unit, by_crossover, by_simplex, finer_bid_unit, solve
from bidadj.model.arrays import Vector
from bidadj.model.market import System


class ReferenceEngine(Engine):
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
        system = self._system
        self._loads.value = (system.loads if loads is None else loads) / system.power_unit
        allocation = self._solve(bids, bid_unit(bids))
        if finer := finer_bid_unit(bids, allocation > system.minimum):
            return self._solve(bids, finer)
        return allocation

    def _solve(self, bids: Vector, unit_of_bids: float) -> Vector:
        system, unit = self._system, self._system.power_unit
        self._bid_unit, self._bids.value = unit_of_bids, bids / unit_of_bids
        solve(self._problem, (by_simplex, by_crossover))
        return np.clip(self._grid.output.value() * unit, system.minimum, system.maximum) + 0.0

    def prices(self) -> Vector:
        return self._grid.prices() * self._bid_unit

    def line_prices(self) -> Vector:
        """The limits' shadow prices: positive at an upper limit, negative at a lower one."""
        return self._grid.flow.pressure() * self._bid_unit
