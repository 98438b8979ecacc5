"""One certified solution of the DC-OPF, however far apart the market's numbers are."""

from collections.abc import Iterator
from dataclasses import replace

import cvxpy as cp
import numpy as np

from bidadj.clearing.network.formulation import Formulation
from bidadj.clearing.optimum.certificate import Solution, find_fault
from bidadj.clearing.optimum.infeasibility import explain_infeasibility
from bidadj.clearing.optimum.markups import Markups
from bidadj.clearing.optimum.merit_order import solve_one_bus
from bidadj.clearing.solvers import methods as solvers
from bidadj.errors import InfeasibleError, SolverError
from bidadj.model.arrays import Matrix, Vector, typical
from bidadj.model.problem import Problem
from bidadj.model.system import System
from bidadj.model.tolerances import FAR_OUT, ON_LIMIT


def solve_dc_opf(problem: Problem, markups: Markups | None = None) -> Solution:
    """Minimise Σ f(x), with any markups, within the network's limits."""
    solution = None if markups else solve_one_bus(problem)
    if solution and (solution := _if_right(problem, solution)):
        return solution
    failure: InfeasibleError | SolverError | None = None
    for stand_in, power_unit, price_unit in _attempts(problem):
        try:
            return _solve_scaled(problem, stand_in, power_unit, price_unit, markups)
        except (InfeasibleError, SolverError) as error:
            if failure is None and (reason := explain_infeasibility(problem.system, problem.names)):
                raise InfeasibleError(reason) from None
            failure = error
    if isinstance(failure, SolverError):
        raise failure
    raise SolverError(
        "the market is at the very edge of feasibility, and the solvers disagree about it. "
        "Loosen the tightest limit a little."
    )


def _if_right(problem: Problem, solution: Solution) -> Solution | None:
    solution = replace(solution, dispatch=snapped_dispatch(problem, solution.dispatch))
    return None if find_fault(problem, solution) else solution


def _attempts(problem: Problem) -> Iterator[tuple[Problem, float, float]]:
    """Yield problems for the solvers, each with its units of power and price, likeliest first."""
    system = problem.system
    power_units = [system.power_unit, typical(np.array([system.most_needed]))]
    if power_units[1] <= FAR_OUT * power_units[0]:
        del power_units[1]
    sizes = np.array([[problem.finest_price], [np.abs(problem.usual_marginals).max()]])
    price_units = dict.fromkeys([problem.price_unit, *(typical(size) for size in sizes)])
    within_reach = replace(problem, system=without_far_out_limits(system))
    capped = _with_capped_costs(within_reach, FAR_OUT * problem.price_unit)
    if capped != within_reach:
        yield capped, system.power_unit, problem.price_unit
    for stand_in in dict.fromkeys([within_reach, problem]):
        for power_unit in power_units:
            for price_unit in price_units:
                yield stand_in, power_unit, price_unit


def without_far_out_limits(system: System) -> System:
    network, far = system.network, FAR_OUT * system.power_unit * system.columns

    def opened(lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        return (
            np.where((lower < -far) & (upper > -far), -np.inf, lower),
            np.where((upper > far) & (lower < far), np.inf, upper),
        )

    lower, upper = opened(network.lower, network.upper)
    minimum, maximum = opened(system.minimum, system.maximum)
    network = replace(network, lower=lower, upper=upper)
    return replace(system, network=network, minimum=minimum, maximum=maximum)


def _with_capped_costs(problem: Problem, cap: float) -> Problem:
    """A generator that rests on a limit at the capped cost does so at its true cost too."""
    slopes = np.clip(problem.costs.slopes, -cap, cap)
    return replace(problem, costs=replace(problem.costs, slopes=slopes))


def _solve_scaled(
    problem: Problem,
    stand_in: Problem,
    power_unit: float,
    price_unit: float,
    markups: Markups | None,
) -> Solution:
    """Solve `stand_in`, but accept only an answer that is right for `problem`."""
    system = problem.system
    grid = Formulation(stand_in.system, power_unit=power_unit)
    cost = cp.sum(grid.costs(stand_in.costs, price_unit))
    if markups:
        cost += markups.cost(grid, price_unit)
    programme = cp.Problem(cp.Minimize(cost), grid.constraints)

    def solution() -> Solution:
        return Solution(
            snapped_dispatch(problem, grid.output.value() * power_unit),
            snapped_flows(system, grid.flow.value() * power_unit),
            grid.angles(),
            grid.prices() * price_unit,
            grid.loop_prices() * price_unit,
            grid.flow.pressure() * price_unit,
        )

    def fault() -> str | None:
        found = solution()
        return find_fault(markups.held_at(problem, found.dispatch) if markups else problem, found)

    is_quadratic = markups or problem.costs.quadratic.any()
    solvers.solve(programme, solvers.FOR_QUADRATIC if is_quadratic else solvers.FOR_LINEAR, fault)
    return solution()


def snapped_dispatch(problem: Problem, dispatch: Vector) -> Vector:
    system, costs = problem.system, problem.costs
    corners = [system.minimum, system.maximum, np.zeros_like(dispatch)]
    if costs.has_kinks:
        distances = np.abs(costs.kinks - dispatch[costs.owners])
        nearest_first = np.lexsort((distances, costs.owners))
        corners.append(costs.kinks[nearest_first[costs.firsts[:-1]]])
    return _snapped(dispatch, np.column_stack(corners), system.power_unit)


def snapped_flows(system: System, flows: Vector) -> Vector:
    corners = np.column_stack([system.network.lower, system.network.upper, np.zeros_like(flows)])
    return _snapped(flows, corners, system.power_unit)


def _snapped(values: Vector, corners: Matrix, unit: float) -> Vector:
    """Put a value that is within rounding of one of its corners exactly on it."""
    nearest = corners[np.arange(len(values)), np.abs(corners - values[:, None]).argmin(axis=1)]
    return np.where(np.abs(nearest - values) <= ON_LIMIT * unit, nearest, values) + 0.0
