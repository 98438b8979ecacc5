"""The ISO's problem under the dc model, as rows of a tableau that compiled code keeps.

The columns are the outputs. There is a row for each island's balance, and a line gets its PTDF
row only once an allocation overloads it. A power flow then checks every line, apart from the
tableau. Now and then the tableau is built afresh, which sheds its rounding and its idle rows.
"""

from typing import NamedTuple

import numpy as np

from bidadj.clearing.engines.clearing import (
    set_loads,
    set_slopes_and_capacities,
)
from bidadj.clearing.engines.descent import Region, new_region
from bidadj.clearing.engines.tableau import PIVOTS, ROWS, Tableau, add_row, new_tableau, pivot
from bidadj.clearing.network.flow_factors import (
    FlowFactors,
    flow_factors,
    flow_on,
    solve_for_angles,
    solve_for_ptdfs,
    weigh_line,
)
from bidadj.clearing.network.power_flow import factorise
from bidadj.jit.compiling import large_step, step
from bidadj.model.arrays import Indices, Mask, Matrix, Places, Vector
from bidadj.model.offers import CAPACITY, SLOPE, Offers
from bidadj.model.system import NOISE_ROOM, System
from bidadj.model.tolerances import NO_EFFECT, ON_LIMIT, SOLVER

MOST_CELLS = 25_000_000  # of the rows, and of the tableau: 400 MB if all come into use
KEPT_ROWS = 16
MOST_PATTERNS = 64  # areas and full lines; with more, HiGHS chooses among open prices
BALANCE = -1  # in place of a line


class Programme(NamedTuple):
    """A free line, whose flow no voltage law fixes, is a column after the generators'."""

    tableau: Tableau
    factors: FlowFactors
    tolerance: float
    far: float  # stands for a line's limit where it has one in only one direction
    generators: int
    sheds: Indices
    bus: Indices  # by column: where it injects
    from_bus: Indices  # by free line
    slope: Vector  # by column
    minimum: Vector  # by column: its true limits, where the tableau's are always finite
    maximum: Vector
    into: Places  # the slot that it injects into, and that it draws from
    out_of: Places
    value: Vector
    price: Vector
    is_basic: Mask
    island: Indices  # by bus: its balance's row. DC lines may join several into one price area
    price_area: Indices
    loads: Vector
    has_price: Mask
    island_load: Vector
    island_price: Vector
    line: Indices  # by row
    was_active: Mask
    shadow_price: Vector
    load_angles: Vector  # by slot: of the loads alone
    angles: Vector
    full_lines: Indices  # one value: how many of those flows are on a limit
    ptdfs: Vector
    kept_ptdfs: Matrix  # for the first few rows, by bus
    kept_line: Indices
    is_verified: Mask  # one flag: `value` fits these loads
    # Room for choosing among prices that are not unique:
    patterns: Matrix
    full_line: Indices
    extreme_price: Vector
    region: Region


def new_programme(system: System) -> Programme:
    network = system.network
    factors = flow_factors(system.network)
    power_flow = factorise(system.network)
    assert power_flow is not None, "engines_for has checked this"
    free, generators, islands = power_flow.free, system.columns, len(network.references)
    columns, slots = generators + len(free), len(factors.scale)
    rows = islands + min(len(factors.weight), MOST_CELLS // columns)
    minimum = np.concatenate([system.minimum, network.lower[free]])
    maximum = np.concatenate([system.maximum, network.upper[free]])
    far = NOISE_ROOM * max(system.most_needed, system.power_unit)

    tableau = new_tableau(columns, rows)
    tableau.lower[:columns] = np.clip(-far, minimum, maximum)
    tableau.lower[:generators] = system.least_under_noise
    tableau.upper[:columns] = np.clip(far, minimum, maximum)
    tableau.rows[:islands] = 0
    areas, links = network.synchronous_areas, generators + np.arange(len(free))
    tableau.rows[areas[system.buses], np.arange(generators)] = 1
    tableau.rows[areas[network.targets[free]], links] += 1
    tableau.rows[areas[network.sources[free]], links] -= 1
    tableau.entries[:islands], tableau.counts[ROWS] = tableau.rows[:islands], islands
    tableau.basic[:islands] = columns + np.arange(islands)
    patterns = min(MOST_PATTERNS, islands + len(factors.weight))
    from_nowhere = np.full(generators, slots - 1, dtype=np.uint32)
    return Programme(
        tableau=tableau,
        factors=factors,
        tolerance=SOLVER * system.power_unit,
        far=far,
        generators=generators,
        sheds=system.sheds,
        bus=np.concatenate([system.buses, network.targets[free]]),
        from_bus=network.sources[free],
        slope=np.concatenate([system.offer_slopes, np.zeros(len(free))]),
        minimum=minimum,
        maximum=maximum,
        into=factors.bus_slot[np.concatenate([system.buses, network.targets[free]])],
        out_of=np.concatenate([from_nowhere, factors.bus_slot[network.sources[free]]]),
        value=np.zeros(columns),
        price=np.zeros(columns),
        is_basic=np.zeros(columns + rows, np.bool_),
        island=areas.astype(np.int64),
        price_area=network.islands.astype(np.int64),
        loads=np.full(len(system.loads), np.nan),
        has_price=system.has_price,
        island_load=np.zeros(islands),
        island_price=np.zeros(islands),
        line=np.full(rows, BALANCE),
        was_active=np.zeros(rows, np.bool_),
        shadow_price=np.zeros(rows),
        load_angles=np.zeros(slots),
        angles=np.zeros(slots),
        full_lines=np.zeros(1, np.int64),
        ptdfs=np.zeros(slots),
        kept_ptdfs=np.empty((KEPT_ROWS, len(system.loads))),
        kept_line=np.full(KEPT_ROWS, BALANCE),
        is_verified=np.zeros(1, np.bool_),
        patterns=np.empty((patterns, len(system.loads) + max(0, patterns - islands))),
        full_line=np.zeros(patterns, np.int64),
        extreme_price=np.zeros(islands),
        region=new_region(patterns, columns + patterns),
    )


@set_loads.register
@step
def set_programme_loads(programme: Programme, loads: Vector) -> None:
    for bus in range(len(loads)):
        if loads[bus] != programme.loads[bus]:
            _apply_loads(programme, loads)
            return


@set_slopes_and_capacities.register
@step
def set_programme_slopes_and_capacities(programme: Programme, offers: Offers) -> None:
    for n in range(programme.generators - len(programme.sheds)):
        capacity, programme.slope[n] = offers[CAPACITY, n], offers[SLOPE, n]
        if capacity != programme.maximum[n]:
            programme.maximum[n] = capacity
            programme.tableau.upper[n] = min(max(programme.far, programme.minimum[n]), capacity)
            programme.is_verified[0] = False


@large_step
def _apply_loads(programme: Programme, loads: Vector) -> None:
    for n in programme.sheds:
        programme.maximum[n] = programme.tableau.upper[n] = max(0.0, loads[programme.bus[n]])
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


@large_step
def most_overloaded_line(programme: Programme) -> int:
    """Find it by a power flow for `value`, kept in `angles`; −1 if no line is overloaded."""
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
    found, worst, full = -1, programme.tolerance, 0
    near = programme.tolerance * (ON_LIMIT / SOLVER)
    for line in range(len(factors.weight)):
        flow = flow_on(factors, slots, line)
        excess = max(flow - factors.most[line], factors.least[line] - flow)
        if excess > -near:
            full += 1
            if excess > worst:
                found, worst = line, excess
    programme.full_lines[0] = full
    return found


@step
def asked(programme: Programme, n: int) -> float:
    """Return what the column's offer asks for its last unit."""
    return programme.tableau.cost[n] + programme.slope[n] * programme.value[n]


@large_step
def find_ptdfs(programme: Programme, line: int) -> None:
    programme.ptdfs[:] = 0
    weigh_line(programme.factors, programme.ptdfs, line, 1.0)
    solve_for_ptdfs(programme.factors, programme.ptdfs)


@large_step
def monitor_line(programme: Programme, line: int) -> bool:
    """Give the line a row. False if it has one already, or there is no room."""
    tableau, slots, new = programme.tableau, programme.ptdfs, programme.tableau.counts[ROWS]
    for row in range(new):
        if programme.line[row] == line:
            return False
    if new == len(programme.line):
        return False
    find_ptdfs(programme, line)
    for n in range(len(programme.value)):
        tableau.rows[new, n] = slots[programme.into[n]] - slots[programme.out_of[n]]
    programme.line[new], programme.was_active[new] = line, True
    _set_bounds(programme, new)
    add_row(tableau)
    return True


@large_step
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
