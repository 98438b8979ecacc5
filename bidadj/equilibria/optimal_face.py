"""The set of all the ISO's optima at a bid profile, and the one among them that suits everyone."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from bidadj.clearing.engines.reference import ReferenceEngine
from bidadj.clearing.network.formulation import Formulation
from bidadj.clearing.optimum.dc_opf import without_far_out_limits
from bidadj.clearing.optimum.optimum import solve_problem
from bidadj.clearing.solvers.methods import by_clarabel, solve
from bidadj.errors import InfeasibleError, SolverError
from bidadj.model.arrays import Indices, Vector, typical
from bidadj.model.problem import Problem
from bidadj.model.system import System
from bidadj.model.tolerances import CERTIFICATE, DUST, ON_LIMIT, ROUNDING, SAME_BID

HALVINGS = 60  # of an interval, which leave less than its ends can show


def tied_bids(system: System, bids: Vector, slack: Vector) -> Vector:
    """Move each bid that is within its slack of a tie onto that tie.

    Bids tie with an equal bid, or, across a congested dc network, with their bus's price.
    """
    tied, level = bids.copy(), -np.inf
    for n in np.argsort(bids):
        level = tied[n] = level if bids[n] - level <= slack[n] else bids[n]
    engine = ReferenceEngine(system)
    engine.clear_bids(tied)
    prices = engine.duals()[0][system.buses]
    return np.where(np.abs(prices - tied) <= slack, prices, tied)


def optimal_face(system: System, bids: Vector) -> System:
    """The system with every output and flow pinned that a shadow price holds on its limit.

    Each is pinned where the solver's answer has it, so that answer stays feasible.
    """
    engine, network = ReferenceEngine(system), system.network
    allocation = engine.clear_bids(bids)
    # Pinned dust would pass for a real output, and its marginal cost for the size of the prices.
    allocation = np.where(np.abs(allocation) < DUST * system.power_unit, 0.0, allocation)
    flows, (prices, pressure) = engine.solution()[1], engine.duals()
    is_curved, near = system.offer_slopes > 0, CERTIFICATE * system.power_unit
    noise = SAME_BID * np.abs(prices) + DUST * np.abs(prices).max()
    if is_curved.any():  # a QP is solved less finely, and no better where its prices are zero
        noise = ROUNDING * (np.abs(prices) + typical(bids))
    margin, zero = prices[system.buses] - bids, noise[system.buses]
    is_full = (margin > zero) & (allocation >= system.maximum - near)
    is_idle = (margin < -zero) & (allocation <= system.minimum + near)
    line_zero = np.maximum(noise[network.sources], noise[network.targets])
    at_upper = (pressure > line_zero) & (flows >= network.upper - near)
    at_lower = (pressure < -line_zero) & (flows <= network.lower + near)
    flows = np.clip(flows, network.lower, network.upper)
    lower, upper = (
        np.where(at_upper, flows, network.lower),
        np.where(at_lower, flows, network.upper),
    )
    return replace(
        system,
        network=replace(network, lower=lower, upper=upper),
        minimum=np.where(is_curved | is_full, allocation, system.minimum),
        maximum=np.where(is_curved | is_idle, allocation, system.maximum),
    )


def fairest_dispatch(
    face: Problem, bids: Vector, owners: Indices, best_payoff: Vector, cheapest: Vector
) -> Vector:
    """Find the dispatch on the face with the least worst regret, and then the least in all.

    The payment is the same all over the face, so the cheapest dispatch has the least total.
    Regrets and `best_payoff` are by firm, and `owners` has each offer's.
    """
    system, costs = face.system, face.costs
    counted, offers = np.isfinite(best_payoff), np.arange(len(owners))
    belongs = sparse.csr_array(
        (np.ones(len(owners)), (owners, offers)), (len(counted), len(owners))
    )
    movable = np.flatnonzero(counted & (belongs @ (1.0 * (system.minimum < system.maximum)) > 0))
    if not movable.size:
        return cheapest

    def regret(dispatch: Vector) -> Vector:
        return np.where(counted, best_payoff - belongs @ costs.payoff(bids, dispatch), -np.inf)

    grid = Formulation(without_far_out_limits(system), power_unit=system.power_unit)
    money = system.power_unit * face.price_unit
    known = np.where(counted, best_payoff + belongs @ costs.constant, 0) / money
    revenues = cp.multiply(bids / face.price_unit, grid.output.variable)
    regrets = known + belongs @ (grid.costs(costs, face.price_unit) - revenues)
    solve(cp.Problem(cp.Minimize(cp.max(regrets[movable])), grid.constraints), [by_clarabel])
    fair = np.clip(grid.output.value() * system.power_unit, system.minimum, system.maximum)
    worst = regret(fair).max()
    worst += ON_LIMIT * (money + abs(worst))
    if regret(cheapest).max() <= worst:
        return cheapest

    def furthest(limit: Vector) -> Vector:
        """Return how far each output may go from the fair one before its regret is the worst."""
        inside, outside = fair, limit
        for _ in range(HALVINGS):
            middle = (inside + outside) / 2
            allowed = regret(middle)[owners] <= worst
            inside, outside = np.where(allowed, middle, inside), np.where(allowed, outside, middle)
        return np.where(regret(limit)[owners] <= worst, limit, inside)

    narrowed = replace(
        system, minimum=furthest(system.reachable_minimum), maximum=furthest(system.capacity)
    )
    try:
        dispatch = solve_problem(replace(face, system=narrowed)).dispatch
    except (InfeasibleError, SolverError):  # too thin a set to search; `fair` is in it
        return fair
    # A firm's units were moved together, so some mix of their outputs may be worse.
    return dispatch if regret(dispatch).max() <= worst + ON_LIMIT * (money + abs(worst)) else fair
