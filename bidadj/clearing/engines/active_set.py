"""The compiled engine for offers with slopes, which make the ISO's problem a QP.

It climbs the dual: a concave function of the few rows' shadow prices. At given prices, an offer
with a slope supplies what it asks that price for, and a flat one all or nothing. So the dual is
quadratic in pieces, with a kink where a price meets a flat bid or a shadow price meets zero. Each
step is Newton's, followed exactly through the pieces. A kink that stops a step is held from then
on, and is let go when its output, or its line's flow, leaves the limits.
"""

from dataclasses import replace
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from bidadj.clearing.engines.clearing import (
    FIND_IMPACTS,
    Clearing,
    carry_out,
    set_loads,
    set_slopes_and_capacities,
    try_to_clear,
    try_to_price,
)
from bidadj.clearing.engines.compiled_engine import CompiledEngine
from bidadj.clearing.engines.newton import (
    AT_LOWER,
    AT_UPPER,
    HELD,
    Workspace,
    climb,
    find_direction,
    new_workspace,
)
from bidadj.clearing.engines.price_impacts import fill_impacts
from bidadj.clearing.engines.programme import (
    Programme,
    asked,
    monitor_line,
    most_overloaded_line,
    new_programme,
    set_programme_loads,
    set_programme_slopes_and_capacities,
)
from bidadj.clearing.engines.programme_certificate import (
    balances,
    fill_prices,
    is_between_limits,
    is_optimal,
    price_columns,
)
from bidadj.clearing.engines.tableau import ROWS, dot
from bidadj.clearing.network.flow_factors import limited_lines
from bidadj.clearing.network.power_flow import factorise
from bidadj.jit.compiling import PortableEntryPoint, large_step, step
from bidadj.jit.pinning import Pinned, at
from bidadj.model.arrays import Vector
from bidadj.model.network import Network
from bidadj.model.offers import Offers
from bidadj.model.system import System
from bidadj.model.tolerances import FAR_OUT

MOST_STEPS = 30  # for each row and as many more; beyond that it is cycling


class Quadratic(NamedTuple):
    programme: Programme
    work: Workspace


@PortableEntryPoint
def _carry_out(state: Pinned[Quadratic], pinned: Pinned[Clearing], tasks: int) -> int:
    quadratic, clearing = at(state, Quadratic), at(pinned, Clearing)
    is_done = carry_out(quadratic, clearing, tasks)
    if is_done and tasks & FIND_IMPACTS:
        programme, work = quadratic.programme, quadratic.work
        rows, active = programme.tableau.rows, work.unknowns[: work.counts[0]]
        fill_impacts(clearing.impacts, rows, active, programme.slope, work.moves, programme.value)
    return is_done


class ActiveSetEngine(CompiledEngine):
    """A tie among flat offers goes to the first vertex that it reaches from the last prices."""

    name: ClassVar[str] = "active_set"
    takes_slopes = True
    entry_point = _carry_out

    def _new_state(self, system: System) -> Quadratic:
        self._network = _as_dc(system.network)
        if self._network is not system.network:
            system = replace(system, network=self._network)
        programme = new_programme(system)
        return Quadratic(programme, new_workspace(programme))

    def flows_and_duals(self) -> tuple[Vector, Vector, Vector]:
        """Return the last compiled clearing's flows, its prices, and its lines' shadow prices."""
        programme, network, system = self.state.programme, self._network, self.system
        power_flow, count = factorise(network), system.columns
        assert power_flow is not None, "engines_for has checked this"
        free, buses = power_flow.free, len(network.buses)
        injections = np.bincount(system.buses, programme.value[:count], buses) - programme.loads
        if free.size:
            injections += np.bincount(network.targets[free], programme.value[count:], buses)
            injections -= np.bincount(network.sources[free], programme.value[count:], buses)
        flows = power_flow.flows(injections)
        flows[free] = programme.value[count:]

        prices, line_prices = programme.shadow_price[programme.island], np.zeros(len(flows))
        line_prices[free] = programme.price[count:]
        for row in range(len(programme.island_load), programme.tableau.counts[ROWS]):
            if shadow_price := programme.shadow_price[row]:
                line = limited_lines(network)[programme.line[row]]
                prices += shadow_price * power_flow.distribution_factors(line)
                line_prices[line] = -shadow_price
        return flows, prices, line_prices


@lru_cache(maxsize=16)
def _as_dc(network: Network) -> Network:
    """No voltage law holds a line that has no reactance."""
    if network.model == "dc":
        return network
    zero = np.zeros(len(network.lines))
    return replace(network, model="dc", reactance=zero, shift=zero)


@set_loads.register
def _set_loads(state: Quadratic, loads: Vector) -> None:
    set_programme_loads(state.programme, loads)


@set_slopes_and_capacities.register
def _set_slopes_and_capacities(state: Quadratic, offers: Offers) -> None:
    set_programme_slopes_and_capacities(state.programme, offers)


@try_to_clear.register
def _try_to_clear(state: Quadratic, bids: Vector, allocation: Vector) -> bool:
    """Clear from the last shadow prices, or if that fails, from none."""
    programme = state.programme
    for n in range(len(bids)):
        programme.tableau.cost[n] = bids[n]
    for _ in range(2):
        is_solved = _solve(programme, state.work) and not _has_run_away(programme)
        if is_solved and balances(programme) and is_optimal(programme):
            for n in range(len(bids)):
                allocation[n] = programme.value[n]
            return True
        programme.shadow_price[:] = 0
    return False


@step
def _has_run_away(programme: Programme) -> bool:
    """Say whether a shadow price rises without end, as it can where a limit is met exactly.

    Its rounding would then hide any fault from the certificate, and swamp the other prices.
    """
    greatest_ask = greatest_shadow_price = 0.0
    for n in range(programme.generators):
        greatest_ask = max(greatest_ask, abs(programme.tableau.cost[n]), abs(asked(programme, n)))
    for row in range(programme.tableau.counts[ROWS]):
        greatest_shadow_price = max(greatest_shadow_price, abs(programme.shadow_price[row]))
    return greatest_shadow_price > FAR_OUT * greatest_ask


@large_step
def _solve(programme: Programme, work: Workspace) -> bool:
    tableau, columns = programme.tableau, len(programme.value)
    price_columns(programme)
    for n in range(columns):
        work.side[n] = AT_UPPER if programme.price[n] > tableau.cost[n] else AT_LOWER
    for row in range(len(programme.island_load), tableau.counts[ROWS]):
        work.side[columns + row] = (
            HELD if programme.shadow_price[row] == 0 else work.side[columns + row]
        )
    steps = 0
    while steps < MOST_STEPS * (MOST_STEPS + tableau.counts[ROWS]):
        steps += 1
        imbalance = find_direction(programme, work)
        if np.isnan(imbalance):
            return False
        if imbalance > programme.tolerance / 100:
            if not climb(programme, work):
                return False
            price_columns(programme)
        elif not _let_go(programme, work):
            line = most_overloaded_line(programme)
            if line < 0:
                return True
            if not monitor_line(programme, line):
                return False
            new = tableau.counts[ROWS] - 1
            work.side[columns + new], programme.shadow_price[new] = HELD, 0
    return False


@large_step
def _let_go(programme: Programme, work: Workspace) -> bool:
    """Free the held kink that is furthest beyond a limit, or else trim the held outputs' dust."""
    tableau, columns = programme.tableau, len(programme.value)
    found, side, worst = -1, HELD, programme.tolerance / 2
    for variable in range(columns + tableau.counts[ROWS]):
        if work.side[variable] == HELD:
            if variable < columns:
                value = programme.value[variable]
            else:
                value = dot(tableau.rows[variable - columns], programme.value)
            excess = max(value - tableau.upper[variable], tableau.lower[variable] - value)
            if excess > worst:
                found, worst = variable, excess
                side = AT_UPPER if value > tableau.upper[variable] else AT_LOWER
    if found >= 0:
        work.side[found] = side
        return True
    for n in range(columns):
        programme.value[n] = min(
            max(programme.value[n], programme.minimum[n]), programme.maximum[n]
        )
    return False


@try_to_price.register
def _try_to_price(state: Quadratic, prices: Vector) -> bool:
    programme, work, columns = state.programme, state.work, len(state.programme.value)
    active_lines, are_determined = 0, not work.is_singular[0]
    for row in range(len(programme.island_load), programme.tableau.counts[ROWS]):
        active_lines += work.side[columns + row] != HELD
    for n in range(columns):
        is_between = is_between_limits(programme, n)
        are_determined &= is_between or not work.moves[n]
        active_lines += n >= programme.generators and not is_between  # a full free line
    return fill_prices(programme, active_lines, are_determined, prices)
