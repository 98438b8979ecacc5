"""The rule of `prices.py` in compiled code, for a clearing whose prices are not unique.

That is common in round numbers, where a line or a unit fills exactly. The solver's prices are one
right set. The others differ from it by a level for each area, and a shadow price for each full
line. Each of those is a *pattern*: a change of the price at every bus.
"""

import numpy as np

from bidadj.clearing.engines.descent import HELD, LIMITS, SOLVED, STUCK, VARIABLES, minimise
from bidadj.clearing.engines.programme import Programme, asked, find_ptdfs
from bidadj.clearing.engines.tableau import ROWS, add_multiple
from bidadj.clearing.network.flow_factors import flow_on
from bidadj.jit.compiling import large_step, step
from bidadj.model.arrays import Matrix, Vector
from bidadj.model.tolerances import NO_EFFECT, ON_LIMIT, SOLVER


@large_step
def choose_open_prices(programme: Programme, prices: Vector) -> bool:
    """Move the solver's prices to those that the rule chooses. False if the patterns are many."""
    full_lines = _list_patterns(programme)
    if full_lines < 0:
        return False
    _keep_marginal_prices(programme)
    _list_limits(programme, full_lines)
    return _find_targets(programme, prices) and _approach_targets(programme, prices)


@large_step
def _list_patterns(programme: Programme) -> int:
    """Each has its change of every bus's price, and then of every full line's shadow price.

    Return the number of full lines, or −1 if there is no room for them.
    """
    patterns, factors, buses = programme.patterns, programme.factors, len(programme.island)
    areas, near = len(programme.island_load), programme.tolerance * (ON_LIMIT / SOLVER)
    if areas > len(patterns):
        return -1
    for area in range(areas):
        patterns[area, :] = 0
    for bus in range(buses):
        patterns[programme.island[bus], bus] = 1
    count = areas
    for line in range(len(factors.weight)):
        flow = flow_on(factors, programme.angles, line)
        if flow > factors.most[line] - near or flow < factors.least[line] + near:
            if count == len(patterns):
                return -1
            find_ptdfs(programme, line)
            patterns[count, :] = 0
            for bus in range(buses):
                patterns[count, bus] = programme.ptdfs[factors.bus_slot[bus]]
            patterns[count, buses + count - areas] = 1
            programme.full_line[count - areas] = line
            count += 1
    programme.region.counts[VARIABLES] = count
    return count - areas


@step
def _effect(programme: Programme, pattern: int, n: int) -> float:
    """What the pattern adds to a column's price. A free line's is the difference of its ends'."""
    effect = programme.patterns[pattern, programme.bus[n]]
    if n >= programme.generators:
        effect -= programme.patterns[pattern, programme.from_bus[n - programme.generators]]
    return effect


@large_step
def _keep_marginal_prices(programme: Programme) -> None:
    """A column between its limits fixes its price. Combine the patterns so that none moves it."""
    patterns, counts = programme.patterns, programme.region.counts
    for n in range(len(programme.value)):
        if not (can_fall(programme, n) and can_rise(programme, n)):
            continue
        strongest, effect = -1, NO_EFFECT
        for pattern in range(counts[VARIABLES]):
            if abs(_effect(programme, pattern, n)) > abs(effect):
                strongest, effect = pattern, _effect(programme, pattern, n)
        if strongest >= 0:
            for pattern in range(counts[VARIABLES]):
                if pattern != strongest:
                    share = _effect(programme, pattern, n) / effect
                    add_multiple(patterns[pattern], -share, patterns[strongest])
            counts[VARIABLES] -= 1
            _copy_row(patterns, counts[VARIABLES], strongest)


@step
def _copy_row(matrix: Matrix, source: int, target: int) -> None:
    for column in range(matrix.shape[1]):
        matrix[target, column] = matrix[source, column]


@step
def can_fall(programme: Programme, n: int) -> bool:
    return programme.value[n] > programme.minimum[n] + programme.tolerance * (ON_LIMIT / SOLVER)


@step
def can_rise(programme: Programme, n: int) -> bool:
    return programme.value[n] < programme.maximum[n] - programme.tolerance * (ON_LIMIT / SOLVER)


@large_step
def _list_limits(programme: Programme, full_lines: int) -> None:
    """No column may come to want to leave its limit, and each shadow price keeps its sign."""
    region, factors, buses = programme.region, programme.factors, len(programme.island)
    variables, count = region.counts[VARIABLES], 0
    for n in range(len(programme.value)):
        if can_fall(programme, n) != can_rise(programme, n):
            sign = 1.0 if can_rise(programme, n) else -1.0
            for pattern in range(variables):
                region.rows[count, pattern] = sign * _effect(programme, pattern, n)
            region.bounds[count] = sign * (asked(programme, n) - programme.price[n])
            count += 1
    near = programme.tolerance * (ON_LIMIT / SOLVER)
    for at in range(full_lines):
        line, shadow_price = programme.full_line[at], 0.0
        if factors.most[line] - factors.least[line] < near:
            continue
        for row in range(programme.tableau.counts[ROWS]):
            if programme.line[row] == line:
                shadow_price = programme.shadow_price[row]
        sign = 1.0 if flow_on(factors, programme.angles, line) > factors.most[line] - near else -1.0
        for pattern in range(variables):
            region.rows[count, pattern] = sign * programme.patterns[pattern, buses + at]
        region.bounds[count] = -sign * shadow_price
        count += 1
    region.counts[LIMITS], region.counts[HELD] = count, 0
    region.point[:] = 0


@large_step
def _find_targets(programme: Programme, prices: Vector) -> bool:
    """An island's is the lowest price that any of its buses can have, or else the highest."""
    region, targets, lowest = programme.region, programme.island_price, programme.extreme_price
    targets[:] = np.nan
    for sign in (1.0, -1.0):
        lowest[:] = np.inf
        for bus in range(len(prices)):
            island = programme.price_area[bus]
            if not np.isnan(targets[island]):
                continue
            for pattern in range(region.counts[VARIABLES]):
                region.gradient[pattern] = sign * programme.patterns[pattern, bus]
            outcome = minimise(region, True, 1.0)
            if outcome == STUCK:
                return False
            if outcome == SOLVED:
                lowest[island] = min(lowest[island], sign * _price_now(programme, prices, bus))
        for island in range(len(targets)):
            if lowest[island] < np.inf:
                targets[island] = sign * lowest[island]
    return True


@step
def _price_now(programme: Programme, prices: Vector, bus: int) -> float:
    price = prices[bus]
    for pattern in range(programme.region.counts[VARIABLES]):
        price += programme.region.point[pattern] * programme.patterns[pattern, bus]
    return price


@large_step
def _approach_targets(programme: Programme, prices: Vector) -> bool:
    """Take the right prices that are nearest to the targets, by least squares."""
    region, patterns, targets = programme.region, programme.patterns, programme.island_price
    variables, scale = region.counts[VARIABLES], 0.0
    for i in range(variables):
        region.gradient[i] = 0
        for j in range(variables):
            region.curvature[i, j] = 0
    for bus in range(len(prices)):
        excess = prices[bus] - targets[programme.price_area[bus]]
        if not np.isnan(excess):
            scale = max(scale, abs(prices[bus]), abs(excess))
            for i in range(variables):
                region.gradient[i] += excess * patterns[i, bus]
                for j in range(variables):
                    region.curvature[i, j] += patterns[i, bus] * patterns[j, bus]
    for i in range(variables):
        scale = max(scale, abs(region.point[i]))
    if minimise(region, False, scale) != SOLVED:
        return False
    for bus in range(len(prices)):
        price = _price_now(programme, prices, bus)
        if np.isnan(targets[programme.price_area[bus]]):
            price = np.nan
        prices[bus] = 0.0 if abs(price) <= NO_EFFECT * scale else price
    return True
