"""The paper's u_max: the most that a generator can earn while all bids are near the equilibrium.

It is a maximum over a ball of bid profiles, which is hard to find exactly, so it is bracketed.
Where many bids are efficient, the ball lies around them all.
"""

import math

import numpy as np

from bidadj.clearing.engines.engine import Engine
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Vector
from bidadj.responses.best_points import best_points
from bidadj.responses.residual_demand import ResidualDemand


def best_paid_bids(stretch: Stretch) -> Vector:
    """Efficient bids at the reported prices: of its cost and its price, each takes what pays more.

    That is the higher for a generator that sells, and the lower for one that buys.
    """
    system, optimum = stretch.market.system, stretch.optimum
    price, marginal = optimum.prices[system.buses], optimum.bids
    bids = np.where(optimum.dispatch < 0, np.fmin(price, marginal), np.fmax(price, marginal))
    return np.where(system.minimum < system.maximum, bids, marginal).clip(0)


def bracket_u_max(stretch: Stretch, engine: Engine, n: int, radius: float) -> tuple[float, float]:
    """A payoff that generator n does get in the ball, and one that it cannot exceed there."""
    system, optimum, centre = stretch.market.system, stretch.optimum, best_paid_bids(stretch)
    ends = np.array([optimum.lowest_bids[n], optimum.highest_bids[n]]).clip(0)
    if system.minimum[n] == system.maximum[n]:  # any bid is efficient; the rule keeps to its cost
        ends[:] = centre[n]
    if np.isinf(ends[1]):
        if system.maximum[n] > 0:
            return math.inf, math.inf
        ends[1] = centre[n]  # it only buys, so a higher bid earns no more
    own = stretch.market.costs.select(np.array([n, n]))

    # No allocation pays more than the desired output, whose payoff is convex in the bid.
    furthest = (ends + np.array([-radius, radius])).clip(0)
    desired = own.best_output(furthest, stretch.floor[[n, n]], stretch.ceiling[[n, n]])
    upper = float(own.payoff(furthest, desired).max())

    lower = _payoff_reached(stretch, engine, centre, n, radius)
    if optimum.highest_bids[n] >= 0:
        lower = max(lower, float(own.payoff(ends, optimum.dispatch[[n, n]]).max()))
    return min(lower, upper), upper


def _payoff_reached(
    stretch: Stretch, engine: Engine, centre: Vector, n: int, radius: float
) -> float:
    """The best response of n, as one group of rivals or another raises its bids together."""
    market, buses, payoffs = stretch.market, stretch.market.system.buses, []
    residual = ResidualDemand(engine, market)
    alone, same_bid = np.arange(len(centre)) == n, np.isclose(centre, centre[n], atol=0)
    for group in (alone, buses == buses[n], same_bid, market.book.online | alone):
        share = radius / math.sqrt(group.sum())
        ends = max(0, centre[n] - share), centre[n] + share
        curve = residual.curve(market.system.offers(centre + share * group), n, *ends)
        payoffs.append(best_points(market.costs, n, curve, *ends)[0].payoff)
    return max(payoffs)
