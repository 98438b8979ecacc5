"""The optimum of one bus with steps on both sides, by sorting and summing.

A bid that is not served counts as an offer to sell at its price. The price is then that of the last
offer needed to cover all the bids and the fixed load, which is the lowest price that clears the
market. Offers and bids at just that price trade as much as they can.
"""

from typing import NamedTuple

import numpy as np

from bidadj.clearing.optimum.certificate import Solution
from bidadj.model.arrays import Mask, Vector
from bidadj.model.problem import Problem
from bidadj.model.tolerances import LONG_SUM


class Cleared(NamedTuple):
    price: float
    served: float
    cost: float
    is_open: bool  # a higher price would clear it too


def clear_in_merit_order(
    is_sell: Mask, quantity: Vector, price: Vector, load: float
) -> Cleared | None:
    """Return None if there is nothing to serve, or too little to serve it with."""
    order = price.argsort()
    is_sell, quantity, price = is_sell[order], quantity[order], price[order]
    sold = quantity * is_sell
    supplied, covered = sold.cumsum(), quantity.cumsum()
    if not len(price) or load < 0:
        return None
    needed = covered[-1] - supplied[-1] + load
    last = covered.searchsorted(needed - LONG_SUM * covered[-1])
    if last == len(price) or needed <= LONG_SUM * covered[-1]:
        return None
    cheaper, as_cheap = price.searchsorted(price[last]), price.searchsorted(price[last], "right")
    not_served = covered[cheaper - 1] - supplied[cheaper - 1] if cheaper else 0.0
    served = min(supplied[as_cheap - 1], needed - not_served)
    at_the_margin = served - (supplied[cheaper - 1] if cheaper else 0.0)
    cost = sold[:cheaper] @ price[:cheaper] + at_the_margin * price[last]
    is_open = covered[as_cheap - 1] <= needed + LONG_SUM * covered[-1]
    return Cleared(float(price[last]), float(served), float(cost), bool(is_open))


def shared_evenly(total: float, least: Vector, most: Vector) -> Vector:
    """Return the outputs within these bounds that make up a total, and are most nearly equal."""
    is_free = least < most
    outputs, lower, upper = least.copy(), least[is_free], most[is_free]
    needed = total - least.sum()
    if len(lower) == 1:
        outputs[is_free] += needed
    elif len(lower) > 1:
        levels = np.concatenate([lower, upper])
        order = levels.argsort()
        rising = np.where(order < len(lower), 1, -1).cumsum()[:-1]  # outputs, between two levels
        added = np.concatenate([[0], (rising * np.diff(levels[order])).cumsum()])
        outputs[is_free] = np.clip(np.interp(needed, added, levels[order]), lower, upper)
    return outputs


def segments_above_minimums(problem: Problem, room: float) -> tuple[Vector, Vector]:
    """Return where each segment of cost starts, and its size, within this room above a minimum."""
    system, costs = problem.system, problem.costs
    reach = np.minimum(system.maximum, system.minimum + room)
    ends = np.clip(costs.kinks, system.minimum[costs.owners], reach[costs.owners])
    starts = np.roll(ends, 1)
    starts[costs.firsts[:-1]] = system.minimum
    return starts, ends - starts


def solve_one_bus(problem: Problem) -> Solution | None:
    """Solve a problem of one bus and flat segments. None leaves any other to the solvers.

    Every column starts at its minimum, so each of its segments is an offer to sell more.
    """
    system, costs = problem.system, problem.costs
    if len(system.loads) > 1 or costs.quadratic.any() or np.isinf(system.minimum).any():
        return None
    needed, owners = float(system.loads[0] - system.minimum.sum()), costs.owners
    sizes = segments_above_minimums(problem, max(needed, 0))[1]
    cleared = clear_in_merit_order(np.ones(len(sizes), np.bool_), sizes, costs.slopes, needed)
    if cleared is None:
        return None
    sold, at_the_margin = sizes * (costs.slopes < cleared.price), costs.slopes == cleared.price
    sold += at_the_margin * sizes * (needed - sold.sum()) / sizes[at_the_margin].sum()
    dispatch, no_lines = system.minimum + np.bincount(owners, sold), np.zeros(0)
    return Solution(dispatch, no_lines, np.zeros(1), np.array([cleared.price]), no_lines, no_lines)
