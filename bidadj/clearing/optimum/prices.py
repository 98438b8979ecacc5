"""All the prices (LMPs) that support an optimum, and the one set among them to report.

Where a limit is met exactly, many prices are right, and which a solver returns depends on the
order of the lists and on the units. The right prices form a small polytope, which is explored
here as steps from the solver's. The rule for choosing: in each island, take the prices nearest,
by least squares, to the lowest price that any of its buses can have. On one bus that is the
highest accepted offer.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from bidadj.clearing.network.price_patterns import price_patterns
from bidadj.clearing.optimum.certificate import Solution
from bidadj.clearing.optimum.dc_opf import snapped_dispatch, snapped_flows
from bidadj.clearing.solvers import methods as solvers
from bidadj.clearing.solvers.polytope import Polytope, null_space, without_noise
from bidadj.model.arrays import Indices, Mask, Matrix, Vector
from bidadj.model.costs import Costs
from bidadj.model.problem import Problem
from bidadj.model.system import System
from bidadj.model.tolerances import FAR_OUT, LONG_SUM, ROUNDING, SAME_PRICE


@dataclass(frozen=True, eq=False)
class RightPrices:
    """Each bus's price, which is NaN where no output can move, and its range of right prices."""

    chosen: Vector
    lowest: Vector
    highest: Vector
    congested: Mask  # by line: its limit has a shadow price at some right prices
    # Where periods are linked: what each column's output is worth, with the shadow prices of its
    # unit's links. The rows are the chosen worth, the lowest and the highest.
    own: Matrix | None = None


def price_noise(problem: Problem, prices: Vector) -> Vector:
    """The difference from each price that is too small to be sure of."""
    sizes = np.fmax(np.abs(prices), 0)  # and 0 for NaN
    return SAME_PRICE * (sizes + problem.finest_price) + LONG_SUM * sizes.max()


def supporting_prices(problem: Problem, solution: Solution) -> RightPrices:
    system, network = problem.system, problem.system.network
    prices, noise = solution.prices, price_noise(problem, solution.prices)
    line_noise = np.maximum(noise[network.sources], noise[network.targets])
    congested = np.abs(solution.line_prices) > line_noise
    at_upper, at_lower = solution.flows >= network.upper, solution.flows <= network.lower
    full = np.flatnonzero(at_upper | at_lower)
    patterns = price_patterns(network, full)

    # A shadow price keeps its sign, and a generator's price stays between its marginal costs.
    shadow = solution.line_prices[full]
    fall, rise = _room_at_generators(problem, solution, noise)
    fall = np.concatenate([fall, np.where(at_lower[full], -np.inf, np.minimum(0, -shadow))])
    rise = np.concatenate([rise, np.where(at_upper[full], np.inf, np.maximum(0, -shadow))])
    limited = np.vstack([patterns.at_buses[system.buses], patterns.on_lines])
    steps = null_space(limited[fall == rise])
    if not steps.size:
        prices = np.where(np.abs(prices) <= noise * ROUNDING / SAME_PRICE, 0.0, prices)
        return RightPrices(prices, prices, prices, congested)

    unit = problem.price_unit
    polytope = Polytope(without_noise(limited @ steps), fall / unit, rise / unit)
    least, greatest = polytope.extremes(without_noise(patterns.on_lines @ steps))
    widest = np.maximum(np.abs(shadow + unit * least), np.abs(shadow + unit * greatest))
    congested[full] = widest > line_noise[full]

    moves = without_noise(patterns.at_buses @ steps)
    least, greatest = polytope.extremes(moves)
    is_open = unit * (greatest - least) > noise
    lowest, highest = (prices + unit * np.where(is_open, end, 0) for end in (least, greatest))
    target = lowest_in_island(network.islands, lowest, highest)
    has_price, chosen = ~np.isnan(target), prices.copy()
    if (movable := is_open & has_price).any():
        wanted = (target - prices)[movable] / unit
        step = _nearest(polytope, moves[movable], wanted, least[movable], greatest[movable])
        chosen[movable] += unit * moves[movable] @ step
    lowest, chosen, highest = (tidied(problem, each, noise) for each in (lowest, chosen, highest))
    chosen = np.where(has_price, np.clip(chosen, lowest, highest), np.nan)
    return RightPrices(chosen, lowest, highest, congested)


def _room_at_generators(
    problem: Problem, solution: Solution, noise: Vector
) -> tuple[Vector, Vector]:
    """Return how far the price may fall, and rise, before each generator would want to move."""
    system, costs, dispatch = problem.system, problem.costs, solution.dispatch
    below = np.where(dispatch > system.minimum, costs.marginal_below(dispatch), -np.inf)
    above = np.where(dispatch < system.maximum, costs.marginal_above(dispatch), np.inf)
    price, noise = solution.prices[system.buses], noise[system.buses]
    has_room = below < above
    fall = np.where(has_room & (below < price - noise), below - price, 0)
    rise = np.where(has_room & (above > price + noise), above - price, 0)
    return fall, rise


def lowest_in_island(islands: Indices, lowest: Vector, highest: Vector) -> Vector:
    """Return each bus's island's lowest price, or if no output there can fall, its highest."""
    floor, top = np.full((2, islands.max() + 1), np.nan)
    np.fmin.at(floor, islands, np.where(np.isfinite(lowest), lowest, np.nan))
    np.fmax.at(top, islands, np.where(np.isfinite(highest), highest, np.nan))
    return np.where(np.isnan(floor), top, floor)[islands]


def _nearest(
    polytope: Polytope, moves: Matrix, wanted: Vector, least: Vector, greatest: Vector
) -> Vector:
    """The step in the polytope that moves the prices nearest to what is wanted."""
    best_alone = np.clip(wanted, least, greatest)
    step = np.linalg.lstsq(moves, best_alone)[0].astype(float)
    size = 1 + np.abs(best_alone).max()
    if polytope.holds(step) and np.abs(moves @ step - best_alone).max() <= LONG_SUM * size:
        return step  # the usual case: every bus can have its own best at once

    size = 1 + np.abs(wanted).max()
    variable = cp.Variable(moves.shape[1])
    limits = []
    for rows, bounds in ((polytope.rows, polytope.upper), (-polytope.rows, -polytope.lower)):
        if (near := bounds < FAR_OUT * size).any():
            limits.append(rows[near] @ variable <= bounds[near] / size)
    orthogonal, triangle = np.linalg.qr(moves)
    distance = cp.sum_squares(triangle @ variable - orthogonal.T @ wanted / size)
    solvers.solve(cp.Problem(cp.Minimize(distance), limits), solvers.FOR_QUADRATIC)
    return variable.value * size


def tidied(problem: Problem, prices: Vector, noise: Vector) -> Vector:
    """Put a price within rounding of zero, or of a constant marginal cost, exactly on it."""
    levels = np.unique(np.r_[0, problem.costs.slopes])
    nearest = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, prices)]
    return (
        np.where(np.abs(nearest - prices) <= noise * ROUNDING / SAME_PRICE, nearest, prices) + 0.0
    )


def prices_of_clearing(
    system: System, bids: Vector, allocation: Vector, flows: Vector, duals: tuple[Vector, Vector]
) -> Vector:
    """Price a clearing by the same rule, with offers for costs. `duals` are by bus and by line."""
    costs = Costs.of_offers(bids, system.offer_slopes)
    problem = Problem(system, costs)
    dispatch, flows = snapped_dispatch(problem, allocation), snapped_flows(system, flows)
    unused = np.zeros(0)
    solution = Solution(dispatch, flows, unused, duals[0], unused, duals[1])
    return supporting_prices(problem, solution).chosen
