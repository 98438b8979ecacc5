"""The compiled engine for the dc model. Each answer must pass a certificate, or HiGHS gives it."""

from functools import cached_property
from typing import ClassVar

from bidadj.clearing.engines.clearing import (
    Clearing,
    carry_out,
    try_to_clear,
    try_to_price,
)
from bidadj.clearing.engines.compiled_engine import CompiledEngine
from bidadj.clearing.engines.engine import Engine
from bidadj.clearing.engines.programme import (
    Programme,
    monitor_line,
    most_overloaded_line,
    new_programme,
    rebuild,
)
from bidadj.clearing.engines.programme_certificate import (
    balances,
    fill_prices,
    is_between_limits,
    is_optimal,
)
from bidadj.clearing.engines.tableau import (
    PIVOTS,
    ROWS,
    restore_dual_feasibility,
    restore_primal_feasibility,
)
from bidadj.jit.compiling import PortableEntryPoint, large_step, step, unsigned
from bidadj.jit.pinning import Pinned, at
from bidadj.model.arrays import Vector
from bidadj.model.system import System
from bidadj.model.tolerances import LONG_SUM, SOLVER

PIVOTS_BETWEEN_REBUILDS = 1000


@PortableEntryPoint
def _carry_out(state: Pinned[Programme], clearing: Pinned[Clearing], tasks: int) -> int:
    return carry_out(at(state, Programme), at(clearing, Clearing), tasks)


class SimplexEngine(CompiledEngine):
    """A tie goes to the first optimal vertex that the dual simplex reaches from the last one."""

    name: ClassVar[str] = "simplex"
    entry_point = _carry_out

    def _new_state(self, system: System) -> Programme:
        return new_programme(system)

    @cached_property
    def _fallback(self) -> Engine:
        from bidadj.clearing.engines.highs import HighsEngine

        return HighsEngine(self.system)


@try_to_clear.register
def _try_to_clear(programme: Programme, bids: Vector, allocation: Vector) -> bool:
    """Clear from the last basis; failing that, from it built afresh; and then from none."""
    for n in range(len(bids)):
        programme.tableau.cost[n] = bids[n]
    for attempt in range(3):
        if attempt or programme.tableau.counts[PIVOTS] > PIVOTS_BETWEEN_REBUILDS:
            rebuild(programme, attempt < 2)
        is_feasible = _solve(programme)
        _read_shadow_prices(programme)
        if is_feasible and is_optimal(programme):
            for n in range(len(bids)):
                allocation[n] = programme.value[n]
            return True
    return False


@large_step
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
            programme.is_verified[0] = balances(programme)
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
            programme.value[unsigned(tableau.nonbasic[j])] = tableau.nonbasic_value[j]
    for i in range(tableau.counts[ROWS]):
        n, value = tableau.basic[i], tableau.basic_value[i]
        if n < columns:
            value = programme.minimum[n] if value < programme.minimum[n] + dust else value
            programme.value[n] = (
                programme.maximum[n] if value > programme.maximum[n] - dust else value
            )


@step
def _read_shadow_prices(programme: Programme) -> None:
    tableau, columns = programme.tableau, len(programme.value)
    for row in range(tableau.counts[ROWS]):
        programme.shadow_price[row] = 0
    for j in range(columns):
        row = tableau.nonbasic[j] - columns
        if row >= 0:
            programme.was_active[row] = True
            for i in range(tableau.counts[ROWS]):
                programme.shadow_price[row] += (
                    tableau.cost[tableau.basic[i]] * tableau.entries[i, j]
                )


@try_to_price.register
def _try_to_price(programme: Programme, prices: Vector) -> bool:
    """The prices are unique if every basic variable is off its limits."""
    tableau, columns = programme.tableau, len(programme.value)
    active_rows, are_determined = 0, True
    for i in range(tableau.counts[ROWS]):
        if tableau.basic[i] < columns:
            active_rows += 1
            are_determined &= is_between_limits(programme, tableau.basic[i])
        else:
            are_determined &= tableau.basic[i] >= columns + len(programme.island_load)
    active_lines = active_rows - len(programme.island_load)
    for j in range(columns):
        if programme.generators <= tableau.nonbasic[j] < columns:  # a free line
            active_lines += not is_between_limits(programme, tableau.nonbasic[j])
    return fill_prices(programme, active_lines, are_determined, prices)
