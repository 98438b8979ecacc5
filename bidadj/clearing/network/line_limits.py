"""Which lines' limits any dispatch could reach."""

from dataclasses import replace

import numpy as np

from bidadj.clearing.network.power_flow import PowerFlow, factorise
from bidadj.model.arrays import Mask, Matrix, Vector
from bidadj.model.system import System

DENSE_CELLS = 2_000_000  # past this many lines × generators, a sparse solve checks flows faster


def limits_as_rows(system: System, power_flow: PowerFlow) -> tuple[Matrix, Vector, Mask] | None:
    """factors · outputs ≤ room, for each upper limit and then each lower; and which can bind.

    None where the dense rows would not pay.
    """
    network = system.network
    if power_flow.free.size or max(network.incidence.shape) * len(system.buses) > DENSE_CELLS:
        return None
    factors = power_flow.responses(system.placement.toarray())
    factors, base_flows = np.vstack([factors, -factors]), power_flow.flows(-system.loads)
    room = np.r_[network.upper - base_flows, base_flows - network.lower]
    # The most that a line can carry: the spare power goes to the generators that load it most.
    lowest = system.reachable_minimum
    order, spare = np.argsort(-factors, axis=1), system.loads.sum() - lowest.sum()
    shared = np.minimum(np.cumsum((system.capacity - lowest)[order], axis=1), spare)
    added = np.take_along_axis(factors, order, 1) * np.diff(shared, prepend=0)
    return factors, room, factors @ lowest + added.sum(axis=1) > room


def without_idle_limits(system: System) -> System:
    """The same dispatches are feasible, but some limits that none of them can pass are gone."""
    network = system.network
    power_flow = factorise(network) if network.model == "dc" else None
    if not (rows := power_flow and limits_as_rows(system, power_flow)):
        return system
    at_upper, at_lower = rows[2].reshape(2, -1)
    lower = np.where(at_lower, network.lower, -np.inf)
    upper = np.where(at_upper, network.upper, np.inf)
    return replace(system, network=replace(network, lower=lower, upper=upper))
