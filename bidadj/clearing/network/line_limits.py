"""Which lines' limits any dispatch could reach."""

from dataclasses import replace
from functools import lru_cache

import highspy
import numpy as np

from bidadj.clearing.network.flow_factors import limited_lines
from bidadj.clearing.network.power_flow import PowerFlow, factorise
from bidadj.clearing.solvers.methods import new_highs
from bidadj.model.arrays import Mask, Matrix, Vector
from bidadj.model.network import Network
from bidadj.model.system import System
from bidadj.model.tolerances import CERTIFICATE

MOST_PROBED = 500  # limits, each by an LP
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


@lru_cache(maxsize=4)
def without_idle_limits(system: System) -> Network:
    """Return the network less the limits that no dispatch reaches, which so set no price."""
    network = system.network
    power_flow = factorise(network) if network.model == "dc" else None
    if not (rows := power_flow and limits_as_rows(system, power_flow)):
        return network
    factors, room, may_bind = rows
    may_bind = may_bind & np.tile(np.isin(range(len(network.lines)), limited_lines(network)), 2)
    if 0 < np.count_nonzero(may_bind) <= MOST_PROBED:
        may_bind[may_bind] = _can_be_reached(system, factors[may_bind], room[may_bind])
    at_upper, at_lower = may_bind.reshape(2, -1)
    lower = np.where(at_lower, network.lower, -np.inf)
    upper = np.where(at_upper, network.upper, np.inf)
    return replace(network, lower=lower, upper=upper)


def _can_be_reached(system: System, factors: Matrix, room: Vector) -> Mask:
    """Say of each limit whether some dispatch within all of them comes up to it."""
    lp, unit, columns = new_highs(), system.power_unit, np.arange(system.columns, dtype=np.int32)
    lp.addVars(system.columns, system.reachable_minimum / unit, system.capacity / unit)
    total = system.loads.sum() / unit
    lp.addRow(total, total, system.columns, columns, np.ones(system.columns))
    for row, most in zip(factors, room / unit, strict=True):
        lp.addRow(-np.inf, most, system.columns, columns, row)
    is_reached = np.ones(len(room), np.bool_)
    for limit, row in enumerate(factors):
        lp.changeColsCost(system.columns, columns, -row)
        lp.run()
        if lp.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            slack = room[limit] / unit + lp.getObjectiveValue()
            is_reached[limit] = slack <= CERTIFICATE * system.columns
    return is_reached
