"""One certified optimum of a linked market, from a model that is kept from one solve to the next.

The model starts with the balances and the stores' levels. It gains the row of a line or a ramp only
once an answer breaks it, and loses one that has long been idle.
"""

from dataclasses import dataclass
from functools import cached_property
from threading import Thread

import highspy
import numpy as np
from scipy import sparse

from bidadj.clearing.linked.markups import solved_with_markups
from bidadj.clearing.linked.rows import LinkedRows
from bidadj.clearing.optimum.markups import Markups
from bidadj.clearing.solvers.sparse_programme import PrimalDual, SparseProgramme, add_rows, every
from bidadj.model.arrays import Indices, Mask, Vector, typical
from bidadj.model.problem import Problem
from bidadj.model.tolerances import ON_LIMIT, SOLVER

ROWS_A_ROUND = 10  # of lines, for each period
MOST_IDLE_SOLVES = 40


@dataclass(frozen=True, eq=False)
class LinkedAnswer:
    """An optimum, in units of the problem's typical power and price."""

    problem: Problem
    rows: LinkedRows
    lower: Vector  # of every row
    upper: Vector
    held: Indices  # the rows that the programme has
    programme: SparseProgramme
    point: PrimalDual
    markups: Markups | None = None  # the programme's costs then include them, as they stand here

    @cached_property
    def price_unit(self) -> float:
        return _price_unit(self.problem)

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

    @cached_property
    def active_rows(self) -> Indices:
        """Those that are on a limit."""
        return np.flatnonzero(self.is_pressed | np.logical_or(*self.limits_reached))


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

    def __init__(self) -> None:
        self._model: _Model | None = None

    def clear(self, problem: Problem, markups: Markups | None = None) -> LinkedAnswer:
        """Solve a problem whose costs have no kinks. Raises InfeasibleError if it has no answer."""
        self.begin(problem, markups, in_the_background=False)
        return self.finish()

    def begin(self, problem: Problem, markups: Markups | None, in_the_background: bool) -> None:
        """Take up a problem. HiGHS may work on it in another thread, until `finish`."""
        if not self._model or not self._model.rows.fits(problem.system):
            self._model = _Model(problem)
        self._model.begin(problem, markups, in_the_background)

    def finish(self) -> LinkedAnswer:
        assert self._model is not None
        return self._model.finish()


class _Model:
    """The rows that are held, and while the programme is linear, HiGHS's copy of it."""

    def __init__(self, problem: Problem) -> None:
        self.rows = rows = LinkedRows(problem.system)
        lower, upper = rows.limits(problem.system)
        self._held, self._idle_solves = (
            np.flatnonzero(lower == upper),
            np.zeros(len(lower), np.int64),
        )
        self._programme = _programme(
            problem, rows, rows.matrix(self._held), lower[self._held], upper[self._held]
        )
        self._lp: highspy.Highs | None = None

    def begin(self, problem: Problem, markups: Markups | None, in_the_background: bool) -> None:
        system, rows = problem.system, self.rows
        lower, upper = (each / system.power_unit for each in rows.limits(system))
        self._drop(self._idle_solves[self._held] > MOST_IDLE_SOLVES)
        old = self._programme
        self._programme = _programme(problem, rows, old.rows, lower[self._held], upper[self._held])
        if markups or self._programme.curvature is not None:
            self._lp = None
        elif self._lp:
            self._programme.bring_up_to_date(self._lp, old)
        else:
            self._lp = self._programme.as_highs()
        self._begun, self._markups = (problem, lower, upper), markups
        self._running = Thread(target=self._lp.run) if self._lp and in_the_background else None
        if self._running:
            self._running.start()

    def finish(self) -> LinkedAnswer:
        (problem, lower, upper), rows, has_run = self._begun, self.rows, self._running is not None
        system = problem.system
        assert system.links is not None
        if self._running:
            self._running.join()
        while True:
            programme, point = self._solved(problem, has_run)
            has_run = False
            cleared = LinkedAnswer(
                problem, rows, lower, upper, self._held, programme, point, self._markups
            )
            values = cleared.row_values.copy()
            values[self._held] = np.clip(values[self._held], programme.lower, programme.upper)
            new = broken_rows(rows, values, lower, upper, ROWS_A_ROUND * len(system.links.hours))
            if not new.size:
                self._idle_solves += 1
                self._idle_solves[cleared.active_rows] = 0
                return cleared
            self._add(new, lower[new], upper[new])

    def _solved(self, problem: Problem, has_run: bool) -> tuple[SparseProgramme, PrimalDual]:
        programme = self._programme
        if self._markups:
            units = problem.system.power_unit, _price_unit(problem)
            return solved_with_markups(programme, self._markups, *units)
        return programme, programme.solved_in(self._lp, has_run) if self._lp else programme.solved()

    def _add(self, new: Indices, lower: Vector, upper: Vector) -> None:
        added, programme = self.rows.matrix(new), self._programme
        if self._lp:
            add_rows(self._lp, added, lower, upper)
        self._held, self._idle_solves[new] = np.concatenate([self._held, new]), 0
        self._programme = programme._replace(
            rows=sparse.vstack([programme.rows, added], format="csr"),
            lower=np.concatenate([programme.lower, lower]),
            upper=np.concatenate([programme.upper, upper]),
        )

    def _drop(self, is_dropped: Mask) -> None:
        if not is_dropped.any():
            return
        if self._lp:
            self._lp.deleteRows(is_dropped.sum(), every(is_dropped)[is_dropped])
        self._held = self._held[~is_dropped]
        self._programme = self._programme.with_rows(~is_dropped)


def _price_unit(problem: Problem) -> float:
    """Sloping costs can all be about 0 at an ordinary output, so their rise counts too."""
    rises = 2 * problem.costs.quadratic * problem.system.power_unit
    return max(problem.price_unit, typical(rises)) if rises.any() else problem.price_unit


def _programme(
    problem: Problem, rows: LinkedRows, matrix: sparse.csr_array, lower: Vector, upper: Vector
) -> SparseProgramme:
    system, costs, price_unit = problem.system, problem.costs, _price_unit(problem)
    least, most = (each / system.power_unit for each in rows.variable_limits(system))
    linear, bends = np.zeros((2, len(least)))
    linear[rows.outputs] = costs.as_offers(system.minimum, system.maximum)[0] / price_unit
    bends[rows.outputs] = 2 * costs.quadratic * system.power_unit / price_unit
    curvature = sparse.diags_array(bends, format="csr") if bends.any() else None
    return SparseProgramme(linear, curvature, least, most, matrix, lower, upper)
