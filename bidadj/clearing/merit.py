"""The merit-order engine, for the transport model.

Only generators carry cost, so greed is exact: from the cheapest up, each generator takes over as
much as the lines allow from those dearer than itself. Power is counted in integers, so a flow
kept for a million clearings gathers no rounding error.
"""

import math
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bidadj.errors import InfeasibleError
from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.model.compiled import compiled
from bidadj.model.market import System
from bidadj.model.tolerances import ROUNDING

BITS = 56  # all the power in the system fits in this many, which leaves room for noisy loads
NOISE_ROOM = 16  # times what the market can supply at its mean loads
UNLIMITED = 1 << 61
CLOSED = np.iinfo(np.int64).max // 2
Places = NDArray[np.uint32]  # numba indexes faster by numbers that cannot be negative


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
    first_generator: Places  # by bus: where its part of `generators` begins
    generators: Places
    first_arc: Places  # by bus: where its part of `arcs` begins
    arcs: Places
    surplus: Indices  # by bus: power not yet placed; negative while load is unmet
    head: Places  # by arc: the bus that it leads to
    residual: Indices  # by arc: what more it can carry
    dead_end: Mask  # by bus: no path between generators goes through it
    visited: Indices  # by bus: the last search that came here, or CLOSED
    arrival: Places  # by bus: the arc that the search came by
    queue: Places


class MeritEngine:
    """A tie goes to the generator listed first, so an allocation depends on the bids alone."""

    name: ClassVar[str] = "merit"

    def __init__(self, system: System) -> None:
        network, count = system.network, len(system.generators)
        # A minimum that stands for "no limit" would make the quantum coarse.
        lowest = np.maximum(system.minimum, NOISE_ROOM * np.minimum(system.reachable_minimum, 0))
        total = np.abs(system.loads).sum() + np.abs(lowest).sum()
        self._quantum = math.ldexp(1.0, math.frexp(total)[1] - BITS)
        self._own_loads = self._loads = self._counted(system.loads)
        minimum, buses = self._counted(lowest), len(system.loads)
        surplus = -self._loads
        np.add.at(surplus, system.buses, minimum)
        tails = np.column_stack([network.sources, network.targets]).ravel()
        self.flow = Flow(
            self._quantum,
            lowest,
            system.maximum,
            system.buses,
            np.zeros(count, np.int64),
            self._counted(system.maximum) - minimum,
            np.arange(count),
            np.arange(count),
            *_grouped(system.buses, buses),
            *_grouped(tails, buses),
            surplus,
            np.column_stack([network.targets, network.sources]).ravel().astype(np.uint32),
            self._counted(np.column_stack([network.upper, -network.lower]).ravel()),
            _dead_ends(system),
            np.zeros(buses, np.int64),
            np.zeros(buses, np.uint32),
            np.zeros(buses, np.uint32),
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
        self._served = np.abs(self.flow.surplus).sum(dtype=float) <= ROUNDING * 2**BITS

    def _counted(self, power: Vector) -> Indices:
        limit = UNLIMITED * self._quantum
        return np.rint(np.clip(power, -limit, limit) / self._quantum).astype(np.int64)


def _grouped(buses: Indices, count: int) -> tuple[Places, Places]:
    """Where each bus's items begin, and the items in the order of their buses."""
    order = np.argsort(buses, kind="stable").astype(np.uint32)
    return np.searchsorted(buses[order], np.arange(count + 1)).astype(np.uint32), order


@lru_cache(maxsize=16)
def _dead_ends(system: System) -> Mask:
    """Peel off the buses that have no generator and only one neighbour left."""
    incidence = system.network.incidence
    neighbours = 1 * (incidence.T @ incidence < 0)
    is_passive = ~np.isin(np.arange(len(system.loads)), system.buses)
    peeled = np.zeros_like(is_passive)
    while (leaves := is_passive & ~peeled & (neighbours @ ~peeled <= 1)).any():
        peeled |= leaves
    return peeled


@compiled
def clear_by_merit(flow: Flow, bids: Vector, allocation: Vector) -> None:
    """Fill `allocation` with the ISO's answer to `bids`."""
    if _sort(flow, bids):
        for bus in range(len(flow.visited)):
            flow.visited[bus] = CLOSED if flow.dead_end[bus] else 0
        _displace(flow, 0)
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
def _rebalance(flow: Flow) -> None:
    """After the loads change: place each surplus as if it were the cheapest generator."""
    search = flow.visited[:] = 0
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
    """Send power to unmet loads and dearer running generators, nearest first; return how much.

    If they run out, no later generator will find one among the buses reached, so those close.
    """
    flow.queue[0], flow.visited[start] = start, search
    done, reached, left = 0, 1, offered
    while done < reached:
        bus = flow.queue[done]
        done += 1
        if flow.surplus[bus] < 0:
            pushed = _carry(flow, start, bus, min(left, -flow.surplus[bus]))
            flow.surplus[bus] += pushed
            left -= pushed
            if left == 0 or flow.surplus[bus] < 0:
                return offered - left
        for index in range(flow.first_generator[bus], flow.first_generator[bus + 1]):
            rival = flow.generators[index]
            if flow.rank[rival] > rank and flow.running[rival] > 0:
                pushed = _carry(flow, start, bus, min(left, flow.running[rival]))
                flow.running[rival] -= pushed
                flow.room[rival] += pushed
                left -= pushed
                if left == 0 or flow.running[rival] > 0:
                    return offered - left
        for index in range(flow.first_arc[bus], flow.first_arc[bus + 1]):
            arc = flow.arcs[index]
            head = flow.head[arc]
            if flow.visited[head] < search and flow.residual[arc] > 0:
                flow.visited[head], flow.arrival[head], flow.queue[reached] = search, arc, head
                reached += 1
    for index in range(reached):
        flow.visited[flow.queue[index]] = CLOSED
    return offered - left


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
