"""A convex programme as sparse matrices, with its certificate. It goes straight to the solvers.

cvxpy would take longer to write such a programme than the solvers take to solve it.
"""

from types import SimpleNamespace
from typing import Any, NamedTuple

import clarabel
import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bidadj.clearing.solvers.conditions import Conditions
from bidadj.clearing.solvers.methods import CLARABEL_TOLERANCES, bid_unit, new_highs
from bidadj.errors import InfeasibleError, SolverError
from bidadj.model.arrays import Mask, Vector
from bidadj.model.tolerances import CERTIFICATE, FAR_OUT, LONG_SUM, ON_LIMIT, SAME_PRICE

Status = highspy.HighsModelStatus
DAMPING, PROJECTIONS = 1e-11, 3  # these make dependent rows solvable, and then remove the error
NO_ACCURATE_OPTIMUM = (
    "no solver reached an accurate optimum ({}). "
    "Look for costs, limits or reactances of very different sizes."
)


class Point(NamedTuple):
    values: Vector
    duals: Vector  # by row: positive at its lower limit, and negative at its upper one


class SparseProgramme(NamedTuple):
    """Minimise linear · x + x · curvature · x / 2. Its numbers should be of about size 1."""

    linear: Vector
    curvature: sparse.csr_array | None
    least: Vector  # by variable
    most: Vector
    rows: sparse.csr_array
    lower: Vector  # by row
    upper: Vector

    def gradient(self, values: Vector) -> Vector:
        return self.linear if self.curvature is None else self.linear + self.curvature @ values

    def snapped(self, values: Vector) -> Vector:
        """Put each value that is within rounding of a limit on it."""
        values = np.where(values <= self.least + ON_LIMIT, self.least, values)
        return np.where(values >= self.most - ON_LIMIT, self.most, values) + 0.0

    def reduced_costs(self, point: Point) -> Vector:
        """Return what one more of each variable would cost, or 0 where that is only rounding."""
        reduced = self.gradient(point.values) - point.duals @ self.rows
        return np.where(np.abs(reduced) > SAME_PRICE * self._sizes(point), reduced, 0)

    def price_noise(self, point: Point) -> float:
        """Return the size under which a dual is only rounding."""
        return SAME_PRICE * float(self._sizes(point).min())

    def _sizes(self, point: Point) -> Vector:
        """Return the size of the terms in each reduced cost."""
        gradient = np.abs(self.gradient(point.values))
        finest = gradient[gradient > ON_LIMIT].min(initial=1)
        noise = LONG_SUM / SAME_PRICE * np.abs(point.duals).max(initial=0)
        return finest + noise + gradient

    def fault(self, point: Point) -> str | None:
        """Return the first condition of optimality that the point breaks."""
        values, duals = point
        if not (np.isfinite(values).all() and np.isfinite(duals).all()):
            return "a value is not finite"
        sizes = self._sizes(point)
        for amounts, lower, upper, pressure, size in (
            (values, self.least, self.most, self.gradient(values) - duals @ self.rows, sizes),
            (self.rows @ values, self.lower, self.upper, duals, sizes.min(initial=1)),
        ):
            near, is_pressed = (
                CERTIFICATE * (1 + np.abs(amounts)),
                np.abs(pressure) > CERTIFICATE * size,
            )
            if ((amounts < lower - near) | (amounts > upper + near)).any():
                return "a limit is broken"
            room = np.where(pressure > 0, amounts - lower, upper - amounts)
            if (is_pressed & (room > near)).any():
                return "a cost and its price disagree"
        return None

    def solved(self) -> Point:
        """Return a certified optimum. Raises InfeasibleError if there is no feasible point."""
        if self.curvature is None:
            return self.solved_in(self.as_highs())
        faults = []
        for point in _by_clarabel(self):
            point = point._replace(values=self.snapped(point.values))
            if not (fault := self.fault(point)):
                return point
            faults.append(fault)
        self._replace(linear=0 * self.linear, curvature=None).solved()  # which may be infeasible
        raise SolverError(NO_ACCURATE_OPTIMUM.format(", ".join(dict.fromkeys(faults)) or "failed"))

    def as_highs(self) -> highspy.Highs:
        lp = new_highs()
        lp.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex, which starts at once
        lp.addVars(len(self.least), self.least, self.most)
        add_rows(lp, self.rows, self.lower, self.upper)
        return lp

    def solved_in(self, lp: highspy.Highs) -> Point:
        """Solve a linear programme in a model that already has its rows and its limits."""
        unit = bid_unit(self.linear)
        lp.changeColsCost(len(self.linear), every(self.linear), self.linear / unit)
        for attempt, solver in enumerate(("simplex", "simplex", "ipm")):
            lp.setOptionValue("solver", solver)
            lp.run()
            if (status := lp.getModelStatus()) == Status.kOptimal:
                found = lp.getSolution()
                point = Point(
                    self.snapped(np.array(found.col_value)), unit * np.array(found.row_dual)
                )
                if not (fault := self.fault(point)):
                    return point
            elif status == Status.kInfeasible and attempt:  # only a cold start is trusted on this
                raise InfeasibleError("the load cannot be met.")
            else:
                fault = lp.modelStatusToString(status).lower()
            lp.clearSolver()
        raise SolverError(NO_ACCURATE_OPTIMUM.format(fault))


def every(items: Any) -> Any:
    """Return the position of each, as HiGHS takes them."""
    return np.arange(len(items), dtype=np.int32)


def add_rows(lp: highspy.Highs, rows: sparse.csr_array, lower: Vector, upper: Vector) -> None:
    lp.addRows(len(lower), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)


def _by_clarabel(programme: SparseProgramme) -> Any:
    """Yield its answers, the likeliest first: moved onto their active limits, and then as found."""
    count, unrefined = len(programme.linear), []
    limited = sparse.vstack([programme.rows, sparse.eye_array(count, format="csr")], format="csr")
    lower = np.concatenate([programme.lower, programme.least])
    upper = np.concatenate([programme.upper, programme.most])
    curvature = sparse.csc_array(programme.curvature)
    for far, equilibrate in ((FAR_OUT, True), (np.inf, True), (np.inf, False)):
        equal = np.flatnonzero(lower == upper)
        above = np.flatnonzero((lower < upper) & (upper < far))
        below = np.flatnonzero((lower < upper) & (lower > -far))
        chosen = np.concatenate([equal, above, below])
        signs = np.repeat([1.0, -1.0], [len(equal) + len(above), len(below)])
        rows = limited[chosen]
        rows.data *= np.repeat(signs, np.diff(rows.indptr))
        bounds = np.where(signs > 0, upper[chosen], -lower[chosen])
        settings = clarabel.DefaultSettings()
        options = {"verbose": False, "equilibrate_enable": equilibrate, "max_threads": 1}
        for option, value in (CLARABEL_TOLERANCES | options).items():
            setattr(settings, option, value)
        cones = [
            clarabel.ZeroConeT(len(equal)),
            clarabel.NonnegativeConeT(len(chosen) - len(equal)),
        ]
        found = clarabel.DefaultSolver(
            sparse.triu(curvature, format="csc"),
            programme.linear,
            rows.tocsc(),
            bounds,
            cones,
            settings,
        ).solve()

        def as_a_point(values: Any, duals: Any, chosen: Any = chosen, signs: Any = signs) -> Point:
            by_row = np.bincount(chosen, -signs * duals, len(lower)).astype(float)
            return Point(np.array(values), by_row[: len(programme.lower)])

        data = {"A": rows, "b": bounds, "c": programme.linear, "P": curvature}
        conditions = Conditions(data | {"dims": SimpleNamespace(zero=len(equal))})
        if exact := conditions.refined(programme.linear, found):
            yield as_a_point(*exact)
        elif "Solved" in str(found.status):
            unrefined.append(as_a_point(found.x, found.z))
    yield from unrefined


def _damped_solver(rows: sparse.csr_array) -> Any:
    products = rows @ rows.T + DAMPING * sparse.eye_array(rows.shape[0], format="csr")
    options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return splu(sparse.csc_array(products), "MMD_AT_PLUS_A", **options).solve


def _haphazard(count: int) -> Vector:
    """Return numbers with no pattern, so that no sum of them cancels but by necessity."""
    return np.random.default_rng(0).uniform(1, 2, count)


def free_variables(rows: sparse.csr_array) -> Mask:
    """Say which variables can change while each of these rows keeps its value."""
    step = _haphazard(rows.shape[1])
    if all(rows.shape):
        solve = _damped_solver(rows)
        for _ in range(PROJECTIONS):
            step -= solve(rows @ step) @ rows
    return np.abs(step) > ON_LIMIT


def free_step_of_the_duals(rows: sparse.csr_array) -> Vector:
    """Return weights with which the rows add up to nothing. Only one that must be zero is."""
    step = _haphazard(rows.shape[0])
    if all(rows.shape):
        solve = _damped_solver(rows)
        for _ in range(PROJECTIONS):
            step = DAMPING * solve(step)
    return np.where(np.abs(step) > ON_LIMIT, step, 0)
