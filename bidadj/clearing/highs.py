"""The HiGHS engine, for the dc model: one small LP kept alive, whose costs change.

Its variables are the generators' outputs. It starts with a balance for each island, and gains a
line's PTDF row only once an allocation overloads that line.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import highspy
import numpy as np
from scipy import sparse

from bidadj.clearing.power_flow import PowerFlow, factorise
from bidadj.clearing.solvers import HIGHS_TOLERANCES, TOLERANCE, bid_unit
from bidadj.errors import InfeasibleError, SolverError
from bidadj.model.arrays import Indices, Matrix, Vector
from bidadj.model.market import System

DENSE_CELLS = 2_000_000  # past this many lines × generators, a sparse solve checks flows faster
ROWS_A_ROUND = 10
OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "small_matrix_value": 1e-12,
    **HIGHS_TOLERANCES,
}
Status = highspy.HighsModelStatus


@dataclass(frozen=True, eq=False)
class Watch:
    """The lines that some dispatch could overload at the system's own loads."""

    lines: Indices
    factors: Matrix
    base_flows: Vector


class HighsEngine:
    """A tie goes to the first optimal vertex that the simplex reaches from the last allocation."""

    name: ClassVar[str] = "highs"

    def __init__(self, system: System) -> None:
        network, power_flow = system.network, factorise(system.network)
        assert power_flow is not None, "choose_engine has checked this"
        self._system, self._power_flow, self._unit = system, power_flow, system.power_unit
        # A free line is one more variable, which takes from its source and gives to its target.
        free = power_flow.free
        self._injections = sparse.hstack([system.placement, -network.incidence[free].T]).tocsr()
        lower = np.concatenate([system.minimum, network.lower[free]]) / self._unit
        upper = np.concatenate([system.maximum, network.upper[free]]) / self._unit
        self._watch = _watch(system, power_flow)
        self._columns = np.arange(len(system.generators), dtype=np.int32)
        self._rows: list[int] = []
        self._lower, self._upper = network.lower.copy(), network.upper.copy()
        self._lower[free], self._upper[free] = -np.inf, np.inf

        self._lp = highspy.Highs()
        for option, value in OPTIONS.items():
            self._lp.setOptionValue(option, value)
        self._lp.addVars(len(lower), lower, upper)
        for island in range(len(network.references)):
            self._add_row(1.0 * (network.islands == island))
        self._set_loads(system.loads)

    def clear(self, bids: Vector, loads: Vector | None = None) -> Vector:
        system = self._system
        loads = system.loads if loads is None else loads
        if loads is not self._loads:
            self._set_loads(loads)
        self._lp.changeColsCost(len(bids), self._columns, bids / bid_unit(bids))
        while (overloaded := self._overloaded(values := self._solve())).size:
            for line in overloaded:
                self._add_row(self._power_flow.distribution_factors(line))
                self._rows.append(line)
                self._lower[line], self._upper[line] = -np.inf, np.inf  # the LP keeps it now
            self._set_loads(loads)
        return np.minimum(np.maximum(values[: len(bids)], system.minimum), system.maximum) + 0.0

    def _solve(self) -> Vector:
        self._lp.run()
        if self._lp.getModelStatus() != Status.kOptimal:  # a cold start often mends a bad basis
            self._lp.clearSolver()
            self._lp.run()
            if (status := self._lp.getModelStatus()) == Status.kInfeasible:
                raise InfeasibleError("the load cannot be met.")
            if status != Status.kOptimal:
                said = self._lp.modelStatusToString(status)
                raise SolverError(f"HiGHS could not clear the bids ({said}). Try --engine cvxpy.")
        return np.array(self._lp.getSolution().col_value) * self._unit

    def _overloaded(self, values: Vector) -> Indices:
        """The few most overloaded lines among those that have no row yet."""
        if self._watch and self._loads is self._system.loads:
            lines, flows = self._watch.lines, self._watch.base_flows + self._watch.factors @ values
        else:
            lines = np.arange(len(self._lower))
            flows = self._power_flow.flows(self._injections @ values - self._loads)
        excess = np.maximum(flows - self._upper[lines], self._lower[lines] - flows)
        over = (excess > TOLERANCE * self._unit).nonzero()[0]
        return (
            lines[over[np.argsort(-excess[over], kind="stable")[:ROWS_A_ROUND]]]
            if over.size
            else over
        )

    def _add_row(self, bus_weights: Vector) -> None:
        weights = self._injections.T @ bus_weights
        columns = np.flatnonzero(weights).astype(np.int32)
        self._lp.addRow(0, 0, len(columns), columns, weights[columns])

    def _set_loads(self, loads: Vector) -> None:
        """Move each row's bounds by what the loads alone put through it."""
        network, rows, self._loads = self._system.network, self._rows, loads
        totals, base = np.bincount(network.islands, loads), self._power_flow.flows(-loads)[rows]
        lower = np.concatenate([totals, network.lower[rows] - base]) / self._unit
        upper = np.concatenate([totals, network.upper[rows] - base]) / self._unit
        for row, bounds in enumerate(zip(lower, upper, strict=True)):
            self._lp.changeRowBounds(row, *bounds)


@lru_cache(maxsize=16)
def _watch(system: System, power_flow: PowerFlow) -> Watch | None:
    """Drop the lines that can never bind; None where the dense rows would not pay."""
    network = system.network
    if power_flow.free.size or max(network.incidence.shape) * len(system.buses) > DENSE_CELLS:
        return None
    factors = power_flow.responses(system.placement.toarray())
    base_flows = power_flow.flows(-system.loads)
    at_minimum = base_flows + factors @ system.minimum
    spare = system.loads.sum() - system.minimum.sum()

    def most(weights: Matrix) -> Vector:
        """Share out the spare power to the generators that load each line most."""
        order = np.argsort(-weights, axis=1)
        shared = np.minimum(np.cumsum((system.capacity - system.minimum)[order], axis=1), spare)
        return (np.take_along_axis(weights, order, 1) * np.diff(shared, prepend=0)).sum(axis=1)

    highest, lowest = at_minimum + most(factors), at_minimum - most(-factors)
    lines = np.flatnonzero((highest > network.upper) | (lowest < network.lower))
    return Watch(lines, np.ascontiguousarray(factors[lines]), base_flows[lines])
