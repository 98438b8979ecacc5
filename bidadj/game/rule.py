"""The Bid Adjustment Algorithm: how bidders respond to a clearing, and when the game ends."""

import math
from typing import Any, NamedTuple

from bidadj.game.block import Table
from bidadj.model.arrays import Mask, Vector
from bidadj.model.compiled import step, step_by_state
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.model.payoffs import CostTable, desired_output, payoff, revenue_at

STOP_REASONS = (None, "diverged", "bid_change", "relative_gap", "greedy_steady")
GO_ON, DIVERGED, BID_CHANGE, RELATIVE_GAP, GREEDY_STEADY = range(5)


class Bidders(NamedTuple):
    """What the generators know of themselves through a stretch."""

    costs: CostTable
    floor: Vector  # of the desired output
    ceiling: Vector
    online: Mask
    is_implicit: Mask  # it takes the step implicitly
    price_floor: float
    price_cap: float


class Yardsticks(NamedTuple):
    """What the experimenter measures the bids against through a stretch, and stops them by."""

    lowest_bids: Vector
    highest_bids: Vector
    optimal_cost: float  # the demand's included
    stop_bid: float  # bids above this have blown up
    stop_bid_change: float
    stop_gap: float
    stop_steady: float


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
    for segment in range(costs.slopes.shape[1]):
        marginal_cost = costs.slopes[n, segment]
        most = min(max(costs.kinks[n, segment], least), ceiling)
        if adjust_bid(bid, allocation, least, stepsize, 0.0) <= marginal_cost:
            break
        if adjust_bid(bid, allocation, most, stepsize, 0.0) <= marginal_cost:
            return marginal_cost
        least = most
    return adjust_bid(bid, allocation, least, stepsize, 0.0)


@step
def _own_price(costs: CostTable, n: int, bid: float) -> float:
    """The size of a generator's bid or of its costs, whichever is greater."""
    return max(abs(bid), abs(costs.slopes[n, 0]), abs(costs.slopes[n, costs.slopes.shape[1] - 1]))


@step
def offset(yardsticks: Yardsticks, n: int, bid: float) -> float:
    """b − b*, where b* is the nearest efficient bid."""
    return bid - min(max(bid, yardsticks.lowest_bids[n]), yardsticks.highest_bids[n])


@step_by_state
def respond(
    bidders: Any, yardsticks: Yardsticks, table: Table, row: int, at_bids: float, rule: Offers
) -> None:
    """Complete a row that is cleared and settled, and move the `rule`'s offers one iteration on.

    `at_bids` is what the ISO minimised, at the mean loads.
    """
    raise NotImplementedError


@respond.register
def _adjust_bids(
    bidders: Bidders, yardsticks: Yardsticks, table: Table, row: int, at_bids: float, rule: Offers
) -> None:
    rule_bids = rule[BID]
    costs = bidders.costs
    desired_payoff = squared_distance = 0.0
    for n in range(len(rule_bids)):
        bid, allocation = table.bids[row, n], table.allocation[row, n]
        floor, ceiling = bidders.floor[n], bidders.ceiling[n]
        if table.capacity.size:
            ceiling = min(ceiling, table.capacity[row, n])
        desired = table.desired[row, n] = desired_output(costs, n, bid, floor, ceiling, allocation)
        table.payoff[row, n] = payoff(costs, n, table.revenue[row, n], allocation)
        desired_payoff += payoff(costs, n, revenue_at(bid, desired), desired)
        squared_distance += offset(yardsticks, n, bid) ** 2

        if bidders.online[n]:
            if rule_bids[n] != bid:  # a deviant's rule runs on beside its strategy
                bid = rule_bids[n]
                desired = desired_output(costs, n, bid, floor, ceiling, allocation)
            disturbance = table.noise[row, n] if len(table.noise) else 0.0
            if len(table.feedback):
                disturbance += table.feedback[row, n] * offset(yardsticks, n, bid)
            stepsize = table.stepsize[row, n]
            if bidders.is_implicit[n]:
                stepsize = table.stepsize[row, n] = stepsize * _own_price(costs, n, bid)
                bid = adjust_bid_implicitly(bidders, n, bid, allocation, ceiling, stepsize)
                bid += disturbance
            else:
                bid = adjust_bid(bid, allocation, desired, stepsize, disturbance)
            rule_bids[n] = min(max(bidders.price_floor, bid), bidders.price_cap)
    table.gap[row] = yardsticks.optimal_cost - (at_bids - desired_payoff)
    table.distance[row] = math.sqrt(squared_distance)
    if table.capacity.size:  # no equilibrium is known beforehand, to measure against
        table.gap[row] = table.distance[row] = math.nan


@step
def conclude(yardsticks: Yardsticks, table: Table, row: int, coming: Offers) -> int:
    """Record the change to the coming offers, and say whether to stop."""
    squared_change, blown_up = 0.0, not (table.slope.size or math.isfinite(table.gap[row]))
    for n in range(coming.shape[1]):
        squared_change += (coming[BID, n] - table.bids[row, n]) ** 2
        blown_up |= not coming[BID, n] <= yardsticks.stop_bid
    for n in range(table.slope.shape[1]):
        squared_change += (coming[SLOPE, n] - table.slope[row, n]) ** 2
        blown_up |= not table.slope[row, n] * table.allocation[row, n] <= yardsticks.stop_bid
        if coming[CAPACITY, n] != table.capacity[row, n]:  # both may be infinite
            squared_change += (coming[CAPACITY, n] - table.capacity[row, n]) ** 2
    table.bid_change[row] = math.sqrt(squared_change)
    if blown_up:
        return DIVERGED
    if table.bid_change[row] <= yardsticks.stop_bid_change:
        return BID_CHANGE
    return RELATIVE_GAP if table.gap[row] <= yardsticks.stop_gap else GO_ON
