"""The dispatch that minimises Σ (bid · x + slope · x² / 2), for many bids on one system."""

from functools import lru_cache

import cvxpy as cp
import numpy as np

from bidadj.clearing.engines.reference import ReferenceEngine
from bidadj.clearing.network.formulation import Formulation
from bidadj.clearing.solvers.conditions import Conditions
from bidadj.clearing.solvers.methods import CLARABEL_TOLERANCES
from bidadj.model.arrays import Vector
from bidadj.model.system import System

FEW_VARIABLES = 100  # among so few, the active limits can usually be guessed


class LeastSquares:
    """cvxpy would take ten times as long as the solver, so its matrices are made only once.

    No solve remembers the one before, so the answer depends on the bids alone.
    """

    def __init__(self, system: System) -> None:
        self._system, grid = system, Formulation(system)
        output, curved = grid.output.variable, np.flatnonzero(system.slopes)
        marks = 1.0 + np.arange(system.columns)  # they show where each bid goes among the data
        objective = marks @ output + system.slopes[curved] @ cp.square(output[curved]) / 2
        self._problem = cp.Problem(cp.Minimize(objective), grid.constraints)
        self._data, self._chain, _ = self._problem.get_problem_data(cp.CLARABEL)
        self._places = np.argsort(self._data["c"])[-system.columns :]
        self._conditions = Conditions(self._data)

    def dispatch(self, bids: Vector) -> Vector:
        system, linear = self._system, np.zeros(len(self._data["c"]))
        linear[self._places] = bids / system.power_unit
        exact = self._conditions.guessed(linear) if len(linear) <= FEW_VARIABLES else None
        if exact := exact or self._by_clarabel(linear):
            outputs = exact[0][self._places] * system.power_unit
            return np.clip(outputs, system.minimum, system.maximum) + 0.0
        return ReferenceEngine(system).clear(system.offers(bids))  # which tries other solvers

    def _by_clarabel(self, linear: Vector) -> tuple[Vector, Vector] | None:
        data = self._data | {"c": linear}
        found = self._chain.solve_via_data(self._problem, data, solver_opts=CLARABEL_TOLERANCES)
        return self._conditions.refined(linear, found)


@lru_cache(maxsize=8)
def least_squares_on(system: System) -> LeastSquares:
    """A sweep's runs share it."""
    return LeastSquares(system)
