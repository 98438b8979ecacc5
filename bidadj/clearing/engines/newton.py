"""One step up the dual of the ISO's QP: its direction, and how far to go."""

from typing import NamedTuple

import numpy as np

from bidadj.clearing.engines.elimination import eliminate
from bidadj.clearing.engines.programme import Programme
from bidadj.clearing.engines.tableau import ROWS, add_multiple, dot
from bidadj.jit.compiling import large_step, step
from bidadj.model.arrays import Indices, Mask, Matrix, Vector
from bidadj.model.tolerances import LONG_SUM, NO_EFFECT

AT_LOWER, HELD, AT_UPPER = -1, 0, 1  # of a flat offer's output, or a row's flow
MOST_UNKNOWNS = 600
NO_ROW = -1
DAMPING = 1e-11  # of the offers' total response to a price; it makes a flat dual solvable


class Workspace(NamedTuple):
    side: Indices  # by variable: the columns, then the rows
    moves: Mask  # by column: its output would follow a small change of the prices
    is_singular: Mask  # one flag: those outputs leave some shadow price open
    counts: Indices  # one value: the active rows
    unknowns: Indices  # the active rows, then the held columns
    weights: Vector  # by column: how its output followed its price, when the curvature was found
    kept_rows: Indices  # the active rows for which it was found, and then NO_ROW
    curvature: Matrix
    equations: Matrix
    answer: Vector
    imbalance: Vector  # by active row: the dual's gradient
    price_change: Vector  # by column
    event_at: Vector  # along the step: where a variable meets a kink or a limit
    event_variable: Indices
    event_bend: Vector  # the change of curvature there
    event_drop: Vector  # the fall of the dual's slope there


def new_workspace(programme: Programme) -> Workspace:
    columns, rows = len(programme.value), len(programme.line)
    unknowns, events = min(2 * rows, MOST_UNKNOWNS), 2 * columns + rows
    return Workspace(
        np.full(columns + rows, AT_LOWER),
        np.zeros(columns, np.bool_),
        np.zeros(1, np.bool_),
        np.zeros(1, np.int64),
        np.zeros(columns + rows, np.int64),
        np.zeros(columns),
        np.full(unknowns + 1, NO_ROW),
        np.empty((unknowns, unknowns)),
        np.empty((unknowns, unknowns)),
        np.zeros(unknowns),
        np.zeros(unknowns),
        np.zeros(columns),
        np.zeros(events),
        np.zeros(events, np.int64),
        np.zeros(events),
        np.zeros(events),
    )


@large_step
def find_direction(programme: Programme, work: Workspace) -> float:
    """Set the outputs for the present prices, and find Newton's step, which keeps the held kinks.

    Return the greatest imbalance of an active row, or NaN if there is no step.
    """
    tableau, columns, value = programme.tableau, len(programme.value), programme.value
    active = 0
    for row in range(tableau.counts[ROWS]):
        if work.side[columns + row] != HELD:
            work.unknowns[active] = row
            active += 1
    size, response = active, 0.0
    for n in range(columns):
        lower, upper, slope = tableau.lower[n], tableau.upper[n], programme.slope[n]
        if slope > 0:
            wanted = (programme.price[n] - tableau.cost[n]) / slope
            value[n], work.moves[n] = min(max(wanted, lower), upper), lower < wanted < upper
            response += 1 / slope
        else:
            value[n] = upper if work.side[n] == AT_UPPER else lower
            work.moves[n] = work.side[n] == HELD
            if work.moves[n]:
                work.unknowns[size], value[n] = n, 0.0
                size += 1
    if size > len(work.answer):
        return np.nan

    # The equations count a price as the total response to it, so that their sizes are alike.
    response, equations = response or 1.0, work.equations
    _find_curvature(programme, work, active, response)
    for i in range(size):
        work.answer[i] = 0
        for j in range(size):
            equations[i, j] = 0
    for i in range(active):
        variable, row = columns + work.unknowns[i], tableau.rows[work.unknowns[i]]
        limit = (
            tableau.upper[variable] if work.side[variable] == AT_UPPER else tableau.lower[variable]
        )
        work.answer[i] = work.imbalance[i] = limit - dot(row, value)
        for j in range(active):
            equations[i, j] = work.curvature[i, j]
        equations[i, i] += DAMPING
        for j in range(active, size):
            equations[i, j] = equations[j, i] = row[work.unknowns[j]]
    least_pivot = eliminate(equations, work.answer, size)
    if least_pivot == 0:
        return np.nan

    work.counts[0], work.is_singular[0], greatest = active, least_pivot < NO_EFFECT, 0.0
    for j in range(active, size):
        value[work.unknowns[j]] = work.answer[j]
    for i in range(active):
        work.answer[i] /= response
        for j in range(active, size):
            work.imbalance[i] -= tableau.rows[work.unknowns[i], work.unknowns[j]] * work.answer[j]
        greatest = max(greatest, abs(work.imbalance[i]))
    return greatest


@step
def _find_curvature(programme: Programme, work: Workspace, active: int, response: float) -> None:
    """How each active row's flow follows each one's shadow price.

    This takes longest, so it is kept while the same rows are active and the same outputs move.
    """
    rows, weighed, is_kept = programme.tableau.rows, work.price_change, True
    for n in range(len(weighed)):
        is_curved = work.moves[n] and programme.slope[n] > 0
        weight = 1 / (programme.slope[n] * response) if is_curved else 0.0
        is_kept &= weight == work.weights[n]
        work.weights[n] = weight
    for i in range(active):
        is_kept &= work.kept_rows[i] == work.unknowns[i]
        if not is_kept:
            work.kept_rows[i], work.kept_rows[i + 1] = work.unknowns[i], NO_ROW
            for n in range(len(weighed)):
                weighed[n] = rows[work.unknowns[i], n] * work.weights[n]
            for j in range(i + 1):
                work.curvature[i, j] = work.curvature[j, i] = dot(weighed, rows[work.unknowns[j]])


@large_step
def climb(programme: Programme, work: Workspace) -> bool:
    """Go along the step until the dual stops rising. False if it never does: the load is unmet."""
    columns, active = len(programme.value), work.counts[0]
    rise, largest = 0.0, 0.0
    work.price_change[:] = 0
    for i in range(active):
        add_multiple(work.price_change, work.answer[i], programme.tableau.rows[work.unknowns[i]])
        rise += work.answer[i] * work.imbalance[i]
        largest = max(largest, abs(work.answer[i]))
    count, bend = _list_events(programme, work, LONG_SUM * largest)

    length, held, level = 0.0, -1, programme.tolerance / 1000 * largest
    while rise > 0:
        nearest = 0
        for at in range(1, count):
            if work.event_at[at] < work.event_at[nearest]:
                nearest = at
        if not count or rise <= bend * (work.event_at[nearest] - length):
            if bend <= 0:
                return False
            length += rise / bend
            break
        rise -= bend * (work.event_at[nearest] - length) + work.event_drop[nearest]
        bend, length = bend + work.event_bend[nearest], work.event_at[nearest]
        variable = work.event_variable[nearest]
        if work.event_bend[nearest] == 0:
            held = variable if rise <= level else -1
            work.side[variable] = HELD if rise <= level else -work.side[variable]
        if rise <= level:
            break
        count -= 1
        _note_event(
            work,
            nearest,
            work.event_at[count],
            work.event_variable[count],
            work.event_bend[count],
            work.event_drop[count],
        )
    for i in range(active):
        programme.shadow_price[work.unknowns[i]] += length * work.answer[i]
    if held >= columns:
        programme.shadow_price[held - columns] = 0
    return True


@step
def _list_events(programme: Programme, work: Workspace, negligible: float) -> tuple[int, float]:
    """Return how many lie ahead, and the dual's curvature at the start."""
    tableau, columns, count, bend = programme.tableau, len(programme.value), 0, 0.0
    for n in range(columns):
        change, slope = work.price_change[n], programme.slope[n]
        lower = tableau.lower[n]
        upper = tableau.upper[n]
        margin = tableau.cost[n] - programme.price[n]
        if abs(change) <= negligible or lower == upper:
            continue
        if slope > 0:
            at_lower = (margin + slope * lower) / change
            at_upper = (margin + slope * upper) / change
            enters = min(at_lower, at_upper)
            leaves = max(at_lower, at_upper)
            own = change * change / slope
            if leaves > 0:
                count = _note_event(work, count, leaves, n, -own, 0.0)
                if enters > 0:
                    count = _note_event(work, count, enters, n, own, 0.0)
                else:
                    bend += own
        elif work.side[n] * change < 0:
            count = _note_event(
                work, count, max(0.0, margin / change), n, 0.0, abs(change) * (upper - lower)
            )
    for i in range(work.counts[0]):
        row, change = work.unknowns[i], work.answer[i]
        variable = columns + row
        if row >= len(programme.island_load) and work.side[variable] * change > negligible:
            drop = abs(change) * (tableau.upper[variable] - tableau.lower[variable])
            count = _note_event(
                work, count, max(0.0, -programme.shadow_price[row] / change), variable, 0.0, drop
            )
    return count, bend


@step
def _note_event(
    work: Workspace, place: int, at: float, variable: int, bend: float, drop: float
) -> int:
    """Return the next place."""
    work.event_at[place], work.event_variable[place] = at, variable
    work.event_bend[place], work.event_drop[place] = bend, drop
    return place + 1
