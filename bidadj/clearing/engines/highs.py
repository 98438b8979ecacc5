"""The HiGHS engine, for the dc model: one small LP kept alive, whose costs change.

Its variables are the generators' outputs. It starts with a balance for each island, and gains a
line's PTDF row only once an allocation overloads that line. In a small market, bids that lead to
a vertex found before need no solve.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import highspy
import numpy as np
from scipy import sparse

from bidadj.clearing.engines.engine import Engine
from bidadj.clearing.engines.vertices import KnownVertices
from bidadj.clearing.network.line_limits import limits_as_rows
from bidadj.clearing.network.power_flow import PowerFlow, factorise
from bidadj.clearing.optimum.prices import prices_of_clearing
from bidadj.clearing.solvers.methods import bid_unit, finer_bid_unit, new_highs
from bidadj.errors import InfeasibleError, SolverError
from bidadj.model.arrays import Matrix, Vector
from bidadj.model.offers import BID, Offers
from bidadj.model.system import System
from bidadj.model.tolerances import SOLVER

ROWS_A_ROUND = 10
SMALL = 16  # generators; with more, the ISO seldom returns to a vertex
Status = highspy.HighsModelStatus
SIDES = {highspy.HighsBasisStatus.kLower: 1, highspy.HighsBasisStatus.kUpper: -1}


@dataclass(frozen=True, eq=False)
class MonitoredLines:
    """A quick check at the system's own loads, with a row for each limit that could bind."""

    factors: Matrix
    room: Vector


class HighsEngine(Engine):
    """A tie goes to the first optimal vertex that the simplex reaches from the last solve."""

    name: ClassVar[str] = "highs"

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._build(system)

    def _build(self, system: System) -> None:
        network, power_flow = system.network, factorise(system.network)
        assert power_flow is not None, "engines_for has checked this"
        self._system, self._power_flow, self._unit = system, power_flow, system.power_unit
        # A free line is one more variable, which takes from its source and gives to its target.
        free = power_flow.free
        self._injections = sparse.hstack([system.placement, -network.incidence[free].T]).tocsr()
        lower = np.concatenate([system.minimum, network.lower[free]]) / self._unit
        upper = np.concatenate([system.maximum, network.upper[free]]) / self._unit
        self._monitored = _lines_that_can_bind(system, power_flow)
        self._columns = np.arange(system.columns, dtype=np.int32)
        self._rows: list[int] = []
        self._unsolved: Vector | None = None  # the last bids, if a known vertex answered them
        self._weights: list[Vector] = []  # of every row
        self._known = KnownVertices(len(lower)) if len(lower) <= SMALL and not free.size else None
        self._lower, self._upper = network.lower.copy(), network.upper.copy()
        self._lower[free], self._upper[free] = -np.inf, np.inf

        self._lp = new_highs()
        self._lp.addVars(len(lower), lower, upper)
        for island in range(len(network.references)):
            self._add_row(1.0 * (network.synchronous_areas == island))
        self._set_loads(system.loads)

    def clear(self, offers: Offers, loads: Vector | None = None) -> Vector:
        bids, system = offers[BID], self._system.with_slopes_and_capacities(offers)
        if system is not self._system:
            self._build(system)
        loads = system.loads if loads is None else loads
        known = self._known if loads is system.loads else None
        if known and (allocation := known.optimum(bids)) is not None:
            self._unsolved = bids.copy()
            return allocation
        allocation = self._clear_by_solving(bids, loads)
        if known and known.wants(allocation):
            known.add(allocation, *self._active_limits())
        return allocation

    def prices(self) -> Vector:
        if self._unsolved is not None:
            self._clear_by_solving(self._unsolved, self._system.loads)
        system, free, solved = self._system, self._power_flow.free, self._lp.getSolution()
        islands, count = system.network.synchronous_areas, len(self._columns)
        levels, rows = np.split(np.array(solved.row_dual) * self._bid_unit, [islands.max() + 1])
        prices, line_prices = levels[islands], np.zeros(len(system.network.lines))
        for at in np.flatnonzero(rows):
            prices += rows[at] * self._power_flow.distribution_factors(self._rows[at])
        line_prices[self._rows] = -rows
        line_prices[free] = -np.array(solved.col_dual[count:]) * self._bid_unit
        values = np.array(solved.col_value) * self._unit
        flows = self._power_flow.flows(self._injections @ values - self._loads)
        flows[free] = values[count:]
        duals = prices, line_prices
        return prices_of_clearing(self._cleared, self._bids, values[:count], flows, duals)

    def _clear_by_solving(self, bids: Vector, loads: Vector) -> Vector:
        self._unsolved, self._bids = None, bids.copy()
        if loads is not self._loads:
            self._set_loads(loads)
        allocation = self._allocate(bids, bid_unit(bids))
        if finer := finer_bid_unit(bids, allocation > self._system.minimum):
            return self._allocate(bids, finer)
        return allocation

    def _allocate(self, bids: Vector, unit_of_bids: float) -> Vector:
        system, self._bid_unit = self._cleared, unit_of_bids
        self._lp.changeColsCost(len(bids), self._columns, bids / unit_of_bids)
        while overloaded := self._overloaded(values := self._solve()):
            for line in overloaded:
                self._add_row(self._power_flow.distribution_factors(line))
                self._rows.append(line)
                self._lower[line], self._upper[line] = -np.inf, np.inf  # the LP keeps it now
            self._set_loads(self._loads)
        outputs = values[: len(bids)]
        return np.minimum(np.maximum(outputs, system.minimum), system.maximum) + 0.0

    def _active_limits(self) -> tuple[Matrix, Vector]:
        """Return the limits that fix the vertex, and the way off each: 1, −1, or 0 for none."""
        basis, lp = self._lp.getBasis(), self._lp.getLp()
        sides = np.array([SIDES.get(each, np.nan) for each in basis.col_status + basis.row_status])
        is_equality = np.r_[lp.col_lower_, lp.row_lower_] == np.r_[lp.col_upper_, lp.row_upper_]
        active = ~np.isnan(sides)
        limits = np.vstack([np.eye(len(self._columns)), *self._weights])
        return limits[active], np.where(is_equality, 0, sides)[active]

    def _solve(self) -> Vector:
        lp = self._lp
        lp.run()
        if lp.getModelStatus() != Status.kOptimal:
            self._solve_afresh()
        return np.array(lp.getSolution().col_value) * self._unit

    def _solve_afresh(self) -> None:
        """Only a cold start is trusted to say that there is no optimum."""
        for solver in ("simplex", "ipm"):
            self._lp.clearSolver()
            self._lp.setOptionValue("solver", solver)
            self._lp.run()
            self._lp.setOptionValue("solver", "simplex")
            if (status := self._lp.getModelStatus()) == Status.kOptimal:
                return
            if status == Status.kInfeasible:
                raise InfeasibleError("the load cannot be met.")
        said = self._lp.modelStatusToString(status)
        raise SolverError(f"HiGHS could not clear the bids ({said}). Try --engine cvxpy.")

    def _overloaded(self, values: Vector) -> list[int]:
        """The few most overloaded lines among those that have no row yet."""
        monitored = self._monitored if self._loads is self._system.loads else None
        if monitored and not np.count_nonzero(monitored.factors.dot(values) > monitored.room):
            return []
        flows = self._power_flow.flows(self._injections @ values - self._loads)
        excess = np.maximum(flows - self._upper, self._lower - flows)
        over = np.flatnonzero(excess > SOLVER * self._unit)
        return over[np.argsort(-excess[over], kind="stable")[:ROWS_A_ROUND]].tolist()

    def _add_row(self, bus_weights: Vector) -> None:
        weights = self._injections.T @ bus_weights
        if self._known:
            self._weights.append(weights)
        columns = np.flatnonzero(weights).astype(np.int32)
        self._lp.addRow(0, 0, len(columns), columns, weights[columns])

    def _set_loads(self, loads: Vector) -> None:
        """Move each row's bounds by what the loads alone put through it."""
        network, rows, self._loads = self._system.network, self._rows, loads
        self._cleared = system = self._system.at_loads(loads)
        for n in system.sheds:
            self._lp.changeColBounds(
                n, system.minimum[n] / self._unit, system.maximum[n] / self._unit
            )
        totals = np.bincount(network.synchronous_areas, loads)
        base = self._power_flow.flows(-loads)[rows]
        lower = np.concatenate([totals, network.lower[rows] - base]) / self._unit
        upper = np.concatenate([totals, network.upper[rows] - base]) / self._unit
        for row, bounds in enumerate(zip(lower, upper, strict=True)):
            self._lp.changeRowBounds(row, *bounds)


@lru_cache(maxsize=16)
def _lines_that_can_bind(system: System, power_flow: PowerFlow) -> MonitoredLines | None:
    if not (rows := limits_as_rows(system, power_flow)):
        return None
    factors, room, can_bind = rows
    return MonitoredLines(factors[can_bind], room[can_bind] + SOLVER * system.power_unit)
