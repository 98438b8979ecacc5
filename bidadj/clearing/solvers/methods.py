"""Solving a cvxpy problem accurately, or saying that no solver could."""

import math
import warnings
from collections.abc import Callable, Sequence
from types import SimpleNamespace

import cvxpy as cp
import highspy
import numpy as np

from bidadj.clearing.solvers.conditions import Conditions
from bidadj.errors import InfeasibleError, SolverError
from bidadj.model.arrays import Mask, Vector
from bidadj.model.tolerances import LONG_SUM, SOLVER

Method = Callable[[cp.Problem], None]
DWARFS = 1e3  # times another bid
WIDEST_RANGE = 1e12  # of bids, so that none nears what HiGHS takes for infinity
MOST_DENSE_CELLS = 20_000_000
CLARABEL_TOLERANCES = {
    "tol_gap_abs": SOLVER / 100,
    "tol_gap_rel": SOLVER / 100,
    "tol_feas": SOLVER / 10,
}
HIGHS_TOLERANCES = {
    "primal_feasibility_tolerance": SOLVER,
    "dual_feasibility_tolerance": SOLVER,
}


def new_highs() -> highspy.Highs:
    """Make an empty model for HiGHS's simplex, to be kept alive and changed."""
    lp = highspy.Highs()
    options = {"output_flag": False, "presolve": "off", "solver": "simplex"}
    options |= {"simplex_scale_strategy": 0, "small_matrix_value": LONG_SUM}
    for option, value in (options | HIGHS_TOLERANCES).items():
        lp.setOptionValue(option, value)
    return lp


def limit_highs_threads() -> None:
    """Keep later solves on this thread to one thread. HiGHS sizes its pool at the first solve."""
    lp = new_highs()
    lp.setOptionValue("threads", 1)
    lp.addVar(0, 1)
    lp.run()


def bid_unit(bids: Vector) -> float:
    """Return a power of two that brings the largest bid near 1,000, and the tolerance to 1e-12."""
    return math.ldexp(1.0, max(math.frexp(np.abs(bids).max())[1] - 10, -1000))


def finer_bid_unit(bids: Vector, running: Mask) -> float | None:
    """Return a unit that tells the running generators' bids apart, if an idle one's dwarfs them."""
    sizes = np.abs(bids)
    dearest, largest = sizes[running].max(initial=0), sizes.max()
    if dearest == 0 or largest <= DWARFS * dearest:
        return None
    return bid_unit(np.array([max(dearest, largest / WIDEST_RANGE)]))


def by_simplex(problem: cp.Problem) -> None:
    """Find a vertex, which an interior-point method does not on a tie."""
    problem.solve(cp.HIGHS, highs_options={"solver": "simplex", **HIGHS_TOLERANCES})


def by_crossover(problem: cp.Problem) -> None:
    """Use HiGHS's interior-point method, which then moves to a vertex."""
    problem.solve(cp.HIGHS, warm_start=False, highs_options={"solver": "ipm", **HIGHS_TOLERANCES})


def _is_too_large_to_keep(problem: cp.Problem) -> bool:
    """Say whether cvxpy's dense matrix, which keeps a QP for other parameters, is too large."""
    variables = sum(each.size for each in problem.variables())
    return bool(variables * sum(each.size for each in problem.parameters()) > MOST_DENSE_CELLS)


def by_active_set(problem: cp.Problem) -> None:
    options = {"qp_regularization_value": LONG_SUM, "qp_iteration_limit": 100_000}
    problem.solve(cp.HIGHS, ignore_dpp=_is_too_large_to_keep(problem), highs_options=options)


def by_clarabel(problem: cp.Problem) -> None:
    problem.solve(cp.CLARABEL)


def by_crossover_if_feasible(problem: cp.Problem) -> None:
    """Find a vertex, but ask Clarabel first: HiGHS can take minutes to find an LP infeasible."""
    by_clarabel(problem)
    if problem.status != cp.INFEASIBLE:
        by_crossover(problem)


def by_clarabel_refined(problem: cp.Problem, equilibrate: bool = True) -> None:
    """Solve a quadratic programme by Clarabel's interior point, and move onto its active limits."""
    options = CLARABEL_TOLERANCES | {"equilibrate_enable": equilibrate}
    data, chain, inverse = problem.get_problem_data(
        cp.CLARABEL, ignore_dpp=_is_too_large_to_keep(problem), solver_opts=options
    )
    found = chain.solve_via_data(problem, data, solver_opts=options)
    if exact := Conditions(data).refined(data["c"], found):
        timing = {"solve_time": found.solve_time, "iterations": found.iterations}
        found = SimpleNamespace(status="Solved", x=exact[0], z=exact[1], obj_val=0.0, **timing)
    problem.unpack_results(found, chain, inverse)


def by_clarabel_unequilibrated(problem: cp.Problem) -> None:
    """Clarabel's own scaling stalls it on a few grids, such as pglib_opf_case4917_goc."""
    by_clarabel_refined(problem, equilibrate=False)


FOR_QUADRATIC: tuple[Method, ...] = by_clarabel_refined, by_clarabel_unequilibrated, by_active_set
FOR_LINEAR: tuple[Method, ...] = (
    by_crossover_if_feasible,
    by_clarabel_refined,
    by_clarabel_unequilibrated,
    by_simplex,
)


def solve(
    problem: cp.Problem, methods: Sequence[Method], fault: Callable[[], str | None] = lambda: None
) -> None:
    """Try each method until one is accurate, and `fault` finds nothing wrong with its answer."""
    outcomes = []
    for method in methods:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                method(problem)
        except (cp.SolverError, ValueError, RuntimeError):
            outcomes.append("failed")
            continue
        if problem.status == cp.OPTIMAL:
            if not (found := fault()):
                return
            outcomes.append(found)
            continue
        if problem.status == cp.INFEASIBLE:
            raise InfeasibleError("the load cannot be met.")
        outcomes.append(str(problem.status).replace("_", " "))
    if cp.UNBOUNDED in outcomes:
        raise SolverError("the cost has no lower bound. Give every generator a finite min.")
    raise SolverError(
        f"no solver reached an accurate optimum ({', '.join(dict.fromkeys(outcomes))}). "
        "Look for costs, limits or reactances of very different sizes."
    )
