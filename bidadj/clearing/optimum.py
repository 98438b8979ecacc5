"""The DC-OPF: the dispatch of least true cost, and the bids that lead the ISO to it."""

from dataclasses import dataclass
from functools import lru_cache

import cvxpy as cp
import numpy as np

from bidadj.clearing import solvers
from bidadj.clearing.formulation import Formulation
from bidadj.clearing.infeasibility import explain_infeasibility
from bidadj.clearing.solvers import TOLERANCE, solve
from bidadj.errors import InfeasibleError, SolverError
from bidadj.model.arrays import Mask, Matrix, Vector
from bidadj.model.market import Market


@dataclass(frozen=True, eq=False)
class Optimum:
    """`bids` are marginal costs. Every bid from `lowest_bids` to `highest_bids` is efficient."""

    cost: float
    variable_cost: float
    dispatch: Vector
    bids: Vector
    lowest_bids: Vector
    highest_bids: Vector
    prices: Vector
    flows: Vector
    congested: Mask


@lru_cache(maxsize=256)
def solve_optimum(market: Market) -> Optimum:
    """Minimise Σ f(x) within the network's limits."""
    system, costs, network = market.system, market.costs, market.system.network
    grid = Formulation(system)
    problem = cp.Problem(cp.Minimize(cp.sum(grid.costs(market))), grid.constraints)
    methods = solvers.FOR_QUADRATIC if costs.quadratic.any() else solvers.FOR_LINEAR
    try:
        solve(problem, methods)
    except (InfeasibleError, SolverError) as failure:
        if reason := explain_infeasibility(system):
            raise InfeasibleError(reason) from None
        if isinstance(failure, SolverError):
            raise
        raise SolverError(
            "the market is at the very edge of feasibility, and the solvers disagree about it. "
            "Loosen the tightest limit a little."
        ) from None

    unit = system.power_unit
    corners = np.column_stack([system.minimum, system.maximum, costs.kinks])
    dispatch = _snapped(grid.output.value() * unit, corners, unit)
    limits = np.column_stack([network.lower, network.upper, np.zeros_like(network.lower)])
    flows = _snapped(grid.flow.value() * unit, limits, unit)

    below, above = costs.marginal_below(dispatch), costs.marginal_above(dispatch)
    can_fall, can_rise = dispatch > system.minimum, dispatch < system.maximum
    below, above = np.where(can_fall, below, above), np.where(can_rise, above, below)
    prices = _anchored(market, grid.prices() * market.price_unit, dispatch)
    own_price = prices[system.buses]
    bids = np.clip(own_price, below, above)
    # On a limit, any bid between the marginal cost and the bus's price is efficient.
    far_end = np.where(can_fall & can_rise, bids, own_price)
    fixed = ~can_fall & ~can_rise
    cost = float(costs.value(dispatch).sum())
    return Optimum(
        cost=cost,
        variable_cost=cost - float(costs.value(np.zeros_like(dispatch)).sum()),
        dispatch=dispatch,
        bids=np.where(fixed, costs.marginal_below(dispatch), bids),
        lowest_bids=np.where(fixed, -np.inf, np.minimum(bids, far_end)),
        highest_bids=np.where(fixed, np.inf, np.maximum(bids, far_end)),
        prices=prices,
        flows=flows,
        congested=np.abs(grid.flow.pressure()) > 100 * TOLERANCE,
    )


def _snapped(values: Vector, corners: Matrix, unit: float) -> Vector:
    """Put a value that is within rounding of one of its corners exactly on it."""
    nearest = corners[np.arange(len(values)), np.abs(corners - values[:, None]).argmin(axis=1)]
    return np.where(np.abs(nearest - values) <= 10 * TOLERANCE * unit, nearest, values) + 0.0


def _anchored(market: Market, prices: Vector, dispatch: Vector) -> Vector:
    """Choose the level of prices on islands where the optimum leaves it open-ended.

    If no output can fall, the cheapest rise sets it; if none can rise, the dearest fall.
    An island where no output can move has no price.
    """
    system, islands = market.system, market.system.network.islands
    for island in range(len(system.network.references)):
        here = islands[system.buses] == island
        can_fall, can_rise = here & (dispatch > system.minimum), here & (dispatch < system.maximum)
        if can_fall.any() and can_rise.any():
            continue
        if can_rise.any():
            level = (market.costs.marginal_above(dispatch) - prices[system.buses])[can_rise].min()
        elif can_fall.any():
            level = (market.costs.marginal_below(dispatch) - prices[system.buses])[can_fall].max()
        else:
            level = np.nan
        prices[islands == island] += level
    return prices + 0.0
