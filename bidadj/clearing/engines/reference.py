"""The reference engine: the cvxpy formulation, with the bids as a parameter."""

from dataclasses import replace
from typing import ClassVar

import cvxpy as cp
import numpy as np

from bidadj.clearing.engines.clearing import Impacts
from bidadj.clearing.engines.engine import Engine
from bidadj.clearing.engines.price_impacts import impacts_of_clearing
from bidadj.clearing.network.formulation import Formulation
from bidadj.clearing.optimum.prices import prices_of_clearing
from bidadj.clearing.solvers import methods as solvers
from bidadj.errors import SolverError
from bidadj.model.arrays import Vector, typical
from bidadj.model.offers import BID, Offers
from bidadj.model.system import System
from bidadj.model.tolerances import CERTIFICATE, ROUNDING


class ReferenceEngine(Engine):
    """A tie goes to the first optimal vertex that HiGHS reaches; with slopes, it may be shared."""

    name: ClassVar[str] = "cvxpy"
    takes_slopes = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._build(system)

    def _build(self, system: System) -> None:
        self._system = self._cleared = system
        self._bids = cp.Parameter(system.columns)
        self._loads = cp.Parameter(len(system.loads))
        self._sheddable = cp.Parameter(max(1, len(system.sheds)))
        self._curvature = cp.Parameter(nonneg=True)
        maximum = system.maximum.copy()
        maximum[system.sheds] = np.inf
        self._grid = Formulation(replace(system, maximum=maximum), self._loads, system.power_unit)
        output, constraints = self._grid.output.variable, self._grid.constraints
        if system.sheds.size:
            constraints = [*constraints, output[system.sheds] <= self._sheddable]
        objective = self._bids @ output
        if (curved := np.flatnonzero(system.slopes)).size:
            objective += self._curvature * (system.slopes[curved] @ cp.square(output[curved])) / 2
        self._problem = cp.Problem(cp.Minimize(objective), constraints)

    def clear(self, offers: Offers, loads: Vector | None = None) -> Vector:
        if (shaped := self._system.with_slopes_and_capacities(offers)) is not self._system:
            self._build(shaped)
        bids, unit = offers[BID], self._system.power_unit
        self._cleared = system = (
            self._system if loads is None else self._system.at_loads(loads.copy())
        )
        self._loads.value = system.loads / unit
        if system.sheds.size:
            self._sheddable.value = system.maximum[system.sheds] / unit
        if system.slopes.size:
            sloping, rises = bids[system.slopes > 0], system.slopes * unit
            are_all_zero = np.abs(sloping).max(initial=0) <= ROUNDING * typical(rises)
            size = typical(rises if are_all_zero else sloping)
            return self._solve(bids, size, solvers.FOR_QUADRATIC)
        at_a_vertex = solvers.by_simplex, solvers.by_crossover
        allocation = self._solve(bids, solvers.bid_unit(bids), at_a_vertex)
        if finer := solvers.finer_bid_unit(bids, allocation > system.minimum):
            return self._solve(bids, finer, at_a_vertex)
        return allocation

    def _solve(self, bids: Vector, bid_unit: float, methods: tuple[solvers.Method, ...]) -> Vector:
        system, unit = self._cleared, self._system.power_unit
        self._bid_unit, self._bids.value = bid_unit, bids / bid_unit
        self._curvature.value = unit / bid_unit
        try:
            solvers.solve(self._problem, methods[:1], self._fault)
        except SolverError:
            # A QP that is barely infeasible defeats every method for it. The simplex method can
            # tell, and then raises InfeasibleError.
            limits_alone = cp.Problem(cp.Minimize(0), self._problem.constraints)
            solvers.solve(limits_alone, [solvers.by_simplex])
            solvers.solve(self._problem, methods[1:], self._fault)
        return np.clip(self._grid.output.value() * unit, system.minimum, system.maximum) + 0.0

    def _fault(self) -> str | None:
        """Where a QP is barely infeasible, a solver can call a point far outside it optimal."""
        system, unit = self._cleared, self._system.power_unit
        outputs = self._grid.output.value() * unit
        allowed = np.clip(outputs, system.minimum, system.maximum)
        error = np.abs(outputs - allowed).sum() + abs(allowed.sum() - system.loads.sum())
        size = unit + np.abs(allowed).sum() + np.abs(system.loads).sum()
        return None if error <= CERTIFICATE * size else "a limit is broken"

    def prices(self) -> Vector:
        bids = self._bids.value * self._bid_unit
        return prices_of_clearing(self._cleared, bids, *self.solution(), self.duals())

    def find_impacts(self, impacts: Impacts) -> None:
        impacts_of_clearing(impacts, self._cleared, *self.solution())

    def solution(self) -> tuple[Vector, Vector]:
        """Return the solver's own outputs and flows."""
        unit = self._system.power_unit
        return self._grid.output.value() * unit, self._grid.flow.value() * unit

    def duals(self) -> tuple[Vector, Vector]:
        """Return the solver's own shadow prices, for the buses and for the lines' limits."""
        return self._grid.prices() * self._bid_unit, self._grid.flow.pressure() * self._bid_unit
