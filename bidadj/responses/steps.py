"""A firm's best steps, from its best response with one bid for each unit.

Paid as bid or at nodal prices, the ISO's conditions give all of a unit's steps one price at the
margin. Steps under that price earn no more than steps at it, so one bid reaches all that steps can,
if ties go the firm's way. The steps that stay idle then ask at least their cost.
"""

from dataclasses import replace

import numpy as np

from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, Offers
from bidadj.model.tolerances import ON_LIMIT
from bidadj.responses.response import Response


def with_whole_units(market: Market, members: Indices) -> Market:
    """Return the market in which the members' units have one column each."""
    assert market.steps is not None
    counts = market.steps.copy()
    counts[market.book.unit[members]] = 1
    design = replace(market.design, own_caps=np.zeros(0))  # only the firm's would matter
    return replace(market, design=design).in_steps(counts)


def as_whole_units(
    market: Market, merged: Market, offers: Offers, members: Indices
) -> tuple[Offers, Indices]:
    """Return the offers and the firm's columns in that market. A unit keeps its first bid."""
    is_later = market.book.step[members] > 0
    offers = np.delete(offers, members[is_later], axis=1)
    columns = merged.book.firsts[market.book.unit[members[~is_later]]]
    offers[CAPACITY, columns] = merged.book.maximum[columns]
    return offers, columns


def spread_over_steps(market: Market, members: Indices, whole: Response) -> Response:
    """Share out a response that has a value for each of the members' units, in their order."""
    book, system, costs = market.book, market.system, market.costs.select(members)
    is_first = book.step[members] == 0
    unit = np.cumsum(is_first) - 1
    by_unit = np.zeros(len(book.units))
    by_unit[book.unit[members[is_first]]] = whole.allocation
    outputs = book.filled_in_order(by_unit)[members]
    offers = system.offers(np.zeros(system.columns))[:, members]
    offers[BID] = whole.offers[BID, unit]
    if np.isinf(whole.payoff):
        return Response(offers, outputs, whole.payoffs[unit], whole.payoff, whole.upper_bound)
    is_idle = np.abs(outputs) <= ON_LIMIT * system.power_unit
    at_cost = market.allowed(costs.marginal_above(outputs), members)
    is_spare = is_idle & ~is_first & (system.minimum[members] == 0)
    offers[BID] = np.where(is_spare, np.maximum(offers[BID], at_cost), offers[BID])
    offers[BID] = book.in_rising_order(offers[BID], members)

    revenues = whole.payoffs + np.bincount(unit, costs.value(outputs))
    payoffs = revenues[unit] * _shares(outputs, unit, is_first) - costs.value(outputs)
    return Response(offers, outputs, payoffs, whole.payoff, whole.upper_bound, whole.exact)


def with_steps_in_order(market: Market, members: Indices, response: Response) -> Response:
    """Run the earlier of two steps alike in cost and bid, as the ISO does."""
    book, system, outputs = market.book, market.system, response.allocation
    is_first = book.step[members] == 0
    if is_first.all() or np.isinf(response.payoff):
        return response
    by_unit = np.bincount(book.unit[members], outputs, len(book.units))
    in_order = book.filled_in_order(by_unit.astype(np.float64))[members]
    if np.abs(in_order - outputs).max() <= ON_LIMIT * system.power_unit:
        return response
    unit, costs = np.cumsum(is_first) - 1, market.costs.select(members)
    revenues = np.bincount(unit, response.payoffs + costs.value(outputs))
    payoffs = revenues[unit] * _shares(in_order, unit, is_first) - costs.value(in_order)
    return replace(response, allocation=in_order, payoffs=payoffs)


def _shares(outputs: Vector, unit: Indices, is_first: Mask) -> Vector:
    """Return each step's share of its unit's revenue. An idle unit's goes to its first step."""
    totals = np.bincount(unit, np.abs(outputs))[unit]
    return np.divide(np.abs(outputs), totals, out=1.0 * is_first, where=totals > 0)
