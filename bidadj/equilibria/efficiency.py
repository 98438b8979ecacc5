"""Are these bids efficient, as the paper defines it?"""

import numpy as np

from bidadj.clearing.engines.engine import Engine
from bidadj.clearing.optimum.optimum import Optimum, solve_problem
from bidadj.equilibria.optimal_face import tied_bids
from bidadj.model.arrays import Vector
from bidadj.model.costs import Costs
from bidadj.model.problem import Problem
from bidadj.model.tolerances import ROUNDING


def are_efficient(problem: Problem, engine: Engine, bids: Vector, slack: Vector) -> bool:
    """Say whether they are. Each bid may be off by its slack, which is 0 for the demand's."""
    optimum, is_bidder = solve_problem(problem), slack > 0
    nearest = np.clip(bids, *_efficient_at_reported_prices(problem, optimum))
    if (np.abs(nearest - bids) <= slack)[is_bidder].all():
        return True
    # Where the optimum's prices are not unique, other bids are efficient too.
    if not _is_wanted(problem, optimum, bids, np.where(is_bidder, slack, np.inf)):
        return False
    profiles = bids, tied_bids(problem.system, bids, slack)
    return any(_is_cheapest(problem, engine, optimum, profile) for profile in profiles)


def _efficient_at_reported_prices(problem: Problem, optimum: Optimum) -> tuple[Vector, Vector]:
    """Ranges within which every profile is efficient: from each marginal cost to its price."""
    system, price = problem.system, optimum.prices[problem.system.buses]
    is_fixed = system.minimum == system.maximum
    return (
        np.where(is_fixed, -np.inf, np.fmin(price, optimum.bids)),
        np.where(is_fixed, np.inf, np.fmax(price, optimum.bids)),
    )


def _is_wanted(problem: Problem, optimum: Optimum, bids: Vector, slack: Vector) -> bool:
    """Say whether, at these bids, every generator wants just its optimal dispatch."""
    dispatch, system, costs = optimum.dispatch, problem.system, problem.costs
    less = (dispatch > system.minimum) & (bids + slack < costs.marginal_below(dispatch))
    more = (dispatch < system.maximum) & (bids - slack > costs.marginal_above(dispatch))
    return not (less | more).any()


def _is_cheapest(problem: Problem, engine: Engine, optimum: Optimum, bids: Vector) -> bool:
    """Say whether, at these bids, the optimal dispatch is one of the ISO's optima."""
    offers = Costs.of_offers(bids, problem.system.offer_slopes)
    saving = (offers.value(optimum.dispatch) - offers.value(engine.clear_bids(bids))).sum()
    return bool(saving <= ROUNDING * np.abs(bids) @ np.abs(optimum.dispatch))
