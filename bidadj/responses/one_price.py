"""Firms' best responses where all trade at one price. Sorting and summing find them exactly.

Everything is an offer to sell more, as in `merit_order.py`. What the rivals leave at each price is
a firm's residual demand, and with its bids it can reach any point of that from the floor to the cap
(Hortaçsu and Puller, 2008). Between two corners its profit is a parabola, whose top is known.
"""

import math
from typing import NamedTuple

import numpy as np

from bidadj.clearing.optimum.merit_order import segments_above_minimums
from bidadj.jit.compiling import compiled, step
from bidadj.model.arrays import Indices, Matrix, Vector
from bidadj.model.book import NO_ONE
from bidadj.model.market import Market
from bidadj.model.tolerances import LONG_SUM

# The rows of the events, at each of which some curve jumps by a size or changes its rate of rise.
PRICE, SIZE, RATE, OWNER, IS_COST = range(5)
QUANTITY, COST = 1, 2  # with the price, the rows of a curve's corners
TRUTHFUL_PRICE, TRUTHFUL, BEST_PRICE, BEST = range(4)  # the rows of the answers


class Stack(NamedTuple):
    """Offers to sell more. Each one's price runs from `price` up by its `rise`."""

    size: Vector
    price: Vector
    rise: Vector
    firm: Indices


class Positions(NamedTuple):
    """Where the market and each firm stand before anything in a stack is sold."""

    needed: float
    net_sales: Vector  # by firm: its least output, which is negative if it buys
    payoffs: Vector  # by firm: what that is worth to it, less what it costs


class Responses(NamedTuple):
    """Each is by firm. A best payoff with no limit is infinite."""

    truthful_price: Vector
    truthful: Vector
    best_price: Vector
    best: Vector


def stack_of(market: Market) -> tuple[Stack, Positions]:
    """Take the costs of all of a market's columns for their offers."""
    system, costs, firms = market.system, market.costs, len(market.units.firms)
    needed = float(system.loads.sum() - system.minimum.sum())
    starts, sizes = segments_above_minimums(market.problem, 2 * abs(needed) + system.power_unit)
    curvature = 2 * costs.quadratic[costs.owners]
    stack = Stack(
        sizes, costs.slopes + curvature * starts, curvature * sizes, market.book.firm[costs.owners]
    )
    owners, units = market.units.owners, slice(len(market.units))
    at_the_least = system.minimum[units], -costs.value(system.minimum)[units]
    net_sales, payoffs = (np.bincount(owners, each, firms).astype(float) for each in at_the_least)
    return stack, Positions(needed, net_sales, payoffs)


def responses_at_one_price(
    offered: Stack, at_cost: Stack, positions: Positions, firms: Indices, floor: float, cap: float
) -> Responses:
    """Let each of these firms alone offer its costs, and then its best. Ties go its way."""
    highest = max(np.abs(each.price).max() + each.rise.max() for each in (offered, at_cost))
    top = cap if cap < math.inf else 2 * max(highest, abs(floor)) + 1
    events = _events(offered, at_cost, [floor, top])
    answers, curves = np.empty((4, len(firms))), np.empty((2, 3, 2 * events.shape[1]))
    dust = LONG_SUM * float(offered.size.sum())
    held = -positions.net_sales[firms]
    _respond(events, firms, held, positions.needed, float(floor), float(top), dust, curves, answers)
    if cap == math.inf:
        of_rivals = offered.size.sum() - np.bincount(
            offered.firm + 1, offered.size, len(positions.payoffs) + 1
        )
        must_sell = positions.needed - of_rivals[firms + 1]  # whatever the price
        answers[BEST, must_sell > np.maximum(held, 0) + dust] = math.inf
    answers[[TRUTHFUL, BEST]] += positions.payoffs[firms]
    return Responses(*answers)


def corners_of(stack: Stack) -> Matrix:
    """Return the prices and the quantities at the corners of a stack's curve."""
    events = _events(stack, Stack._make(each[:0] for each in stack), [])
    curve = np.empty((3, 2 * events.shape[1]))
    return curve[:COST, : _trace(events, NO_ONE - 1, True, False, curve)]


def _events(offered: Stack, at_cost: Stack, more_prices: list[float]) -> Matrix:
    count, more = len(offered.size) + len(at_cost.size), len(more_prices)
    events = np.zeros((5, count + more))
    events[PRICE] = np.concatenate([offered.price, at_cost.price, more_prices])
    events[SIZE, :count] = np.concatenate([offered.size, at_cost.size])
    events[OWNER] = np.concatenate([offered.firm, at_cost.firm, [NO_ONE] * more])
    events[IS_COST, len(offered.size) : count] = 1
    if offered.rise.any() or at_cost.rise.any():
        tops = events[PRICE] + np.concatenate([offered.rise, at_cost.rise, np.zeros(more)])
        sloped = np.flatnonzero(tops > events[PRICE])
        events[RATE, sloped] = events[SIZE, sloped] / (tops - events[PRICE])[sloped]
        events[SIZE, sloped] = 0
        ends = events[:, sloped]
        ends[PRICE], ends[RATE] = tops[sloped], -ends[RATE]
        events = np.hstack([events, ends])
    return np.ascontiguousarray(events.take(events[PRICE].argsort(), axis=1))


@compiled
def _respond(
    events: Matrix,
    firms: Indices,
    held: Vector,
    needed: float,
    floor: float,
    top: float,
    dust: float,
    curves: Matrix,
    answers: Matrix,
) -> None:
    """`held` is what each firm must sell in its stack before a higher price does it any good."""
    market, own = curves[0], curves[1]
    for at in range(len(firms)):
        count = _trace(events, firms[at], True, True, market)
        price = _lowest_price(market, count, needed - dust, needed)
        steps = own[:, : _trace(events, firms[at], False, True, own)]
        capacity = steps[QUANTITY, -1] if steps.shape[1] else 0.0
        best_price, best = price, -price * held[at]
        if capacity > 0:
            best = _best_on(steps, held[at], 0.0, capacity, price, 0.0)[1]
        answers[TRUTHFUL_PRICE, at], answers[TRUTHFUL, at] = price, best
        count = _trace(events, firms[at], True, False, market) if capacity > 0 else 0
        for corner in range(count):
            price, most = market[PRICE, corner], needed - market[QUANTITY, corner]
            if price > top or most < -dust:
                break
            least, slope = most, 0.0
            if corner + 1 < count and market[PRICE, corner + 1] <= top:
                least = needed - market[QUANTITY, corner + 1]
            if least < most:
                slope = (market[PRICE, corner + 1] - price) / (most - least)
            if price >= floor and least <= capacity + dust:
                lower, upper = min(max(least, 0.0), capacity), min(max(most, 0.0), capacity)
                at_upper = price + slope * (most - upper)
                reached, payoff = _best_on(steps, held[at], lower, upper, at_upper, slope)
                if payoff > best + dust * abs(reached):
                    best_price, best = reached, payoff
            if most <= dust:  # it sells nothing from here on, and so sets no price
                break
        answers[BEST_PRICE, at], answers[BEST, at] = best_price, best


@step
def _trace(events: Matrix, firm: int, with_rivals: bool, with_own: bool, curve: Matrix) -> int:
    """Sum the rivals' offers, or the firm's costs, or both. Return how many corners that has."""
    count, sloping, total, cost, rate = 0, 0, 0.0, 0.0, 0.0
    for event in range(events.shape[1]):
        is_own, is_cost = events[OWNER, event] == firm, events[IS_COST, event] > 0
        if is_own != is_cost or not (with_own if is_own else with_rivals):
            continue
        price, size = events[PRICE, event], events[SIZE, event]
        if sloping:
            added = rate * (price - curve[PRICE, count - 1])
            total, cost = total + added, cost + added * (price + curve[PRICE, count - 1]) / 2
        curve[PRICE, count], curve[QUANTITY, count], curve[COST, count] = price, total, cost
        count += 1
        if size > 0:
            total, cost = total + size, cost + size * price
            curve[PRICE, count], curve[QUANTITY, count], curve[COST, count] = price, total, cost
            count += 1
        if events[RATE, event] != 0:
            sloping += 1 if events[RATE, event] > 0 else -1
            rate = rate + events[RATE, event] if sloping else 0.0
    return count


@step
def _lowest_price(curve: Matrix, count: int, enough: float, needed: float) -> float:
    for corner in range(1, count):
        before, after = curve[QUANTITY, corner - 1], curve[QUANTITY, corner]
        if after >= enough and after > before:
            share = min(max((needed - before) / (after - before), 0.0), 1.0)
            return curve[PRICE, corner - 1] + share * (
                curve[PRICE, corner] - curve[PRICE, corner - 1]
            )
    return math.nan


@step
def _best_on(
    own: Matrix, held: float, lower: float, upper: float, price: float, slope: float
) -> tuple[float, float]:
    """Return the best price and payoff on a straight piece of residual demand.

    That has `price` at the output `upper`, and rises by `slope` for each unit less, to `lower`.
    """
    best_price, best = math.nan, -math.inf
    for corner in range(own.shape[1] - 1):
        start, end = own[QUANTITY, corner], own[QUANTITY, corner + 1]
        if start > upper:
            break
        if end < lower or end == start:
            continue
        first_cost = own[PRICE, corner]
        rise = (own[PRICE, corner + 1] - first_cost) / (end - start)
        margin = price + slope * (upper + held - 2 * start) - first_cost  # on one more at `start`
        if 2 * slope + rise > 0:
            wanted = start + margin / (2 * slope + rise)
        else:
            wanted = end if margin > 0 else start
        output = min(max(wanted, start, lower), end, upper)
        reached, more = price + slope * (upper - output), output - start
        payoff = (
            reached * (output - held) - own[COST, corner] - more * (first_cost + rise * more / 2)
        )
        if payoff > best:
            best_price, best = reached, payoff
    return best_price, best
