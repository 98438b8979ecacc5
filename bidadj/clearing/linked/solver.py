"""One certified optimum of a linked market, from a model that is kept from one solve to the next.

The model starts with the balances and the stores' levels. It gains the row of a line or a ramp only
once an answer breaks it, and loses one that has long been idle.
"""

from dataclasses import dataclass
from functools import cached_property

import highspy
import numpy as np
from scipy import sparse

from bidadj.clearing.linked.rows import LinkedRows
from bidadj.clearing.solvers.sparse_programme import Point, SparseProgramme, add_rows, every
from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.model.problem import Problem
from bidadj.model.tolerances import ON_LIMIT, SOLVER

ROWS_A_ROUND = 10  # of lines, for each period
MOST_IDLE_SOLVES = 4


@dataclass(frozen=True, eq=False)
class Cleared:
    """An optimum, in units of the problem's typical power and price."""

    problem: Problem
    rows: LinkedRows
    lower: Vector  # of every row
    upper: Vector
    held: Indices  # the rows that the programme has
    programme: SparseProgramme
    point: Point

    @property
    def variables(self) -> Vector:
        """Their values, in the user's units."""
        return self.point.values * self.problem.system.power_unit

    @cached_property
    def reduced_costs(self) -> Vector:
        return self.programme.reduced_costs(self.point)

    @cached_property
    def row_values(self) -> Vector:
        return self.rows.values(self.point.values)

    @cached_property
    def limits_reached(self) -> tuple[Mask, Mask]:
        """Whether each of all the rows is on its lower limit, and on its upper one."""
        values = self.row_values
        near = ON_LIMIT * (1 + np.abs(values))
        return values <= self.lower + near, values >= self.upper - near

    @cached_property
    def duals(self) -> Vector:
        """Every row's."""
        duals = np.zeros(len(self.lower))
        duals[self.held] = self.point.duals
        return duals

    @cached_property
    def is_pressed(self) -> Mask:
        """Whether each of all the rows must keep its value in every optimum."""
        has_a_price = np.abs(self.duals) > self.programme.price_noise(self.point)
        return has_a_price | (self.lower == self.upper)


def broken_rows(
    rows: LinkedRows, values: Vector, lower: Vector, upper: Vector, most_lines: int
) -> Indices:
    """Return the rows that these values break, with only the most overloaded of the lines."""
    excess = np.maximum(values - upper, lower - values)
    broken = np.flatnonzero(excess > SOLVER * (1 + np.abs(values)))
    lines = broken[broken >= rows.first_line]
    worst = lines[np.argsort(-excess[lines], kind="stable")[:most_lines]]
    return np.concatenate([broken[broken < rows.first_line], worst])


class LinkedSolver:
    """It starts from its last answer, so which of several optima it finds depends on that."""

    _rows: LinkedRows | None = None
    _lp: highspy.Highs | None = None

    def clear(self, problem: Problem) -> Cleared:
        """Solve a problem whose costs have no kinks. Raises InfeasibleError if it has no answer."""
        system, unit = problem.system, problem.system.power_unit
        assert system.links is not None
        is_new = self._rows is None or not self._rows.fits(system)
        rows = self._rows = LinkedRows(system) if is_new or not self._rows else self._rows
        lower, upper = (each / unit for each in rows.limits(system))
        if is_new:
            self._held, self._lp = np.flatnonzero(lower == upper), None
            self._matrix, self._idle = rows.matrix(self._held), np.zeros(len(lower), np.int64)
        self._drop_idle_rows()
        programme = _programme(problem, rows, self._matrix, lower[self._held], upper[self._held])
        if programme.curvature is not None:
            self._lp = None
        elif self._lp:
            _set_limits(self._lp, programme)
        else:
            self._lp = programme.as_highs()
        while True:
            point = programme.solved_in(self._lp) if self._lp else programme.solved()
            cleared = Cleared(problem, rows, lower, upper, self._held, programme, point)
            values = cleared.row_values.copy()
            values[self._held] = np.clip(values[self._held], programme.lower, programme.upper)
            new = broken_rows(rows, values, lower, upper, ROWS_A_ROUND * len(system.links.hours))
            if not new.size:
                is_idle = ~np.logical_or(*cleared.limits_reached)
                self._idle = np.where(is_idle, self._idle + 1, 0)
                return cleared
            added = rows.matrix(new)
            if self._lp:
                add_rows(self._lp, added, lower[new], upper[new])
            self._held, self._idle[new] = np.concatenate([self._held, new]), 0
            self._matrix = sparse.vstack([self._matrix, added], format="csr")
            limits = {"lower": lower[self._held], "upper": upper[self._held]}
            programme = programme._replace(rows=self._matrix, **limits)

    def _drop_idle_rows(self) -> None:
        if (is_dropped := self._idle[self._held] > MOST_IDLE_SOLVES).any():
            if self._lp:
                self._lp.deleteRows(is_dropped.sum(), every(is_dropped)[is_dropped])
            self._held, self._matrix = self._held[~is_dropped], self._matrix[~is_dropped]


def _programme(
    problem: Problem, rows: LinkedRows, matrix: sparse.csr_array, lower: Vector, upper: Vector
) -> SparseProgramme:
    system, costs, price_unit = problem.system, problem.costs, problem.price_unit
    least, most = (each / system.power_unit for each in rows.variable_limits(system))
    linear, bends = np.zeros((2, len(least)))
    linear[rows.outputs] = costs.as_offers(system.minimum, system.maximum)[0] / price_unit
    bends[rows.outputs] = 2 * costs.quadratic * system.power_unit / price_unit
    curvature = sparse.diags_array(bends, format="csr") if bends.any() else None
    return SparseProgramme(linear, curvature, least, most, matrix, lower, upper)


def _set_limits(lp: highspy.Highs, programme: SparseProgramme) -> None:
    lp.changeColsBounds(
        len(programme.least), every(programme.least), programme.least, programme.most
    )
    for row, limits in enumerate(
        zip(programme.lower.tolist(), programme.upper.tolist(), strict=True)
    ):
        lp.changeRowBounds(row, *limits)
