"""The proof that a solver's answer is the optimum, checked in the user's own units.

A solver works on a scaled problem, to its own tolerances, and a far-out limit or cost can make it
call a wrong answer optimal. So each condition is checked against the sizes of its own terms.
"""

from dataclasses import dataclass

import numpy as np

from bidadj.model.arrays import Mask, Vector, typical
from bidadj.model.problem import Problem
from bidadj.model.tolerances import CERTIFICATE, LONG_SUM

RUNAWAY = 1e6  # times the greatest price that any generator's output calls for


@dataclass(frozen=True, eq=False)
class Solution:
    """One solver's answer to the DC-OPF. `angles` and `loop_prices` are zero under transport."""

    dispatch: Vector
    flows: Vector
    angles: Vector
    prices: Vector
    loop_prices: Vector
    line_prices: Vector  # of the limits: positive at an upper one, negative at a lower one


def find_fault(problem: Problem, solution: Solution) -> str | None:
    """Return the first condition of optimality that the solution breaks."""
    if not all(np.isfinite(values).all() for values in vars(solution).values()):
        return "a value is not finite"
    return _physical_fault(problem, solution) or _economic_fault(problem, solution)


def _is_zero(error: Vector, size: Vector) -> bool:
    """Say whether each error is small beside the size of the terms that it came from."""
    return bool((np.abs(error) <= CERTIFICATE * size + LONG_SUM * size.max(initial=0)).all())


def _physical_fault(problem: Problem, solution: Solution) -> str | None:
    system, network, unit = problem.system, problem.system.network, problem.system.power_unit
    dispatch, flows, lines = solution.dispatch, solution.flows, network.incidence
    for values, lower, upper in (
        (dispatch, system.minimum, system.maximum),
        (flows, network.lower, network.upper),
    ):
        if not _is_zero(values - np.clip(values, lower, upper), unit + np.abs(values)):
            return "a limit is broken"

    surplus = system.placement @ dispatch - lines.T @ flows - system.loads
    through = system.placement @ np.abs(dispatch) + abs(lines.T) @ np.abs(flows)
    if (np.abs(surplus) > CERTIFICATE * (unit + np.abs(system.loads)) + LONG_SUM * through).any():
        return "power does not balance"

    if network.model == "dc":
        error = network.reactance * flows + network.shift - lines @ solution.angles
        error[network.is_dc_line] = 0
        size = np.abs(network.reactance) * (unit + np.abs(flows)) + np.abs(network.shift)
        if not _is_zero(error, size + abs(lines) @ np.abs(solution.angles)):
            return "flows break the voltage law"
    return None


def _economic_fault(problem: Problem, solution: Solution) -> str | None:
    system, network, costs = problem.system, problem.system.network, problem.costs
    dispatch, prices, lines = solution.dispatch, solution.prices, network.incidence
    near = CERTIFICATE * system.power_unit

    # No generator could lower the cost by moving: its price lies between its marginal costs.
    below = np.where(
        dispatch > system.minimum + near, costs.marginal_below(dispatch - near), -np.inf
    )
    above = np.where(
        dispatch < system.maximum - near, costs.marginal_above(dispatch + near), np.inf
    )
    # An open-ended price can run so far that its rounding would hide every other fault.
    if np.abs(prices).max() > RUNAWAY * max(problem.price_unit, below.max(), -above.min()):
        return "a price ran away"
    own = prices[system.buses]
    if not _is_zero(own - np.clip(own, below, above), problem.finest_price + np.abs(own)):
        return "a generator's cost and its price disagree"

    # Nor could a line: only its limit, or the voltage law, may hold its ends' prices apart.
    looped = network.reactance * solution.loop_prices
    incentive = -(lines @ prices) - looped
    can_follow: Mask = np.where(
        incentive > 0, solution.flows < network.upper - near, solution.flows > network.lower + near
    )
    size = problem.finest_price + abs(lines) @ np.abs(prices) + np.abs(looped)
    if not _is_zero(incentive * can_follow, size):
        return "prices differ across a line with room"
    if network.model == "dc" and network.lines:
        least = problem.finest_price / typical(network.reactance)
        size = least + abs(lines.T) @ np.abs(solution.loop_prices)
        if not _is_zero(lines.T @ solution.loop_prices, size):
            return "prices break the voltage law"
    return None
