"""The compiled engine for the dc model. Each answer must pass a certificate, or HiGHS gives it."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from bidadj.clearing.dc_programme import (
    BALANCE,
    Programme,
    apply_loads,
    monitor_line,
    most_overloaded_line,
    rebuild,
)
from bidadj.clearing.engine import Engine, set_loads, try_to_clear
from bidadj.clearing.flow_factors import flow_factors, flow_on, solve_for_ptdfs, weigh_line
from bidadj.clearing.power_flow import factorise
from bidadj.clearing.tableau import (
    PIVOTS,
    ROWS,
    add_multiple,
    dot,
    new_tableau,
    restore_dual_feasibility,
    restore_primal_feasibility,
)
from bidadj.model.arrays import Vector
from bidadj.model.compiled import compiled, step
from bidadj.model.market import NOISE_ROOM, System
from bidadj.model.tolerances import LONG_SUM, SAME_BID, SOLVER

MOST_CELLS = 25_000_000  # of the rows, and of the tableau: 400 MB if all come into use
PIVOTS_BETWEEN_REBUILDS = 1000


class SimplexEngine(Engine):
    """A tie goes to the first optimal vertex that the dual simplex reaches from the last one."""

    name: ClassVar[str] = "simplex"

    def __init__(self, system: System) -> None:
        self._system, self.state = system, _programme(system)
        self._by_highs = False

    def clear(self, bids: Vector, loads: Vector | None = None) -> Vector:
        allocation, loads = np.empty(len(bids)), self._system.loads if loads is None else loads
        self._by_highs = not _clear(self.state, bids, loads, allocation)
        if self._by_highs:
            self.handed_over += 1
            return self._highs.clear(bids, loads.copy())
        return allocation

    def prices(self) -> Vector:
        if self._by_highs:
            return self._highs.prices()
        prices = np.empty(len(self._system.loads))
        _bus_prices(self.state, prices)
        return prices

    @cached_property
    def _highs(self) -> Engine:
        from bidadj.clearing.highs import HighsEngine

        return HighsEngine(self._system)


def _programme(system: System) -> Programme:
    network, factors, power_flow = (
        system.network,
        flow_factors(system.network),
        factorise(system.network),
    )
    assert power_flow is not None, "engines_for has checked this"
    free, generators, islands = power_flow.free, len(system.generators), len(network.references)
    columns, slots = generators + len(free), len(factors.scale)
    rows = islands + min(len(factors.weight), MOST_CELLS // columns)
    minimum, maximum = (
        np.r_[system.minimum, network.lower[free]],
        np.r_[system.maximum, network.upper[free]],
    )
    far = NOISE_ROOM * max(system.most_needed, system.power_unit)

    tableau = new_tableau(columns, rows)
    tableau.lower[:columns] = np.clip(-far, minimum, maximum)
    tableau.lower[:generators] = system.least_under_noise
    tableau.upper[:columns] = np.clip(far, minimum, maximum)
    tableau.rows[:islands] = 0
    tableau.rows[network.islands[system.buses], np.arange(generators)] = 1
    tableau.entries[:islands], tableau.counts[ROWS] = tableau.rows[:islands], islands
    tableau.basic[:islands] = columns + np.arange(islands)
    from_nowhere = np.full(generators, slots - 1, dtype=np.uint32)
    return Programme(
        tableau=tableau,
        factors=factors,
        tolerance=SOLVER * system.power_unit,
        far=far,
        minimum=minimum,
        maximum=maximum,
        into=factors.bus_slot[np.r_[system.buses, network.targets[free]]],
        out_of=np.r_[from_nowhere, factors.bus_slot[network.sources[free]]],
        value=np.zeros(columns),
        price=np.zeros(columns),
        is_basic=np.zeros(columns + rows, np.bool_),
        island=network.islands.astype(np.int64),
        loads=np.full(len(system.loads), np.nan),
        island_load=np.zeros(islands),
        line=np.full(rows, BALANCE),
        was_active=np.zeros(rows, np.bool_),
        shadow_price=np.zeros(rows),
        load_angles=np.zeros(slots),
        angles=np.zeros(slots),
        ptdfs=np.zeros(slots),
        is_verified=np.zeros(1, np.bool_),
    )


@compiled
def _clear(programme: Programme, bids: Vector, loads: Vector, allocation: Vector) -> bool:
    set_loads(programme, loads)
    return try_to_clear(programme, bids, allocation)


@set_loads.register
def _set_loads(programme: Programme, loads: Vector) -> None:
    for bus in range(len(loads)):
        if loads[bus] != programme.loads[bus]:
            apply_loads(programme, loads)
            return


@try_to_clear.register
def _try_to_clear(programme: Programme, bids: Vector, allocation: Vector) -> bool:
    """From the last basis; if that fails, from the same one built afresh; and then from none."""
    for n in range(len(bids)):
        programme.tableau.cost[n] = bids[n]
    for attempt in range(3):
        if attempt or programme.tableau.counts[PIVOTS] > PIVOTS_BETWEEN_REBUILDS:
            rebuild(programme, attempt < 2)
        if _solve(programme) and _is_optimal(programme):
            for n in range(len(bids)):
                allocation[n] = programme.value[n]
            return True
    return False


@step
def _solve(programme: Programme) -> bool:
    """Fill `value`, and say whether a power flow finds it within every limit and in balance."""
    tableau = programme.tableau
    if not restore_dual_feasibility(tableau) and programme.is_verified[0]:
        return True
    programme.is_verified[0] = False
    while restore_primal_feasibility(tableau, programme.tolerance / 2):
        _read_values(programme)
        line = most_overloaded_line(programme)
        if line < 0:
            programme.is_verified[0] = _balances(programme)
            return programme.is_verified[0]
        if not monitor_line(programme, line):
            break
    return False


@step
def _read_values(programme: Programme) -> None:
    """A basic output that only rounding keeps off a limit is put on it."""
    tableau, columns = programme.tableau, len(programme.value)
    dust = programme.tolerance * (LONG_SUM / SOLVER)
    for j in range(columns):
        if tableau.nonbasic[j] < columns:
            programme.value[tableau.nonbasic[j]] = tableau.nonbasic_value[j]
    for i in range(tableau.counts[ROWS]):
        n, value = tableau.basic[i], tableau.basic_value[i]
        if n < columns:
            value = programme.minimum[n] if value < programme.minimum[n] + dust else value
            programme.value[n] = (
                programme.maximum[n] if value > programme.maximum[n] - dust else value
            )


@step
def _balances(programme: Programme) -> bool:
    for island in range(len(programme.island_load)):
        supply = dot(programme.tableau.rows[island], programme.value)
        if not abs(supply - programme.island_load[island]) <= programme.tolerance:
            return False
    return True


@step
def _is_optimal(programme: Programme) -> bool:
    """Complementary slackness, by the rows as they were given and the flows as they were found.

    Only a line on its limit may have a shadow price, and only of that limit's sign. Only a
    generator on a limit may bid other than its price, and only on that limit's side.
    """
    tableau, factors, columns = programme.tableau, programme.factors, len(programme.value)
    programme.price[:] = 0
    programme.shadow_price[: tableau.counts[ROWS]] = 0
    size = 0.0
    for j in range(columns):
        row = tableau.nonbasic[j] - columns
        if row >= 0:
            shadow_price = 0.0
            for i in range(tableau.counts[ROWS]):
                shadow_price += tableau.cost[tableau.basic[i]] * tableau.entries[i, j]
            add_multiple(programme.price, shadow_price, tableau.rows[row])
            programme.shadow_price[row], programme.was_active[row] = shadow_price, True
            size += abs(shadow_price)

    is_optimal, near = True, 2 * programme.tolerance
    for row in range(len(programme.island_load), tableau.counts[ROWS]):
        line, shadow_price = programme.line[row], programme.shadow_price[row]
        if not abs(shadow_price) <= SAME_BID * size:
            limit = factors.least[line] if shadow_price > 0 else factors.most[line]
            is_optimal &= abs(flow_on(factors, programme.angles, line) - limit) <= near
    for n in range(columns):
        margin, noise = programme.price[n] - tableau.cost[n], SAME_BID * size
        is_optimal &= (margin <= noise) | (programme.value[n] == programme.maximum[n])
        is_optimal &= (margin >= -noise) | (programme.value[n] == programme.minimum[n])
    return is_optimal


@compiled
def _bus_prices(programme: Programme, prices: Vector) -> None:
    factors, slots = programme.factors, programme.ptdfs
    slots[:] = 0
    for row in range(len(programme.island_load), programme.tableau.counts[ROWS]):
        weigh_line(factors, slots, programme.line[row], programme.shadow_price[row])
    solve_for_ptdfs(factors, slots)
    for bus in range(len(prices)):
        prices[bus] = programme.shadow_price[programme.island[bus]] + slots[factors.bus_slot[bus]]
