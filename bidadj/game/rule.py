"""The Bid Adjustment Algorithm. The compiled loop and the plain loop both play these steps."""

import math
from typing import NamedTuple

import numpy as np

from bidadj.clearing.merit import Flow, clear_by_merit
from bidadj.game.block import Table
from bidadj.game.ties import break_ties
from bidadj.model.arrays import Indices, Mask, Matrix, Vector
from bidadj.model.compiled import compiled
from bidadj.model.tolerances import DUST

STOP_REASONS = (None, "diverged", "bid_change", "relative_gap")
GO_ON, DIVERGED, BID_CHANGE, RELATIVE_GAP = range(4)


class Setting(NamedTuple):
    """What stays the same through a stretch: costs, the optimum, and when to stop."""

    quadratic: Vector
    slopes: Matrix
    intercepts: Matrix
    kinks: Matrix
    floor: Vector
    ceiling: Vector
    online: Mask
    lowest_bids: Vector
    highest_bids: Vector
    optimal_cost: float
    stop_bid: float  # bids above this have blown up
    stop_bid_change: float
    stop_gap: float


@compiled
def adjust_bid(
    bid: float, allocation: float, desired: float, stepsize: float, disturbance: float
) -> float:
    """Raise a bid where the ISO asked for more than its generator wanted to supply."""
    return max(0.0, bid + stepsize * (allocation - desired) + disturbance)


@compiled
def desired_output(setting: Setting, n: int, bid: float, allocation: float) -> float:
    """argmax of bid · q − f(q). If a flat cost leaves a choice, the nearest to the allocation."""
    if setting.quadratic[n] > 0:
        best = (bid - setting.slopes[n, 0]) / (2 * setting.quadratic[n])
    else:
        low = high = -np.inf
        for segment in range(setting.slopes.shape[1]):
            if setting.slopes[n, segment] < bid:
                low = setting.kinks[n, segment]
            if setting.slopes[n, segment] <= bid:
                high = setting.kinks[n, segment]
        best = min(max(allocation, low), high)
    return min(max(best, setting.floor[n]), setting.ceiling[n])


@compiled
def payoff_at(setting: Setting, n: int, bid: float, output: float) -> float:
    line = -np.inf
    for segment in range(setting.slopes.shape[1]):
        line = max(line, setting.slopes[n, segment] * output + setting.intercepts[n, segment])
    return bid * output - (setting.quadratic[n] * output * output + line)


@compiled
def offset(setting: Setting, n: int, bid: float) -> float:
    """b − b*, where b* is the nearest efficient bid."""
    return bid - min(max(bid, setting.lowest_bids[n]), setting.highest_bids[n])


@compiled
def remove_dust(allocation: Vector, minimum: Vector, maximum: Vector) -> None:
    """Put an output that only rounding keeps off a limit on it: a strategy may ask if it ran."""
    dust = 0.0
    for output in allocation:
        dust += DUST * abs(output)
    for n in range(len(allocation)):
        if allocation[n] - minimum[n] <= dust:
            allocation[n] = minimum[n]
        elif maximum[n] - allocation[n] <= dust:
            allocation[n] = maximum[n]


@compiled
def respond(setting: Setting, table: Table, row: int, rule_bids: Vector) -> None:
    """Complete a row that has its bids and allocation, and move `rule_bids` one iteration on."""
    payment = hoped_for = squared_distance = 0.0
    for n in range(len(rule_bids)):
        bid, allocation = table.bids[row, n], table.allocation[row, n]
        desired = table.desired[row, n] = desired_output(setting, n, bid, allocation)
        table.payoff[row, n] = payoff_at(setting, n, bid, allocation)
        payment += bid * allocation
        hoped_for += payoff_at(setting, n, bid, desired)
        squared_distance += offset(setting, n, bid) ** 2

        if setting.online[n]:
            if rule_bids[n] != bid:  # a deviant's rule runs on beside its strategy
                bid = rule_bids[n]
                desired = desired_output(setting, n, bid, allocation)
            disturbance = table.noise[row, n] if len(table.noise) else 0.0
            if len(table.feedback):
                disturbance += table.feedback[row, n] * offset(setting, n, bid)
            rule_bids[n] = adjust_bid(bid, allocation, desired, table.stepsize[row, n], disturbance)
    table.payment[row] = payment
    table.gap[row] = setting.optimal_cost - (payment - hoped_for)
    table.distance[row] = math.sqrt(squared_distance)


@compiled
def conclude(setting: Setting, table: Table, row: int, next_bids: Vector) -> int:
    """Record the change to the next bids, and say whether to stop."""
    squared_change, blown_up = 0.0, not math.isfinite(table.gap[row])
    for n in range(len(next_bids)):
        squared_change += (next_bids[n] - table.bids[row, n]) ** 2
        blown_up |= not next_bids[n] <= setting.stop_bid
    table.bid_change[row] = math.sqrt(squared_change)
    if blown_up:
        return DIVERGED
    if table.bid_change[row] <= setting.stop_bid_change:
        return BID_CHANGE
    return RELATIVE_GAP if table.gap[row] <= setting.stop_gap else GO_ON


@compiled
def follow_the_rule(
    flow: Flow, setting: Setting, table: Table, bids: Vector, order: Indices | None, offered: Vector
) -> tuple[int, int]:
    """Fill the table with everyone following the rule; return the rows played and why it ended."""
    for row in range(len(table.bids)):
        for n in range(len(bids)):
            table.bids[row, n] = bids[n]
        if order is not None:
            break_ties(bids, table.lots[row], order, offered)
        clear_by_merit(flow, offered, table.allocation[row])
        respond(setting, table, row, bids)
        stop = conclude(setting, table, row, bids)
        if stop != GO_ON:
            return row + 1, stop
    return len(table.bids), GO_ON
