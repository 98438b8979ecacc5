"""The Bid Adjustment Algorithm: how bidders respond to a clearing, and when the game ends."""

import math

from bidadj.game.block import IterationTable
from bidadj.game.rule.bidders import Bidders, Criteria
from bidadj.jit.compiling import step, unsigned
from bidadj.model.arrays import Indices, Vector
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.model.payoffs import CostTable, desired_output, payoff, revenue_at

STOP_REASONS = (None, "diverged", "bid_change", "relative_gap", "greedy_steady")
GO_ON, DIVERGED, BID_CHANGE, RELATIVE_GAP, GREEDY_STEADY = range(5)


@step
def adjust_bid(
    bid: float, allocation: float, desired: float, stepsize: float, disturbance: float
) -> float:
    """Raise a bid where the ISO asked for more than its generator wanted to supply."""
    return bid + stepsize * (allocation - desired) + disturbance


@step
def adjust_bid_implicitly(
    bidders: Bidders, n: int, bid: float, allocation: float, ceiling: float, stepsize: float
) -> float:
    """Solve b′ = b + β (x − q(b′)) for a linear or piecewise cost.

    The bid moves as under `adjust_bid`, but stops on a marginal cost where it would cross it.
    """
    costs, least = bidders.costs, bidders.floor[n]
    for segment in range(costs.firsts[n], costs.firsts[n + 1]):
        marginal_cost = costs.slopes[segment]
        most = min(max(costs.kinks[segment], least), ceiling)
        if adjust_bid(bid, allocation, least, stepsize, 0.0) <= marginal_cost:
            break
        if adjust_bid(bid, allocation, most, stepsize, 0.0) <= marginal_cost:
            return marginal_cost
        least = most
    return adjust_bid(bid, allocation, least, stepsize, 0.0)


@step
def keep_in_rising_order(bids: Vector, step_of: Indices) -> None:
    """Steps whose prices would cross take their mean, which is the least move that orders them.

    This is the method of pooling adjacent violators (Ayer and others, 1955).
    """
    for n in range(len(step_of)):
        first = n - step_of[n]  # the first step of its unit
        if n > first and bids[unsigned(n)] < bids[unsigned(n - 1)]:
            start, total = n - 1, bids[n - 1] + bids[n]
            while start > first and bids[start - 1] > total / (n + 1 - start):
                start -= 1
                total += bids[start]
            for pooled in range(start, n + 1):
                bids[pooled] = total / (n + 1 - start)


@step
def _own_price(costs: CostTable, n: int, bid: float) -> float:
    """The size of a generator's bid or of its costs, whichever is greater."""
    first, last = costs.slopes[costs.firsts[n]], costs.slopes[costs.firsts[n + 1] - 1]
    return max(abs(bid), abs(first), abs(last))


@step
def _squared(value: float) -> float:
    """Python's ** may round otherwise than compiled code does."""
    return value * value


@step
def offset(criteria: Criteria, n: int, bid: float) -> float:
    """b − b*, where b* is the nearest efficient bid."""
    return bid - min(max(bid, criteria.lowest_bids[n]), criteria.highest_bids[n])


@step
def adjust_bids(
    bidders: Bidders,
    criteria: Criteria,
    table: IterationTable,
    row: int,
    standing: Vector,
    at_bids: float,
) -> None:
    """Complete a row that is cleared and settled, and move the rule's bids one iteration on.

    `standing` has the bids after any mitigation, and `at_bids` what the ISO minimised for them, at
    the mean loads.
    """
    _find_desired_outputs(bidders, table, row)
    desired_payoff = _desired_payoff(bidders, table, row, standing)
    table.gap[row] = criteria.optimal_cost - (at_bids - desired_payoff)
    squared_distance, bids = 0.0, table.bids[row]
    for n in range(len(bids)):
        squared_distance += _squared(offset(criteria, n, bids[n]))
    table.distance[row] = math.sqrt(squared_distance)
    if table.capacity.size:  # no equilibrium is known beforehand, to measure against
        table.gap[row] = table.distance[row] = math.nan
    _move_bids(bidders, criteria, table, row)


@step
def _ceiling(bidders: Bidders, table: IterationTable, row: int, n: int) -> float:
    if table.capacity.size:
        return min(bidders.ceiling[n], table.capacity[row, n])
    return bidders.ceiling[n]


@step
def _desired_at(bidders: Bidders, table: IterationTable, row: int, n: int, bid: float) -> float:
    floor, ceiling = bidders.floor[n], _ceiling(bidders, table, row, n)
    return desired_output(bidders.costs, n, bid, floor, ceiling, table.allocation[row, n])


@step
def _find_desired_outputs(bidders: Bidders, table: IterationTable, row: int) -> None:
    for n in range(table.bids.shape[1]):
        table.desired[row, n] = _desired_at(bidders, table, row, n, table.bids[row, n])


@step
def _desired_payoff(bidders: Bidders, table: IterationTable, row: int, standing: Vector) -> float:
    """Return what all would earn if each were paid its standing bid for as much as it liked."""
    total = 0.0
    for n in range(table.bids.shape[1]):
        desired = table.desired[row, n]
        if standing[n] != table.bids[row, n]:
            desired = _desired_at(bidders, table, row, n, standing[n])
        total += payoff(bidders.costs, n, revenue_at(standing[n], desired), desired)
    return total


@step
def _move_bids(bidders: Bidders, criteria: Criteria, table: IterationTable, row: int) -> None:
    rule_bids = bidders.offers[BID]
    for n in range(len(rule_bids)):
        if not bidders.online[n]:
            continue
        bid, allocation, desired = rule_bids[n], table.allocation[row, n], table.desired[row, n]
        if bid != table.bids[row, n]:  # a deviant's rule runs on beside its strategy
            desired = _desired_at(bidders, table, row, n, bid)
        disturbance = table.noise[row, n] if len(table.noise) else 0.0
        if len(table.feedback):
            disturbance += table.feedback[row, n] * offset(criteria, n, bid)
        stepsize = table.stepsize[row, n]
        if bidders.is_implicit[n]:
            stepsize = table.stepsize[row, n] = stepsize * _own_price(bidders.costs, n, bid)
            ceiling = _ceiling(bidders, table, row, n)
            bid = adjust_bid_implicitly(bidders, n, bid, allocation, ceiling, stepsize)
            bid += disturbance
        else:
            bid = adjust_bid(bid, allocation, desired, stepsize, disturbance)
        rule_bids[n] = min(max(bidders.price_floor, bid), bidders.price_cap)
    keep_in_rising_order(rule_bids, bidders.step)


@step
def conclude(criteria: Criteria, table: IterationTable, row: int, coming: Offers) -> int:
    """Record the change to the coming offers, and say whether to stop."""
    squared_change, blown_up = 0.0, not (table.slope.size or math.isfinite(table.gap[row]))
    for n in range(coming.shape[1]):
        squared_change += _squared(coming[BID, n] - table.bids[row, n])
        blown_up |= not coming[BID, n] <= criteria.stop_bid
    for n in range(table.slope.shape[1]):
        squared_change += _squared(coming[SLOPE, n] - table.slope[row, n])
        blown_up |= not table.slope[row, n] * table.allocation[row, n] <= criteria.stop_bid
        if coming[CAPACITY, n] != table.capacity[row, n]:  # both may be infinite
            squared_change += _squared(coming[CAPACITY, n] - table.capacity[row, n])
    table.bid_change[row] = math.sqrt(squared_change)
    if blown_up:
        return DIVERGED
    if table.bid_change[row] <= criteria.stop_bid_change:
        return BID_CHANGE
    return RELATIVE_GAP if table.gap[row] <= criteria.stop_gap else GO_ON
