"""The merit-order engine, for the transport model.

Only generators carry cost, so greed is exact: from the cheapest up, each generator takes over as
much as the lines allow from those dearer than itself. Power is counted in integers, so a flow
kept for a million clearings gathers no rounding error.
"""

from typing import ClassVar

import numpy as np

from bidadj.clearing.engines.clearing import (
    Clearing,
    carry_out,
    set_loads,
    set_slopes_and_capacities,
    try_to_clear,
    try_to_price,
)
from bidadj.clearing.engines.compiled_engine import CompiledEngine
from bidadj.clearing.engines.integer_flow import (
    BITS,
    CLOSED,
    HAS_NEW_LOADS,
    IS_CONGESTED,
    IS_SERVED,
    UNLIMITED,
    UNMET,
    Flow,
    new_flow,
    push,
    route_by_tree,
)
from bidadj.errors import InfeasibleError
from bidadj.jit.compiling import PortableEntryPoint, large_step, step
from bidadj.jit.pinning import Pinned, at
from bidadj.model.arrays import Vector
from bidadj.model.offers import CAPACITY, Offers
from bidadj.model.system import System
from bidadj.model.tolerances import ROUNDING

ONWARDS, BACKWARDS = 0, 1  # along an arc: to the buses that one could supply, or be supplied by


@PortableEntryPoint
def _carry_out(state: Pinned[Flow], clearing: Pinned[Clearing], tasks: int) -> int:
    return carry_out(at(state, Flow), at(clearing, Clearing), tasks)


class MeritEngine(CompiledEngine):
    """A tie goes to the generator listed first, so an allocation depends on the bids alone."""

    name: ClassVar[str] = "merit"
    entry_point = _carry_out

    def _new_state(self, system: System) -> Flow:
        return new_flow(system)

    def _hand_over(self) -> Vector:
        if not self.state.status[IS_SERVED]:  # integers leave no doubt
            raise InfeasibleError("the load cannot be met.")
        return super()._hand_over()


@set_loads.register
def _set_loads(flow: Flow, loads: Vector) -> None:
    steps_a_unit, changes = 1 / flow.quantum, 0
    for bus in range(len(loads)):
        load = int(np.rint(min(max(loads[bus] * steps_a_unit, -UNLIMITED), UNLIMITED)))
        changes |= load - flow.loads[bus]
        flow.surplus[bus] += flow.loads[bus] - load
        flow.loads[bus] = load
    flow.status[HAS_NEW_LOADS] |= changes != 0
    for n in flow.sheds:
        _set_most(flow, n, max(0, flow.loads[flow.bus[n]]))
        flow.maximum[n] = max(0.0, loads[flow.bus[n]])


@set_slopes_and_capacities.register
def _set_slopes_and_capacities(flow: Flow, offers: Offers) -> None:
    for n in range(len(flow.maximum) - len(flow.sheds)):
        if offers[CAPACITY, n] != flow.maximum[n]:
            flow.maximum[n], flow.status[HAS_NEW_LOADS] = offers[CAPACITY, n], True
            _set_most(flow, n, int(np.rint(min(flow.maximum[n] / flow.quantum, UNLIMITED))))


@step
def _set_most(flow: Flow, n: int, most: int) -> None:
    """Limit the generator's output to this many steps. Its minimum may be negative."""
    above_minimum = most - int(np.rint(flow.minimum[n] / flow.quantum))
    too_much = max(0, flow.running[n] - above_minimum)
    flow.running[n] -= too_much
    flow.surplus[flow.bus[n]] -= too_much
    flow.room[n] = above_minimum - flow.running[n]


@try_to_clear.register
def _try_to_clear(flow: Flow, bids: Vector, allocation: Vector) -> bool:
    if _sort(flow, bids) or flow.status[HAS_NEW_LOADS]:
        _find_cheapest_flow(flow)
    for generator in range(len(bids)):
        if flow.room[generator] == 0:
            allocation[generator] = flow.maximum[generator]
        else:
            allocation[generator] = flow.minimum[generator] + flow.running[generator] * flow.quantum
    return flow.status[IS_SERVED] != 0


@step
def _sort(flow: Flow, bids: Vector) -> bool:
    """Mend the merit order by insertion, and say whether it changed."""
    order, ranked, changed = flow.order, flow.ranked_bids, False
    for position in range(len(order)):
        generator, place = order[position], position
        bid = bids[generator]
        while place and ranked[place - 1] >= bid:
            if ranked[place - 1] == bid and order[place - 1] < generator:
                break
            order[place], ranked[place] = order[place - 1], ranked[place - 1]
            place -= 1
        order[place], ranked[place] = generator, bid
        changed |= place != position
    if changed:
        for position in range(len(order)):
            flow.rank[order[position]] = position
    return changed


@large_step
def _find_cheapest_flow(flow: Flow) -> None:
    """While no line is in the way, the merit order alone is the answer, so it is tried first."""
    must_route = flow.status[HAS_NEW_LOADS] != 0 or not flow.status[IS_SERVED]
    if not flow.status[IS_CONGESTED]:
        must_route |= _follow_merit_order(flow)
    if must_route:
        route_by_tree(flow)
        _place_surpluses(flow)
    _displace(flow)
    if must_route:
        unplaced = 0.0
        for surplus in flow.surplus:
            unplaced += abs(surplus)
        # Decimal loads that just fill a line may exceed it in binary; that is no shortage.
        flow.status[IS_SERVED] = unplaced <= ROUNDING * 2.0**BITS
    flow.status[HAS_NEW_LOADS] = False


@step
def _follow_merit_order(flow: Flow) -> bool:
    """Set the outputs as if there were no lines, and say whether any changed."""
    needed, changed = 0, False
    for running in flow.running:
        needed += running
    for surplus in flow.surplus:
        needed -= surplus
    for n in flow.order:
        change = min(max(needed, 0), flow.running[n] + flow.room[n]) - flow.running[n]
        if change:
            flow.running[n] += change
            flow.room[n] -= change
            flow.surplus[flow.bus[n]] += change
            changed = True
        needed -= flow.running[n]
    return changed


@step
def _place_surpluses(flow: Flow) -> None:
    """Send each surplus to unmet loads, and let the rest displace any running generator."""
    for rank in (len(flow.order), -1):
        search = flow.visited[:] = 0
        for bus in range(len(flow.surplus)):
            while flow.surplus[bus] > 0 and flow.visited[bus] != CLOSED:
                if rank >= 0 and not flow.status[UNMET]:
                    break
                search += 1
                flow.surplus[bus] -= push(flow, bus, rank, flow.surplus[bus], search)


@step
def _displace(flow: Flow) -> None:
    """From the cheapest up, let each generator push all that it can."""
    search, dearest_running, is_congested = 0, len(flow.order) - 1, False
    for rank in range(len(flow.order)):
        generator = flow.order[rank]
        bus = flow.bus[generator]
        while flow.room[generator] > 0:
            while dearest_running > rank and not flow.running[flow.order[dearest_running]]:
                dearest_running -= 1
            if dearest_running <= rank and not flow.status[UNMET]:
                flow.status[IS_CONGESTED] = is_congested
                return
            if not search:
                for each in range(len(flow.visited)):
                    flow.visited[each] = 0 if flow.status[UNMET] else flow.unvisited[each]
            if flow.visited[bus] == CLOSED:
                is_congested = True
                break
            search += 1
            pushed = push(flow, bus, rank, flow.room[generator], search)
            flow.running[generator] += pushed
            flow.room[generator] -= pushed
    flow.status[IS_CONGESTED] = is_congested


@try_to_price.register
def _try_to_price(flow: Flow, prices: Vector) -> bool:
    """A bus's lowest right price is the highest bid that more power there could displace."""
    is_one_zone = len(flow.tree) == len(prices) - 1
    for arc in flow.tree:
        is_one_zone &= min(flow.residual[arc], flow.residual[arc ^ 1]) > flow.dust
    prices[:] = np.nan
    priced = 0
    for rank in range(len(flow.order) - 1, -1, -1):
        generator = flow.order[rank]
        if flow.running[generator] > flow.dust and np.isnan(prices[flow.bus[generator]]):
            if is_one_zone:
                prices[:] = flow.ranked_bids[rank]
                return True
            priced += _spread_price(
                flow, flow.bus[generator], flow.ranked_bids[rank], prices, BACKWARDS
            )
            if priced == flow.live_buses:
                return True
    return len(flow.tree) == len(prices) - 1 and priced > 0 and _price_the_rest(flow, prices)


@large_step
def _price_the_rest(flow: Flow, prices: Vector) -> bool:
    """On one island, price the buses at which more power could displace nothing.

    They take the island's lowest price, or any lower bid that could send them more.
    """
    lowest = np.inf
    for price in prices:
        lowest = price if price < lowest else lowest
    for rank in range(len(flow.order)):
        generator, bid = flow.order[rank], flow.ranked_bids[rank]
        can_send = bid < lowest and flow.room[generator] > flow.dust
        if can_send and np.isnan(prices[flow.bus[generator]]):
            _spread_price(flow, flow.bus[generator], bid, prices, ONWARDS)
    for bus in range(len(prices)):
        prices[bus] = lowest if np.isnan(prices[bus]) else prices[bus]
    return True


@step
def _spread_price(flow: Flow, start: int, price: float, prices: Vector, way: int) -> int:
    """Give it to each bus with no price yet that power could reach this way. Return how many."""
    flow.queue[0], prices[start], done, reached = start, price, 0, 1
    while done < reached:
        bus = flow.queue[done]
        done += 1
        for index in range(flow.first_arc[bus], flow.first_arc[bus + 1]):
            arc = flow.arcs[index]
            if np.isnan(prices[flow.head[arc]]) and flow.residual[arc ^ way] > flow.dust:
                flow.queue[reached], prices[flow.head[arc]] = flow.head[arc], price
                reached += 1
    return reached
