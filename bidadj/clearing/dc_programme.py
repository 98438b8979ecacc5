"""The ISO's problem under the dc model, as rows of a tableau that compiled code keeps.

The columns are the outputs. There is a row for each island's balance, and a line gets its PTDF
row only once an allocation overloads it. A power flow then checks every line, apart from the
tableau. Now and then the tableau is built afresh, which sheds its rounding and its idle rows.
"""

from typing import NamedTuple

from bidadj.clearing.flow_factors import (
    FlowFactors,
    flow_on,
    solve_for_angles,
    solve_for_ptdfs,
    weigh_line,
)
from bidadj.clearing.tableau import PIVOTS, ROWS, Tableau, add_row, pivot
from bidadj.model.arrays import Indices, Mask, Places, Vector
from bidadj.model.compiled import step
from bidadj.model.tolerances import NO_EFFECT

BALANCE = -1  # in place of a line


class Programme(NamedTuple):
    """A free line, whose flow no voltage law fixes, is a column after the generators'."""

    tableau: Tableau
    factors: FlowFactors
    tolerance: float
    far: float  # stands for a line's limit where it has one in only one direction
    minimum: Vector  # by column: its true limits, where the tableau's are always finite
    maximum: Vector
    into: Places  # the slot that it injects into, and that it draws from
    out_of: Places
    value: Vector
    price: Vector
    is_basic: Mask
    island: Indices  # by bus
    loads: Vector
    island_load: Vector
    line: Indices  # by row
    was_active: Mask
    shadow_price: Vector
    load_angles: Vector  # by slot: of the loads alone
    angles: Vector
    ptdfs: Vector
    is_verified: Mask  # one flag: `value` fits these loads


@step
def apply_loads(programme: Programme, loads: Vector) -> None:
    factors, slots = programme.factors, programme.load_angles
    slots[:] = 0
    programme.island_load[:] = 0
    for bus in range(len(loads)):
        programme.loads[bus] = loads[bus]
        programme.island_load[programme.island[bus]] += loads[bus]
        slots[factors.bus_slot[bus]] -= loads[bus]
    if len(factors.weight):
        solve_for_angles(factors, slots)
    for row in range(programme.tableau.counts[ROWS]):
        _set_bounds(programme, row)
    programme.is_verified[0] = False


@step
def _set_bounds(programme: Programme, row: int) -> None:
    """A row bounds the generators' part of a flow: the limits, less what the loads put there."""
    tableau, factors, line = programme.tableau, programme.factors, programme.line[row]
    variable = len(programme.value) + row
    if line == BALANCE:
        tableau.lower[variable] = tableau.upper[variable] = programme.island_load[row]
    else:
        base = flow_on(factors, programme.load_angles, line)
        tableau.lower[variable] = max(factors.least[line], -programme.far) - base
        tableau.upper[variable] = min(factors.most[line], programme.far) - base


@step
def most_overloaded_line(programme: Programme) -> int:
    """By a power flow for `value`, which stays in `angles`; −1 if every line is within limits."""
    factors, slots = programme.factors, programme.angles
    if not len(factors.weight):
        return -1
    slots[:] = 0
    for n in range(len(programme.value)):
        slots[programme.into[n]] += programme.value[n]
        slots[programme.out_of[n]] -= programme.value[n]
    solve_for_angles(factors, slots)
    for slot in range(len(slots)):
        slots[slot] += programme.load_angles[slot]
    found, worst = -1, programme.tolerance
    for line in range(len(factors.weight)):
        flow = flow_on(factors, slots, line)
        excess = max(flow - factors.most[line], factors.least[line] - flow)
        if excess > worst:
            found, worst = line, excess
    return found


@step
def monitor_line(programme: Programme, line: int) -> bool:
    """Give the line a row. False if it has one already, or there is no room."""
    tableau, slots, new = programme.tableau, programme.ptdfs, programme.tableau.counts[ROWS]
    for row in range(new):
        if programme.line[row] == line:
            return False
    if new == len(programme.line):
        return False
    slots[:] = 0
    weigh_line(programme.factors, slots, line, 1.0)
    solve_for_ptdfs(programme.factors, slots)
    for n in range(len(programme.value)):
        tableau.rows[new, n] = slots[programme.into[n]] - slots[programme.out_of[n]]
    programme.line[new], programme.was_active[new] = line, True
    _set_bounds(programme, new)
    add_row(tableau)
    return True


@step
def rebuild(programme: Programme, keeps_basis: bool) -> None:
    """Build the tableau from the rows that were active since last time, and pivot to its basis."""
    tableau, columns, rows = programme.tableau, len(programme.value), programme.tableau.counts[ROWS]
    is_basic = programme.is_basic
    is_basic[:] = False
    for i in range(rows):
        is_basic[tableau.basic[i]] = True
    for j in range(columns):
        tableau.nonbasic[j], tableau.at_upper[j] = j, False
    tableau.counts[ROWS] = 0
    for row in range(rows):
        is_active = not is_basic[columns + row]
        if not (is_active or programme.was_active[row] or programme.line[row] == BALANCE):
            continue
        new = tableau.counts[ROWS]
        programme.line[new], programme.was_active[new] = programme.line[row], False
        for n in range(columns):
            tableau.rows[new, n] = tableau.rows[row, n]
        _set_bounds(programme, new)
        add_row(tableau)
        entering, largest = -1, NO_EFFECT
        for j in range(columns if is_active and keeps_basis else 0):
            variable, size = tableau.nonbasic[j], abs(tableau.entries[new, j])
            if variable < columns and is_basic[variable] and size > largest:
                entering, largest = j, size
        if entering >= 0:
            pivot(tableau, new, entering)
    tableau.counts[PIVOTS] = 0
    programme.is_verified[0] = False
