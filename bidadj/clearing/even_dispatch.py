"""One dispatch and one set of flows to report, where several have the least cost.

Equal linear costs leave the dispatch open, and a loop that no voltage law governs leaves the
flows open. The least sum of squares chooses the most even, whatever the order of the lists.
"""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from bidadj.clearing import solvers
from bidadj.clearing.certificate import Solution
from bidadj.clearing.dc_opf import snapped_dispatch, snapped_flows, without_far_out_limits
from bidadj.clearing.formulation import Formulation
from bidadj.clearing.polytope import null_space, without_noise
from bidadj.clearing.power_flow import factorise
from bidadj.clearing.price_patterns import price_patterns
from bidadj.clearing.prices import Prices, price_noise
from bidadj.model.arrays import Mask, Vector
from bidadj.model.market import Market, System
from bidadj.model.tolerances import CERTIFICATE


def even_dispatch(
    market: Market, solution: Solution, prices: Prices
) -> tuple[Vector, Vector, Mask]:
    """The dispatch, the flows, and the generators that tie for their part of the dispatch."""
    system, network = market.system, market.system.network
    dispatch, flows = solution.dispatch, solution.flows
    least, most = _indifferent_outputs(market, dispatch, prices)
    tied = least < most
    if np.count_nonzero(tied) > 1:
        # A shift must keep each island's balance and each congested line's flow.
        patterns = price_patterns(network, np.flatnonzero(prices.congested))
        tied[tied] = without_noise(null_space(patterns.at_buses[system.buses[tied]].T)).any(axis=1)
    else:
        tied[:] = False
    if tied.any():
        room = np.where(tied, least - dispatch, 0), np.where(tied, most - dispatch, 0)
        shift, rerouted = _evenest_change(system, flows, prices.congested, room, dispatch)
        dispatch, flows = snapped_dispatch(market, dispatch + shift), flows + rerouted
    return dispatch, snapped_flows(system, _even_flows(system, flows, prices.congested)), tied


def _indifferent_outputs(market: Market, dispatch: Vector, prices: Prices) -> tuple[Vector, Vector]:
    """The ends of the linear piece of each cost whose slope is the one right price at its bus."""
    system, costs = market.system, market.costs
    noise = price_noise(market, prices.chosen)[system.buses]
    price = np.nan_to_num(prices.chosen[system.buses])
    is_flat = (costs.quadratic == 0) & (prices.lowest == prices.highest)[system.buses]
    least = costs.best_output(price - noise, system.minimum, system.maximum)
    most = costs.best_output(price + noise, system.minimum, system.maximum)
    return (
        np.where(is_flat, np.minimum(least, dispatch), dispatch),
        np.where(is_flat, np.maximum(most, dispatch), dispatch),
    )


def _even_flows(system: System, flows: Vector, congested: Mask) -> Vector:
    network = system.network
    if network.model == "dc":
        power_flow = factorise(network)
        if power_flow and not power_flow.free.size:
            return flows
    elif len(network.lines) + len(network.references) == len(network.buses):
        return flows  # there is no loop
    else:
        # Power spreads over equal reactances with the least sum of squares, if the limits allow.
        zero = np.zeros_like(flows)
        power_flow = factorise(replace(network, reactance=zero + 1, shift=zero))
        assert power_flow is not None, "equal reactances cannot cancel"
        spread = power_flow.flows(network.incidence.T @ flows)
        if ((network.lower <= spread) & (spread <= network.upper)).all():
            return spread
    no_room = np.zeros(len(system.generators))
    return flows + _evenest_change(system, flows, congested, (no_room, no_room), None)[1]


def _evenest_change(
    system: System,
    flows: Vector,
    congested: Mask,
    room: tuple[Vector, Vector],
    dispatch: Vector | None,
) -> tuple[Vector, Vector]:
    """The changes of outputs and flows that most even out the dispatch, or if None, the flows.

    Solving for changes keeps "no change" exactly feasible, however the solution was rounded.
    """
    network, unit = system.network, system.power_unit
    unchanged = replace(
        network,
        lower=np.where(congested, 0, np.minimum(0, network.lower - flows)),
        upper=np.where(congested, 0, np.maximum(0, network.upper - flows)),
        shift=np.zeros_like(flows),
    )
    changes = replace(system, network=unchanged, minimum=room[0], maximum=room[1])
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
