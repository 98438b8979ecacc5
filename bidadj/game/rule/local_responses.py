"""The rule for quantities and supply functions: each moves towards its best local response.

With its price p, allocation x, cost f, a stepsize γ, and the price impact σ that the ISO tells it:

    capacity ← x + γ (p − σx − f′(x)) / (2σ + f″)
    slope    ← slope + γ (f″ + σ − slope)

For a unit of a larger firm, σx counts what it would cost all the firm's units.
"""

import math

from bidadj.game.rule.bidders import Bidders, Rows
from bidadj.jit.compiling import PortableEntryPoint, step
from bidadj.jit.pinning import Pinned, at
from bidadj.model.offers import CAPACITY, SLOPE


@PortableEntryPoint
def respond_locally(pinned_bidders: Pinned[Bidders], rows: Pinned[Rows], row: int) -> int:
    """Complete a row that is cleared and settled, and move the rule's offers one iteration on."""
    bidders, table = at(pinned_bidders, Bidders), at(rows, Rows).table
    rule = bidders.offers
    for n in range(rule.shape[1]):
        output, stepsize = table.allocation[row, n], table.stepsize[row, n]
        lowest, highest, price = bidders.minimum[n], bidders.maximum[n], table.price[row, n]
        if not bidders.online[n] or math.isnan(price):
            table.desired[row, n] = output
            continue

        response = _best_output(bidders, n, price, output)
        table.desired[row, n] = min(max(response, lowest), highest)
        noise = table.noise[row, n] if len(table.noise) else 0.0
        if bidders.moves_slopes:
            slope = rule[SLOPE, n]
            wanted = _best_slope(bidders, n, table.bids[row, n], slope, price, output, response)
            slope += stepsize * (wanted - slope) + noise
            rule[SLOPE, n] = min(max(slope, 0.0), bidders.steepest_slope)
        else:
            capacity = output + stepsize * (response - output) + noise
            rule[CAPACITY, n] = min(max(capacity, lowest), highest)
    table.gap[row] = table.distance[row] = math.nan
    return True


@step
def _best_output(bidders: Bidders, n: int, price: float, output: float) -> float:
    """Find where marginal revenue, falling by 2σ a unit, meets marginal cost, limits aside."""
    costs, impact = bidders.costs, bidders.impacts.own[n]
    marginal_revenue = price - bidders.impacts.on_firm[n]
    bend, best = 2 * impact + 2 * costs.quadratic[n], -math.inf
    for segment in range(costs.firsts[n], costs.firsts[n + 1]):
        margin = marginal_revenue - (2 * costs.quadratic[n] * output + costs.slopes[segment])
        if bend > 0:
            level = output + margin / bend
        else:
            level = bidders.ceiling[n] if margin > 0 else bidders.minimum[n]
        best = max(best, min(level, costs.kinks[segment]))
    if costs.quadratic[n] == 0:  # a step that only σ bounds can be of any size
        return min(max(best, bidders.minimum[n]), bidders.ceiling[n])
    return best


@step
def _best_slope(
    bidders: Bidders,
    n: int,
    bid: float,
    slope: float,
    price: float,
    output: float,
    response: float,
) -> float:
    costs, impacts = bidders.costs, bidders.impacts
    if impacts.own[n] > bidders.steepest_slope:  # no one gives way yet, so it feels its way up
        return 2 * slope + impacts.typical_slope
    if output == 0:
        return 2 * costs.quadratic[n] + impacts.own[n]
    if (
        costs.kinks[costs.firsts[n]] < math.inf
    ):  # f′ jumps, so the offer aims at the response itself
        if response == 0:
            return 2 * slope + impacts.typical_slope
        return (price - impacts.own[n] * (response - output) - bid) / response
    return (
        2 * costs.quadratic[n] + (costs.slopes[costs.firsts[n]] - bid + impacts.on_firm[n]) / output
    )
