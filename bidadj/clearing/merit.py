"""The merit-order engine, for the transport model.

Only generators carry cost, so greed is exact: from the cheapest up, each generator takes over as
much as the lines allow from those dearer than itself. Power is counted in integers, so a flow
kept for a million clearings gathers no rounding error.
"""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from bidadj.errors import InfeasibleError
from bidadj.model.arrays import Indices, Vector
from bidadj.model.compiled import compiled
from bidadj.model.market import System

BITS = 56  # all the power in the system fits in this many, which leaves room for noisy loads
UNLIMITED = 1 << 61
CLOSED = np.iinfo(np.int64).max // 2


class Flow(NamedTuple):
    """The state that one clearing hands to the next. Arcs 2l and 2l + 1 are line l, each way."""

    quantum: float  # the power that one integer step stands for
    minimum: Vector  # by generator
    maximum: Vector
    bus: Indices
    running: Indices  # output above the minimum
    room: Indices  # output left below the maximum
    rank: Indices
    order: Indices  # generators, cheapest first
    first_generator: Indices  # by bus: where its part of `generators` begins
    generators: Indices
    first_arc: Indices  # by bus: where its part of `arcs` begins
    arcs: Indices
    surplus: Indices  # by bus: power not yet placed; negative while load is unmet
    head: Indices  # by arc: the bus that it leads to
    residual: Indices  # by arc: what more it can carry
    visited: Indices  # by bus: the last search that came here, or CLOSED
    arrival: Indices  # by bus: the arc that the search came by
    queue: Indices


class MeritEngine:
    """A tie goes to the generator listed first, so an allocation depends on the bids alone."""

    name: ClassVar[str] = "merit"

    def __init__(self, system: System) -> None:
        network, count = system.network, len(system.generators)
        total = np.abs(system.loads).sum() + np.abs(system.minimum).sum()
        self._quantum = math.ldexp(1.0, math.frexp(total)[1] - BITS)
        self._own_loads = self._loads = self._counted(system.loads)
        minimum, buses = self._counted(system.minimum), len(system.loads)
        surplus = -self._loads
        np.add.at(surplus, system.buses, minimum)
        tails = np.column_stack([network.sources, network.targets]).ravel()
        self.flow = Flow(
            self._quantum,
            system.minimum,
            system.maximum,
            system.buses,
            np.zeros(count, np.int64),
            self._counted(system.maximum) - minimum,
            np.arange(count),
            np.arange(count),
            *_grouped(system.buses, buses),
            *_grouped(tails, buses),
            surplus,
            np.column_stack([network.targets, network.sources]).ravel(),
            self._counted(np.column_stack([network.upper, -network.lower]).ravel()),
            *np.zeros((3, buses), np.int64),
        )
        self._rebalance()

    def clear(self, bids: Vector, loads: Vector | None = None) -> Vector:
        wanted = self._own_loads if loads is None else self._counted(loads)
        if wanted is not self._loads:
            self.flow.surplus[:] += self._loads - wanted
            self._loads = wanted
            self._rebalance()
        if not self._served:
            raise InfeasibleError("the load cannot be met.")
        allocation = np.empty(len(bids))
        clear_by_merit(self.flow, bids, allocation)
        return allocation

    def _rebalance(self) -> None:
        _rebalance(self.flow)
        # Decimal loads that just fill a line may exceed it in binary; that is no shortage.
        self._served = np.abs(self.flow.surplus).sum(dtype=float) <= 1e-9 * 2**BITS

    def _counted(self, power: Vector) -> Indices:
        limit = UNLIMITED * self._quantum
        return np.rint(np.clip(power, -limit, limit) / self._quantum).astype(np.int64)


def _grouped(buses: Indices, count: int) -> tuple[Indices, Indices]:
    """Where each bus's items begin, and the items in the order of their buses."""
    order = np.argsort(buses, kind="stable")
    return np.searchsorted(buses[order], np.arange(count + 1)), order


@compiled
def clear_by_merit(flow: Flow, bids: Vector, allocation: Vector) -> None:
    """Fill `allocation` with the ISO's answer to `bids`."""
    if _sort(flow, bids):
        _displace(flow, _open_buses(flow))
    for generator in range(len(bids)):
        if flow.room[generator] == 0:
            allocation[generator] = flow.maximum[generator]
        else:
            allocation[generator] = flow.minimum[generator] + flow.running[generator] * flow.quantum


@compiled
def _sort(flow: Flow, bids: Vector) -> bool:
    """Mend the merit order by insertion, and say whether it changed."""
    order, changed = flow.order, False
    for position in range(1, len(order)):
        generator, place = order[position], position
        while place and (bids[order[place - 1]], order[place - 1]) > (bids[generator], generator):
            order[place] = order[place - 1]
            place -= 1
            changed = True
        order[place] = generator
    for position in range(len(order)):
        flow.rank[order[position]] = position
    return changed


@compiled
def _open_buses(flow: Flow) -> int:
    """Forget all searches, and return the number of the last one: none."""
    for bus in range(len(flow.visited)):
        flow.visited[bus] = 0
    return 0


@compiled
def _rebalance(flow: Flow) -> None:
    """After the loads change: place each surplus as if it were the cheapest generator."""
    search = _open_buses(flow)
    for bus in range(len(flow.surplus)):
        while flow.surplus[bus] > 0 and flow.visited[bus] != CLOSED:
            search += 1
            flow.surplus[bus] -= _push(flow, bus, -1, flow.surplus[bus], search)
    _displace(flow, search)


@compiled
def _displace(flow: Flow, search: int) -> None:
    """From the cheapest up, let each generator push all that it can."""
    for rank in range(len(flow.order)):
        generator = flow.order[rank]
        bus = flow.bus[generator]
        while flow.room[generator] > 0 and flow.visited[bus] != CLOSED:
            search += 1
            pushed = _push(flow, bus, rank, flow.room[generator], search)
            flow.running[generator] += pushed
            flow.room[generator] -= pushed


@compiled
def _push(flow: Flow, start: int, rank: int, offered: int, search: int) -> int:
    """Send power to the nearest unmet load or dearer running generator; return how much.

    If there is none, no later generator will find one among the buses reached, so they close.
    """
    flow.queue[0], flow.visited[start] = start, search
    done, reached = 0, 1
    while done < reached:
        bus = flow.queue[done]
        done += 1
        if flow.surplus[bus] < 0:
            pushed = _carry(flow, start, bus, min(offered, -flow.surplus[bus]))
            flow.surplus[bus] += pushed
            return pushed
        dearest = rank
        for index in range(flow.first_generator[bus], flow.first_generator[bus + 1]):
            if flow.running[flow.generators[index]] > 0:
                dearest = max(dearest, flow.rank[flow.generators[index]])
        if dearest > rank:
            rival = flow.order[dearest]
            pushed = _carry(flow, start, bus, min(offered, flow.running[rival]))
            flow.running[rival] -= pushed
            flow.room[rival] += pushed
            return pushed
        for index in range(flow.first_arc[bus], flow.first_arc[bus + 1]):
            arc = flow.arcs[index]
            if flow.visited[flow.head[arc]] < search and flow.residual[arc] > 0:
                flow.visited[flow.head[arc]], flow.arrival[flow.head[arc]] = search, arc
                flow.queue[reached] = flow.head[arc]
                reached += 1
    for index in range(reached):
        flow.visited[flow.queue[index]] = CLOSED
    return 0


@compiled
def _carry(flow: Flow, start: int, end: int, power: int) -> int:
    """Move as much of `power` as fits along the path that the search found."""
    bus = end
    while bus != start:
        power = min(power, flow.residual[flow.arrival[bus]])
        bus = flow.head[flow.arrival[bus] ^ 1]
    bus = end
    while bus != start:
        flow.residual[flow.arrival[bus]] -= power
        flow.residual[flow.arrival[bus] ^ 1] += power
        bus = flow.head[flow.arrival[bus] ^ 1]
    return power
