"""The proof of a compiled answer, from the rows as given and the flows as found; and its prices."""

import numpy as np

from bidadj.clearing.engines.open_prices import can_fall, can_rise, choose_open_prices
from bidadj.clearing.engines.programme import KEPT_ROWS, Programme, asked, find_ptdfs
from bidadj.clearing.engines.tableau import ROWS, add_multiple, dot
from bidadj.clearing.network.flow_factors import flow_on, solve_for_ptdfs, weigh_line
from bidadj.jit.compiling import large_step, step
from bidadj.model.arrays import Vector
from bidadj.model.tolerances import SAME_BID


@step
def balances(programme: Programme) -> bool:
    for island in range(len(programme.island_load)):
        supply = dot(programme.tableau.rows[island], programme.value)
        if not abs(supply - programme.island_load[island]) <= programme.tolerance:
            return False
    return True


@step
def price_columns(programme: Programme) -> None:
    programme.price[:] = 0
    for row in range(programme.tableau.counts[ROWS]):
        add_multiple(programme.price, programme.shadow_price[row], programme.tableau.rows[row])


@large_step
def is_optimal(programme: Programme) -> bool:
    """Complementary slackness, for the shadow prices that the solver left.

    Only a line on its limit may have a shadow price, and only of that limit's sign. Only a
    generator on a limit may ask other than its price, and only on that limit's side.
    """
    factors, rows, noise = programme.factors, programme.tableau.counts[ROWS], 0.0
    price_columns(programme)
    for row in range(rows):
        noise += SAME_BID * abs(programme.shadow_price[row])
    holds, near = True, 2 * programme.tolerance
    for row in range(len(programme.island_load), rows):
        line, shadow_price = programme.line[row], programme.shadow_price[row]
        if not abs(shadow_price) <= noise:
            limit = factors.least[line] if shadow_price > 0 else factors.most[line]
            holds &= abs(flow_on(factors, programme.angles, line) - limit) <= near
    for n in range(len(programme.value)):
        margin = programme.price[n] - asked(programme, n)
        allowed = noise + SAME_BID * abs(programme.tableau.cost[n])
        holds &= (margin <= allowed) | (programme.value[n] == programme.maximum[n])
        holds &= (margin >= -allowed) | (programme.value[n] == programme.minimum[n])
    return holds


@step
def is_between_limits(programme: Programme, n: int) -> bool:
    return can_fall(programme, n) and can_rise(programme, n)


@large_step
def fill_prices(
    programme: Programme, active_lines: int, are_determined: bool, prices: Vector
) -> bool:
    """Return False to leave the prices to a general solver.

    `are_determined` if the outputs between their limits fix the active rows' shadow prices.
    """
    full = programme.full_lines[0]
    for n in range(programme.generators, len(programme.value)):  # free lines
        full += not is_between_limits(programme, n)
    if not full and _highest_accepted_offers(programme, prices):
        return True
    for bus in range(len(prices)):
        prices[bus] = programme.shadow_price[programme.island[bus]]
    _add_congestion(programme, prices)
    are_unique = full > 0 and full == active_lines and are_determined
    return are_unique or choose_open_prices(programme, prices)


@step
def _add_congestion(programme: Programme, prices: Vector) -> None:
    """Each shadow price times its PTDFs: kept, while there are few rows; or by one solve."""
    factors, slots, rows = programme.factors, programme.ptdfs, programme.tableau.counts[ROWS]
    if rows > KEPT_ROWS:
        slots[:] = 0
        for row in range(len(programme.island_load), rows):
            weigh_line(factors, slots, programme.line[row], programme.shadow_price[row])
        solve_for_ptdfs(factors, slots)
        for bus in range(len(prices)):
            prices[bus] += slots[factors.bus_slot[bus]]
        return
    for row in range(len(programme.island_load), rows):
        kept, line = programme.kept_ptdfs[row], programme.line[row]
        if programme.kept_line[row] != line:
            programme.kept_line[row] = line
            find_ptdfs(programme, line)
            for bus in range(len(kept)):
                kept[bus] = slots[factors.bus_slot[bus]]
        add_multiple(prices, programme.shadow_price[row], kept)


@step
def _highest_accepted_offers(programme: Programme, prices: Vector) -> bool:
    """With no line full, each island has one price."""
    levels = programme.island_price
    levels[:] = -np.inf
    for n in range(programme.generators):
        if can_fall(programme, n):
            island = programme.price_area[programme.bus[n]]
            levels[island] = max(levels[island], asked(programme, n))
    are_known = True
    for bus in range(len(prices)):
        prices[bus] = levels[programme.price_area[bus]] if programme.has_price[bus] else np.nan
        are_known &= prices[bus] != -np.inf
    return are_known
