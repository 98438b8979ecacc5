"""A flow in a transport network, counted in integers, and the ways to move power through it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from bidadj.jit.compiling import large_step, step
from bidadj.model.arrays import Indices, Mask, Places, Vector
from bidadj.model.network import Network
from bidadj.model.system import System
from bidadj.model.tolerances import ON_LIMIT

BITS = 56  # all the power in the system fits in this many, which leaves room for noisy loads
UNLIMITED = 1 << 61
CLOSED = np.iinfo(np.int64).max // 2
UNMET, HAS_NEW_LOADS, IS_SERVED, IS_CONGESTED = range(4)  # in `status`


class Flow(NamedTuple):
    """The state that one clearing hands to the next. Arcs 2l and 2l + 1 are line l, each way."""

    quantum: float  # the power that one integer step stands for
    dust: int  # steps that are only the rounding of decimal loads
    live_buses: int  # those on islands where some output can move, and so that have a price
    sheds: Indices
    status: Indices
    minimum: Vector  # by generator
    maximum: Vector
    bus: Indices
    running: Indices  # output above the minimum
    room: Indices  # output left below the maximum
    rank: Indices
    order: Places  # generators, cheapest first
    ranked_bids: Vector
    first_generator: Places  # by bus: where its part of `generators` begins
    generators: Places
    first_arc: Places  # by bus: where its part of `arcs` begins
    arcs: Places
    tree: Places  # the arcs of a spanning tree, each towards the root, from the leaves inwards
    loads: Indices  # by bus
    surplus: Indices  # by bus: power not yet placed; negative while load is unmet
    stuck: Indices  # by bus: surplus that the tree could not carry
    head: Places  # by arc: the bus that it leads to
    residual: Indices  # by arc: what more it can carry
    unvisited: Indices  # by bus: CLOSED if no path between generators goes through it, or 0
    visited: Indices  # by bus: the last search that came here, or CLOSED
    arrival: Places  # by bus: the arc that the search came by
    queue: Places


def new_flow(system: System) -> Flow:
    """Make a flow with every generator at its minimum, and no loads yet."""
    network, count, buses = system.network, system.columns, len(system.loads)
    lowest = system.least_under_noise  # one that stands for "no limit" would coarsen the count
    total = np.abs(system.loads).sum() + np.abs(lowest).sum()
    quantum = math.ldexp(1.0, math.frexp(total)[1] - BITS)

    def counted(power: Vector) -> Indices:
        limit = UNLIMITED * quantum
        return np.rint(np.clip(power, -limit, limit) / quantum).astype(np.int64)

    surplus, status = np.zeros(buses, np.int64), np.zeros(4, np.int64)
    np.add.at(surplus, system.buses, counted(lowest))
    status[HAS_NEW_LOADS] = True
    first_generator, generators = _grouped(system.buses, buses)
    first_arc, arcs = _grouped(np.column_stack([network.sources, network.targets]).ravel(), buses)
    return Flow(
        quantum=quantum,
        dust=int(ON_LIMIT * system.power_unit / quantum),
        live_buses=int(system.has_price.sum()),
        sheds=system.sheds,
        status=status,
        minimum=lowest,
        maximum=system.maximum.copy(),
        bus=system.buses,
        running=np.zeros(count, np.int64),
        room=counted(system.maximum) - counted(lowest),
        rank=np.arange(count),
        order=np.arange(count, dtype=np.uint32),
        ranked_bids=np.zeros(count),
        first_generator=first_generator,
        generators=generators,
        first_arc=first_arc,
        arcs=arcs,
        tree=_widest_tree(network),
        loads=np.zeros(buses, np.int64),
        surplus=surplus,
        stuck=np.zeros(buses, np.int64),
        head=np.column_stack([network.targets, network.sources]).ravel().astype(np.uint32),
        residual=counted(np.column_stack([network.upper, -network.lower]).ravel()),
        unvisited=np.where(_dead_ends(system), CLOSED, 0),
        visited=np.zeros(buses, np.int64),
        arrival=np.zeros(buses, np.uint32),
        queue=np.zeros(buses, np.uint32),
    )


def _grouped(buses: Indices, count: int) -> tuple[Places, Places]:
    """Return where each bus's items begin, and the items in the order of their buses."""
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


@lru_cache(maxsize=16)
def _widest_tree(network: Network) -> Places:
    """Return a spanning tree of the lines with the greatest limits."""
    arc_between, weights = {}, sparse.dok_array((len(network.buses), len(network.buses)))
    for place, line in enumerate(np.argsort(network.upper, kind="stable")):
        source, target = network.sources[line], network.targets[line]
        arc_between[source, target], arc_between[target, source] = 2 * line, 2 * line + 1
        weights[min(source, target), max(source, target)] = len(network.lines) - place
    forest, tree = minimum_spanning_tree(weights.tocsr()), []
    for root in network.references:
        buses, parents = breadth_first_order(forest, root, directed=False)
        tree += [arc_between[bus, parents[bus]] for bus in buses[:0:-1]]
    return np.array(tree, dtype=np.uint32)


@step
def route_by_tree(flow: Flow) -> None:
    """Let surpluses and unmet loads cancel along the tree, in one pass.

    What a line cannot carry is left at its two ends, where a short search finds a way round.
    """
    for arc in flow.tree:
        child, parent = flow.head[arc ^ 1], flow.head[arc]
        wanted = flow.surplus[child]
        carried = min(max(wanted, -flow.residual[arc ^ 1]), flow.residual[arc])
        flow.residual[arc] -= carried
        flow.residual[arc ^ 1] += carried
        flow.surplus[child] = 0
        flow.surplus[parent] += wanted
        if carried != wanted:
            flow.stuck[child] += wanted - carried
            flow.stuck[parent] -= wanted - carried
    unmet = 0
    for bus in range(len(flow.surplus)):
        flow.surplus[bus] += flow.stuck[bus]
        flow.stuck[bus] = 0
        unmet += max(0, -flow.surplus[bus])
    flow.status[UNMET] = unmet


@large_step
def push(flow: Flow, start: int, rank: int, offered: int, search: int) -> int:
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
            flow.status[UNMET] -= pushed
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


@step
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
