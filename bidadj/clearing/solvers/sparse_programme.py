"""A convex programme as sparse matrices, with its certificate. It goes straight to the solvers.

cvxpy would take longer to write such a programme than the solvers take to solve it.
"""

from collections.abc import Iterator
from functools import lru_cache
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
from bidadj.model.arrays import Indices, Mask, Matrix, Vector
from bidadj.model.tolerances import CERTIFICATE, FAR_OUT, LONG_SUM, ON_LIMIT, SAME_PRICE

Status = highspy.HighsModelStatus
DAMPING, PROJECTIONS = 1e-11, 3  # these make dependent rows solvable, and then remove the error
SAMPLES = 3
FINEST_COST = 0.1  # of a typical one: rounding is judged against no smaller cost
# Clarabel's settings. A rough answer usually shows the active limits, which give the exact one.
IN_HASTE: dict[str, Any] = {"iterative_refinement_enable": False, "equilibrate_enable": False}
WITH_CARE: dict[str, Any] = CLARABEL_TOLERANCES
UNSCALED = WITH_CARE | {"equilibrate_enable": False}
ACTIVE_SET = {"solver": "choose", "qp_regularization_value": LONG_SUM, "qp_iteration_limit": 10_000}
NO_ACCURATE_OPTIMUM = (
    "no solver reached an accurate optimum ({}). "
    "Look for costs, limits or reactances of very different sizes."
)


class PrimalDual(NamedTuple):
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

    def with_rows(self, kept: Indices | Mask) -> "SparseProgramme":
        return self._replace(rows=self.rows[kept], lower=self.lower[kept], upper=self.upper[kept])

    def gradient(self, values: Vector) -> Vector:
        return self.linear if self.curvature is None else self.linear + self.curvature @ values

    def snapped(self, values: Vector) -> Vector:
        """Put each value that is within rounding of a limit on it."""
        values = np.where(values <= self.least + ON_LIMIT, self.least, values)
        return np.where(values >= self.most - ON_LIMIT, self.most, values) + 0.0

    def reduced_costs(self, point: PrimalDual) -> Vector:
        """Return what one more of each variable would cost, or 0 where that is only rounding."""
        reduced = self.gradient(point.values) - point.duals @ self.rows
        return np.where(np.abs(reduced) > SAME_PRICE * self._sizes(point), reduced, 0)

    def price_noise(self, point: PrimalDual) -> float:
        """Return the size under which a dual is only rounding."""
        return SAME_PRICE * float(self._sizes(point).min())

    def _sizes(self, point: PrimalDual) -> Vector:
        """Return the size of the terms in each reduced cost."""
        gradient = np.abs(self.gradient(point.values))
        finest = max(gradient[gradient > ON_LIMIT].min(initial=1), FINEST_COST)
        noise = LONG_SUM / SAME_PRICE * np.abs(point.duals).max(initial=0)
        return finest + noise + gradient

    def fault(self, point: PrimalDual) -> str | None:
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

    def solved(self) -> PrimalDual:
        """Return a certified optimum. Raises InfeasibleError if there is no feasible point."""
        if self.curvature is None:
            return self.solved_in(self.as_highs())
        faults = []
        for point in _quadratic_answers(self):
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
        lp.changeColsCost(len(self.linear), every(self.linear), self.linear / bid_unit(self.linear))
        add_rows(lp, self.rows, self.lower, self.upper)
        return lp

    def bring_up_to_date(self, lp: highspy.Highs, old: "SparseProgramme") -> None:
        """Give a model that has the `old` programme, with the same rows, this one's numbers."""
        if (self.linear != old.linear).any():
            lp.changeColsCost(
                len(self.linear), every(self.linear), self.linear / bid_unit(self.linear)
            )
        changed = every(self.least)[(self.least != old.least) | (self.most != old.most)]
        lp.changeColsBounds(len(changed), changed, self.least[changed], self.most[changed])
        for row in np.flatnonzero((self.lower != old.lower) | (self.upper != old.upper)).tolist():
            lp.changeRowBounds(row, self.lower[row], self.upper[row])

    def solved_in(self, lp: highspy.Highs, has_run: bool = False) -> PrimalDual:
        """Solve a linear programme in a model that `as_highs` made, and that is up to date."""
        unit = bid_unit(self.linear)
        for attempt, solver in enumerate(("simplex", "simplex", "ipm")):
            if attempt or not has_run:
                lp.setOptionValue("solver", solver)
                lp.run()
                lp.setOptionValue("solver", "simplex")
            if (status := lp.getModelStatus()) == Status.kOptimal:
                found = lp.getSolution()
                point = PrimalDual(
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


def _quadratic_answers(programme: SparseProgramme) -> Iterator[PrimalDual]:
    """Yield the solvers' answers, the likeliest to be exact first."""
    unrefined = []
    for point, is_exact in _by_clarabel(programme):
        if is_exact:
            yield point
        else:
            unrefined.append(point)
    yield _by_active_set(programme)
    yield from reversed(unrefined)


def _by_active_set(programme: SparseProgramme) -> PrimalDual:
    """Where costs nearly tie, HiGHS may find the optimum and not know, so no status is read."""
    lp, count = programme.as_highs(), len(programme.linear)
    lp.changeColsCost(count, every(programme.linear), programme.linear)
    hessian = sparse.tril(programme.curvature, format="csc")
    entries = hessian.indptr[:-1], hessian.indices, hessian.data
    lp.passHessian(count, hessian.nnz, highspy.HessianFormat.kTriangular, *entries)
    for option, value in ACTIVE_SET.items():
        lp.setOptionValue(option, value)
    lp.run()
    found = lp.getSolution()
    return PrimalDual(
        np.resize(found.col_value, count), np.resize(found.row_dual, len(programme.lower))
    )


def _by_clarabel(programme: SparseProgramme) -> Iterator[tuple[PrimalDual, bool]]:
    """Yield its answers, each with whether it could be moved onto its active limits."""
    count = len(programme.linear)
    limited = sparse.vstack([programme.rows, sparse.eye_array(count, format="csr")], format="csr")
    lower = np.concatenate([programme.lower, programme.least])
    upper = np.concatenate([programme.upper, programme.most])
    curvature = sparse.csc_array(programme.curvature)
    for far, options in (
        (FAR_OUT, IN_HASTE),
        (FAR_OUT, WITH_CARE),
        (np.inf, WITH_CARE),
        (np.inf, UNSCALED),
    ):
        equal = np.flatnonzero(lower == upper)
        above = np.flatnonzero((lower < upper) & (upper < far))
        below = np.flatnonzero((lower < upper) & (lower > -far))
        chosen = np.concatenate([equal, above, below])
        signs = np.repeat([1.0, -1.0], [len(equal) + len(above), len(below)])
        rows = limited[chosen]
        rows.data *= np.repeat(signs, np.diff(rows.indptr))
        bounds = np.where(signs > 0, upper[chosen], -lower[chosen])
        settings = clarabel.DefaultSettings()
        for option, value in (options | {"verbose": False, "max_threads": 1}).items():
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

        def as_a_point(
            values: Any, duals: Any, chosen: Any = chosen, signs: Any = signs
        ) -> PrimalDual:
            by_row = np.bincount(chosen, -signs * duals, len(lower)).astype(float)
            return PrimalDual(np.array(values), by_row[: len(programme.lower)])

        data = {"A": rows, "b": bounds, "c": programme.linear, "P": curvature}
        conditions = Conditions(data | {"dims": SimpleNamespace(zero=len(equal))})
        if exact := conditions.refined(programme.linear, found):
            yield as_a_point(*exact), True
        elif "Solved" in str(found.status):
            yield as_a_point(found.x, found.z), False


def _damped_solver(rows: sparse.csr_array) -> Any:
    products = rows @ rows.T + DAMPING * sparse.eye_array(rows.shape[0], format="csr")
    options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return splu(sparse.csc_array(products), "MMD_AT_PLUS_A", **options).solve


@lru_cache(maxsize=4)
def _patternless(count: int) -> Matrix:
    return np.random.default_rng(0).uniform(1, 2, (count, SAMPLES))


def _haphazard(count: int) -> Matrix:
    """Return columns of numbers with no pattern, so that no sum cancels but by necessity."""
    return _patternless(1 << count.bit_length())[:count].copy()


def free_variables(rows: sparse.csr_array) -> Mask:
    """Say which variables can change while each of these rows keeps its value."""
    step = _haphazard(rows.shape[1])[:, 0]
    if all(rows.shape):
        solve = _damped_solver(rows)
        for _ in range(PROJECTIONS):
            step -= solve(rows @ step) @ rows
    return np.abs(step) > ON_LIMIT


def free_steps_of_the_duals(rows: sparse.csr_array) -> Matrix:
    """Return a few sets of weights that cancel the rows. A weight is 0 only if it must be."""
    steps = _haphazard(rows.shape[0])
    if all(rows.shape):
        solve = _damped_solver(rows)
        for _ in range(PROJECTIONS):
            steps = DAMPING * solve(steps)
    return np.where(np.abs(steps).max(axis=1) > ON_LIMIT, steps.T, 0)
