"""Linear and quadratic programmes of a few variables, for compiled code.

The method is the primal active-set one of Nocedal and Wright, Numerical Optimization, section 16.5.
With a linear objective it follows the projected gradient. Each solve starts where the last ended.
"""

from typing import NamedTuple

import numpy as np

from bidadj.clearing.engines.elimination import eliminate
from bidadj.jit.compiling import large_step
from bidadj.model.arrays import Indices, Matrix, Vector
from bidadj.model.tolerances import LONG_SUM, NO_EFFECT

VARIABLES, LIMITS, HELD = range(3)  # in `counts`
SOLVED, UNBOUNDED, STUCK = range(3)
MOST_STEPS = 20  # for each variable and one more; beyond that it is cycling


class Region(NamedTuple):
    """Minimise gradient · z + z · curvature · z / 2, over the z with rows · z ≤ bounds."""

    counts: Indices
    rows: Matrix  # (limits, variables)
    bounds: Vector
    point: Vector
    held: Indices  # the limits that the point is held on
    gradient: Vector
    curvature: Matrix
    equations: Matrix
    answer: Vector  # a direction, and then the held limits' multipliers


def new_region(most_variables: int, most_limits: int) -> Region:
    return Region(
        counts=np.zeros(3, np.int64),
        rows=np.empty((most_limits, most_variables)),
        bounds=np.empty(most_limits),
        point=np.zeros(most_variables),
        held=np.zeros(most_variables, np.int64),
        gradient=np.zeros(most_variables),
        curvature=np.empty((most_variables, most_variables)),
        equations=np.empty((2 * most_variables, 2 * most_variables)),
        answer=np.zeros(2 * most_variables),
    )


@large_step
def minimise(region: Region, is_linear: bool, scale: float) -> int:
    """Move the point to the least objective, whose gradient is of about the size `scale`."""
    variables, answer = region.counts[VARIABLES], region.answer
    negligible = scale * (NO_EFFECT if is_linear else LONG_SUM)
    for _ in range(MOST_STEPS * (variables + 1)):
        if not _find_direction(region, is_linear):
            return STUCK
        size = 0.0
        for j in range(variables):
            size = max(size, abs(answer[j]))
        if size <= negligible or region.counts[HELD] == variables:
            if not _let_go(region, negligible):
                return SOLVED
        elif not _advance(region, np.inf if is_linear else 1.0, size):
            return UNBOUNDED
    return STUCK


@large_step
def _find_direction(region: Region, is_linear: bool) -> bool:
    """Find the best direction along the held limits. False if they depend on each other."""
    variables, held = region.counts[VARIABLES], region.counts[HELD]
    equations, answer = region.equations, region.answer
    for i in range(variables):
        answer[i] = -region.gradient[i]
        for j in range(variables):
            equations[i, j] = 0.0 if is_linear else region.curvature[i, j]
            answer[i] -= equations[i, j] * region.point[j]
        equations[i, i] += 1.0 if is_linear else NO_EFFECT  # the curvature may be singular
    for k in range(variables, variables + held):
        answer[k] = 0.0
        for j in range(variables):
            equations[k, j] = equations[j, k] = region.rows[region.held[k - variables], j]
        for j in range(variables, variables + held):
            equations[k, j] = 0.0
    return eliminate(equations, answer, variables + held) > 0


@large_step
def _let_go(region: Region, negligible: float) -> bool:
    """Release the first held limit that the objective pulls away from, if there is one."""
    variables, held = region.counts[VARIABLES], region.counts[HELD]
    for k in range(held):
        if region.answer[variables + k] < -negligible:
            region.held[k] = region.held[held - 1]
            region.counts[HELD] = held - 1
            return True
    return False


@large_step
def _advance(region: Region, length: float, size: float) -> bool:
    """Go so far along the direction, or to a limit in the way. False if nothing ends the way."""
    variables, blocker = region.counts[VARIABLES], -1
    for limit in range(region.counts[LIMITS]):
        rate, room = 0.0, region.bounds[limit]
        for j in range(variables):
            rate += region.rows[limit, j] * region.answer[j]
            room -= region.rows[limit, j] * region.point[j]
        if rate > NO_EFFECT * size and max(room, 0.0) < length * rate:
            blocker, length = limit, max(room, 0.0) / rate
    if length == np.inf:
        return False
    for j in range(variables):
        region.point[j] += length * region.answer[j]
    if blocker >= 0:
        region.held[region.counts[HELD]] = blocker
        region.counts[HELD] += 1
    return True
