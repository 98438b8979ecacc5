"""One dispatch and one set of flows to report, where several have the least cost.

Equal linear costs leave the dispatch open, and a loop that no voltage law governs leaves the
flows open. The least sum of squares chooses the most even, whatever the order of the lists.
"""

from dataclasses import replace
from functools import lru_cache

import cvxpy as cp
import numpy as np

from bidadj.clearing.network.formulation import Formulation
from bidadj.clearing.network.power_flow import PowerFlow, factorise
from bidadj.clearing.network.price_patterns import price_patterns
from bidadj.clearing.optimum.certificate import Solution
from bidadj.clearing.optimum.dc_opf import snapped_dispatch, snapped_flows, without_far_out_limits
from bidadj.clearing.optimum.prices import RightPrices, price_noise
from bidadj.clearing.solvers import methods as solvers
from bidadj.clearing.solvers.polytope import null_space, without_noise
from bidadj.model.arrays import Mask, Matrix, Vector
from bidadj.model.network import Network
from bidadj.model.problem import Problem
from bidadj.model.system import System
from bidadj.model.tolerances import CERTIFICATE, SOLVER

DIGITS_OF_A_WEIGHT = 10


def even_dispatch(
    problem: Problem, solution: Solution, prices: RightPrices
) -> tuple[Vector, Vector, Mask]:
    """Return the dispatch, flows that carry it, and the columns that tie for their part of it."""
    system, network = problem.system, problem.system.network
    dispatch, flows = solution.dispatch, solution.flows
    least, most = _indifferent_outputs(problem, dispatch, prices)
    tied = least < most
    if np.count_nonzero(tied) > 1:
        # A shift must keep each island's balance and each congested line's flow.
        patterns = price_patterns(network, np.flatnonzero(prices.congested))
        weights = patterns.at_buses[system.buses]
        tied[tied] = without_noise(null_space(weights[tied].T)).any(axis=1)
    else:
        tied[:] = False
    if tied.any():
        room = np.where(tied, least - dispatch, 0), np.where(tied, most - dispatch, 0)
        shift, rerouted = _levelled(
            system, flows, prices.congested, room, dispatch, weights
        ) or _evenest_change(system, flows, prices.congested, room, dispatch)
        dispatch, flows = snapped_dispatch(problem, dispatch + shift), flows + rerouted
    return dispatch, flows, tied


def _indifferent_outputs(
    problem: Problem, dispatch: Vector, prices: RightPrices
) -> tuple[Vector, Vector]:
    """The ends of the linear piece of each cost whose slope is the one right price at its bus."""
    system, costs = problem.system, problem.costs
    is_flat = (costs.quadratic == 0) & (prices.lowest == prices.highest)[system.buses]
    if np.count_nonzero(is_flat) < 2:
        return dispatch, dispatch
    noise, price = price_noise(problem, prices.chosen)[system.buses], prices.chosen[system.buses]
    asks_the_price = np.abs(costs.slopes - price[costs.owners]) <= 2 * noise[costs.owners]
    is_flat &= np.logical_or.reduceat(asks_the_price, costs.firsts[:-1])
    least, most = dispatch.copy(), dispatch.copy()
    if (at := np.flatnonzero(is_flat)).size > 1:
        flat, limits = costs.select(at), (system.minimum[at], system.maximum[at])
        least[at] = np.minimum(flat.best_output((price - noise)[at], *limits), dispatch[at])
        most[at] = np.maximum(flat.best_output((price + noise)[at], *limits), dispatch[at])
    return least, most


def _levelled(
    system: System,
    flows: Vector,
    congested: Mask,
    room: tuple[Vector, Vector],
    dispatch: Vector,
    weights: Matrix,
) -> tuple[Vector, Vector] | None:
    """Find the evenest change with no solver, in the usual case; return None in any other.

    That is where generators of equal `weights` can trade output only among themselves, and no line
    is in the way. Each such group then fills up to one level.
    """
    network, tied = system.network, np.flatnonzero(room[0] < room[1])
    kinds, groups = np.unique(weights[tied].round(DIGITS_OF_A_WEIGHT), axis=0, return_inverse=True)
    least, most = dispatch + room[0], dispatch + room[1]
    if null_space(kinds.T).size or np.isinf(least).any():
        return None
    shift = np.zeros(len(dispatch))
    for group in range(len(kinds)):
        units = tied[groups.ravel() == group]
        total = dispatch[units].sum()
        highest = np.minimum(most[units], least[units] + total - least[units].sum())
        levels = np.unique(np.r_[least[units], highest])
        filled = np.clip(levels[:, None], least[units], highest).sum(axis=1)
        level = np.interp(total, filled, levels)
        shift[units] = np.clip(level, least[units], highest) - dispatch[units]
    if not (power_flow := factorise(network) if network.model == "dc" else _spreading(network)):
        return None
    injections = np.bincount(system.buses, shift, len(system.loads)).astype(float)
    rerouted, near = power_flow.responses(injections[:, None])[:, 0], SOLVER * system.power_unit
    balances = np.abs(np.bincount(network.synchronous_areas, injections)).max() <= near
    fits = (network.lower - near <= flows + rerouted) & (flows + rerouted <= network.upper + near)
    keeps_congestion = (np.abs(rerouted[congested]) <= near).all()
    return (shift, rerouted) if balances and fits.all() and keeps_congestion else None


@lru_cache(maxsize=16)
def _spreading(network: Network) -> PowerFlow:
    """Power spreads over equal reactances with the least sum of squares."""
    zero = np.zeros(len(network.lines))
    power_flow = factorise(replace(network, reactance=zero + 1, shift=zero))
    assert power_flow is not None, "equal reactances cannot cancel"
    return power_flow


def even_flows(system: System, flows: Vector, congested: Mask) -> Vector:
    """Return the most even of the flows that carry the same dispatch as these."""
    return snapped_flows(system, _even_flows(system, flows, congested))


def _even_flows(system: System, flows: Vector, congested: Mask) -> Vector:
    network = system.network
    if network.model == "dc":
        power_flow = factorise(network)
        if power_flow and not power_flow.free.size:
            return flows
    elif len(network.lines) + len(network.references) == len(network.buses):
        return flows  # there is no loop
    else:
        spread = _spreading(network).flows(network.incidence.T @ flows)
        if ((network.lower <= spread) & (spread <= network.upper)).all():
            return spread
    no_room = np.zeros(system.columns)
    return flows + _evenest_change(system, flows, congested, (no_room, no_room), None)[1]


def _evenest_change(
    system: System,
    flows: Vector,
    congested: Mask,
    room: tuple[Vector, Vector],
    dispatch: Vector | None,
) -> tuple[Vector, Vector]:
    """Find the changes that most even out the dispatch, or if that is None, the flows.

    Solving for changes keeps "no change" exactly feasible, however the solution was rounded.
    """
    network, unit = system.network, system.power_unit
    unchanged = replace(
        network,
        lower=np.where(congested, 0, np.minimum(0, network.lower - flows)),
        upper=np.where(congested, 0, np.maximum(0, network.upper - flows)),
        shift=np.zeros_like(flows),
    )
    changes = replace(system, network=unchanged, minimum=room[0], maximum=room[1], links=None)
    changes = replace(without_far_out_limits(changes), loads=np.zeros_like(system.loads))
    grid = Formulation(changes, power_unit=unit)
    start, change = (flows, grid.flow) if dispatch is None else (dispatch, grid.output)
    unevenness = cp.sum_squares(change.variable) + 2 * (start / unit) @ change.variable

    def fault() -> str | None:
        broken = max(np.max(each.violation()) for each in grid.constraints)
        return "a limit is broken" if broken > CERTIFICATE else None

    solvers.solve(
        cp.Problem(cp.Minimize(unevenness), grid.constraints), solvers.FOR_QUADRATIC, fault
    )
    return np.clip(grid.output.value() * unit, *room), grid.flow.value() * unit
