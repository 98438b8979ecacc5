"""What a generator earns and what it wants, each defined once for compiled code and for Python."""

from typing import NamedTuple

import numpy as np

from bidadj.jit.compiling import step
from bidadj.model.arrays import Places, Vector


class CostTable(NamedTuple):
    """The arrays of `Costs`, in the form that compiled code takes."""

    quadratic: Vector
    firsts: Places
    slopes: Vector
    intercepts: Vector
    kinks: Vector


@step
def revenue_at(price: float, output: float) -> float:
    return price * output


@step
def true_cost(costs: CostTable, n: int, output: float) -> float:
    first = costs.firsts[n]
    line = costs.slopes[first] * output + costs.intercepts[first]
    for segment in range(first + 1, costs.firsts[n + 1]):
        line = max(line, costs.slopes[segment] * output + costs.intercepts[segment])
    return costs.quadratic[n] * output * output + line


@step
def payoff(costs: CostTable, n: int, revenue: float, output: float) -> float:
    return revenue - true_cost(costs, n, output)


@step
def contract_gain(quantity: float, price: float, market_price: float) -> float:
    """Return what a firm gains on having sold this quantity forward at this price."""
    return quantity * (price - market_price)


@step
def desired_output(
    costs: CostTable, n: int, price: float, lower: float, upper: float, preferred: float
) -> float:
    """Maximise price · q − f(q) within the bounds. Of several best q, the nearest is preferred."""
    if costs.quadratic[n] > 0:
        best = (price - costs.slopes[costs.firsts[n]]) / (2 * costs.quadratic[n])
    else:
        low = high = -np.inf
        for segment in range(costs.firsts[n], costs.firsts[n + 1]):
            if costs.slopes[segment] < price:
                low = costs.kinks[segment]
            if costs.slopes[segment] <= price:
                high = costs.kinks[segment]
        best = min(max(preferred, low), high)
    return min(max(best, lower), upper)
