"""Small linear programmes over one set of limits, with many objectives."""

from functools import cached_property
from typing import TypeAlias

import highspy
import numpy as np
from scipy import linalg, sparse

from bidadj.clearing.solvers.methods import new_highs
from bidadj.errors import SolverError
from bidadj.model.arrays import Matrix, Vector
from bidadj.model.tolerances import FAR_OUT, NO_EFFECT, SOLVER

Status = highspy.HighsModelStatus
DIGITS_OF_A_DIRECTION = 11
Rows: TypeAlias = Matrix | sparse.csr_array


def null_space(rows: Matrix) -> Matrix:
    """Return columns that span the vectors which all these rows, of about size 1, take to zero."""
    rows = rows[np.abs(rows).max(axis=1, initial=0) > NO_EFFECT]
    if not rows.size:
        return np.eye(rows.shape[1])
    if rows.shape[1] == 1:
        return np.zeros((1, 0))
    # A row with one entry holds that coordinate at zero. On a radial network most rows are such.
    has_entry = np.abs(rows) > NO_EFFECT
    is_free = ~has_entry[has_entry.sum(axis=1) == 1].any(axis=0)
    if not is_free.all():
        of_the_rest = null_space(rows[:, is_free])
        basis = np.zeros((len(is_free), of_the_rest.shape[1]))
        basis[is_free] = of_the_rest
        return basis
    rows = np.array([*{row.tobytes(): row for row in rows}.values()])
    rows = rows[np.lexsort(rows.T[::-1])]
    _, sizes, directions = linalg.svd(rows, full_matrices=len(rows) < rows.shape[1])
    return directions[np.count_nonzero(sizes > NO_EFFECT) :].T


def without_noise(shares: Matrix) -> Matrix:
    return np.where(np.abs(shares) > NO_EFFECT, shares, 0)


class Polytope:
    """The points z with lower ≤ rows · z ≤ upper. The origin is one of them."""

    def __init__(self, rows: Rows, lower: Vector, upper: Vector) -> None:
        limiting = (abs(rows).sum(axis=1) > 0) & (np.isfinite(lower) | np.isfinite(upper))
        self.rows, self.lower, self.upper = rows[limiting], lower[limiting], upper[limiting]
        # HiGHS cannot keep to its tolerance beside far-out limits, so it first goes without them.
        sizes = np.abs(np.r_[self.lower, self.upper])
        self._coarse_unit = max(1.0, sizes[np.isfinite(sizes)].max(initial=0) / FAR_OUT)
        self._near = _Programme(
            self.rows,
            np.where(self.lower < -FAR_OUT, -np.inf, self.lower),
            np.where(self.upper > FAR_OUT, np.inf, self.upper),
        )

    def holds(self, point: Vector) -> bool:
        values, slack = self.rows @ point, SOLVER * (1 + np.abs(point).max())
        return bool(((self.lower - slack <= values) & (values <= self.upper + slack)).all())

    def extremes(self, objectives: Matrix) -> tuple[Vector, Vector]:
        """The least and the greatest value of each row of `objectives`; either may be infinite."""
        least, greatest = np.zeros((2, len(objectives)))
        sizes = np.abs(objectives).max(axis=1)
        known: dict[bytes, tuple[float, float]] = {}
        for at in np.flatnonzero(sizes):
            direction = objectives[at] / sizes[at]
            key = (direction.round(DIGITS_OF_A_DIRECTION) + 0.0).tobytes()
            if key not in known:
                known[key] = self._least(direction), -self._least(-direction)
            least[at], greatest[at] = known[key]
        return least * sizes, greatest * sizes

    def _least(self, objective: Vector) -> float:
        point = self.lowest_point(objective)
        return -np.inf if point is None else min(0.0, float(objective @ point))

    def lowest_point(self, objective: Vector) -> Vector | None:
        """Return the point with the least objective, or None if there is no lower bound."""
        point = self._near.minimise(objective)
        if self._coarse_unit > 1 and (point is None or not self.holds(point)):
            point = self._coarse.minimise(objective)
            point = None if point is None else point * self._coarse_unit
        return point

    @cached_property
    def _coarse(self) -> "_Programme":
        return _Programme(self.rows, self.lower / self._coarse_unit, self.upper / self._coarse_unit)


class _Programme:
    """One HiGHS model, kept alive from one objective to the next."""

    def __init__(self, rows: Rows, lower: Vector, upper: Vector) -> None:
        size, matrix = rows.shape[1], sparse.csr_array(rows)
        self._columns = np.arange(size, dtype=np.int32)
        self._lp = lp = new_highs()
        lp.addVars(size, np.full(size, -np.inf), np.full(size, np.inf))
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        lp.addRows(len(lower), lower, upper, *entries)

    def minimise(self, objective: Vector) -> Vector | None:
        """Return the point with the least objective, or None if there is no lower bound."""
        lp = self._lp
        lp.changeColsCost(len(objective), self._columns, objective)
        for _ in ("from the last answer", "afresh"):
            lp.run()
            if (status := lp.getModelStatus()) == Status.kOptimal:
                return np.array(lp.getSolution().col_value)
            if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
                return None
            lp.clearSolver()
        raise SolverError(
            f"HiGHS could not find the range of the prices ({lp.modelStatusToString(status)}). "
            "Look for costs, limits or reactances of very different sizes."
        )
