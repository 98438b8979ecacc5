"""How far prices fall for one more unit of a firm's output, with the others' offers fixed.

While the same limits stay active, the others' outputs are linear in the shadow prices. So the
answer is one small linear system, with an equation for each active limit, and needs no clearing.
"""

import numpy as np

from bidadj.clearing.engines.clearing import Impacts, new_impacts
from bidadj.clearing.engines.elimination import eliminate
from bidadj.clearing.engines.newton import DAMPING
from bidadj.clearing.network.price_patterns import price_patterns
from bidadj.jit.compiling import compiled, large_step, step
from bidadj.model.arrays import Indices, Mask, Matrix, Vector
from bidadj.model.system import System
from bidadj.model.tolerances import ON_LIMIT


@large_step
def fill_impacts(
    impacts: Impacts, rows: Matrix, active: Indices, slope: Vector, moves: Mask, output: Vector
) -> None:
    """`rows` weigh the outputs, and those that are `active` are held on a limit."""
    everyone, flats, response = impacts.everyone, 0, 1 / impacts.typical_slope
    for column in range(len(moves)):
        if moves[column] and slope[column] > 0:
            response += 1 / slope[column]
        elif moves[column]:
            impacts.flat[flats] = column
            flats += 1
    for i in range(len(active)):
        for j in range(len(active)):
            everyone[i, j] = DAMPING if i == j else 0.0
    for column in range(len(moves)):
        if moves[column] and slope[column] > 0:
            _add_response(everyone, rows, active, column, 1 / (slope[column] * response))

    for n in range(len(impacts.owner)):
        size = _write_equations(impacts, n, rows, active, flats)
        for m in range(len(impacts.owner)):
            if impacts.owner[m] == impacts.owner[n] and moves[m] and slope[m] > 0:
                _add_response(impacts.equations, rows, active, m, -1 / (slope[m] * response))
        eliminate(impacts.equations, impacts.answer, size)
        impacts.on_firm[n] = 0
        for contract, quantity in enumerate(impacts.contracted):
            if impacts.contracted_by[contract] == impacts.owner[n]:
                for i in range(len(active)):
                    weight = rows[active[i], impacts.contracted_at[contract]]
                    impacts.on_firm[n] -= quantity * weight * impacts.answer[i] / response
        for m in range(len(impacts.owner)):
            if impacts.owner[m] == impacts.owner[n]:
                impact = 0.0
                for i in range(len(active)):
                    impact += rows[active[i], m] * impacts.answer[i] / response
                impacts.on_firm[n] += impact * output[m]
                if m == n:
                    impacts.own[n] = max(0.0, impact)


@step
def _add_response(
    equations: Matrix, rows: Matrix, active: Indices, column: int, weight: float
) -> None:
    for i in range(len(active)):
        for j in range(len(active)):
            equations[i, j] += weight * rows[active[i], column] * rows[active[j], column]


@step
def _write_equations(impacts: Impacts, n: int, rows: Matrix, active: Indices, flats: int) -> int:
    """Write the equations for one more unit from n, and return their number."""
    equations, size = impacts.equations, len(active)
    for i in range(size):
        impacts.answer[i] = rows[active[i], n]
        for j in range(size):
            equations[i, j] = impacts.everyone[i, j]
    for column in impacts.flat[:flats]:
        if column < len(impacts.owner) and impacts.owner[column] == impacts.owner[n]:
            continue
        for i in range(size):
            weight = rows[active[i], column] if i < len(active) else 0.0
            equations[i, size] = equations[size, i] = weight
        equations[size, size], impacts.answer[size] = -DAMPING * DAMPING, 0.0
        size += 1
    return size


_fill_impacts = compiled(fill_impacts)


def impacts_of_clearing(
    impacts: Impacts, system: System, allocation: Vector, flows: Vector
) -> None:
    """Find the impacts from any solver's answer. `system` has the offers' slopes and capacities."""
    network, near = system.network, ON_LIMIT * system.power_unit
    full = np.flatnonzero((flows >= network.upper - near) | (flows <= network.lower + near))
    rows = np.ascontiguousarray(price_patterns(network, full).at_buses[system.buses].T)
    moves = (allocation > system.minimum + near) & (allocation < system.maximum - near)
    size = len(rows) + np.count_nonzero(moves & (system.offer_slopes == 0))
    roomy = new_impacts(impacts.owner, impacts.typical_slope, int(size))
    kept = ("own", "on_firm", "contracted", "contracted_at", "contracted_by")
    roomy = roomy._replace(**{name: getattr(impacts, name) for name in kept})
    _fill_impacts(roomy, rows, np.arange(len(rows)), system.offer_slopes, moves, allocation)
