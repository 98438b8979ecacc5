"""A firm's best response under VCG: the dispatch of least cost, at its own true costs.

Its payoff is a constant, less its true cost and what the others' offers ask. So no offer can earn
more than that dispatch does, and a bid of its marginal cost there leads the ISO to it.
"""

from dataclasses import replace

import numpy as np

from bidadj.auction.auction import Auction
from bidadj.clearing.optimum.optimum import solve_problem
from bidadj.model.arrays import Indices
from bidadj.model.costs import Cost, Costs
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.model.problem import Problem
from bidadj.responses.response import Response


def at_true_costs(auction: Auction, offers: Offers, units: Indices) -> Response:
    """Return it, with ties going the firm's way. Its bids may lie beyond the floor or the cap."""
    market, book = auction.market, auction.market.book
    costs = [Cost(slope / 2, (bid,)) for bid, slope in zip(offers[BID], offers[SLOPE], strict=True)]
    maximum = offers[CAPACITY].copy()
    for n in units:
        costs[n], maximum[n] = market.costs.of(n), market.system.maximum[n]
    as_it_sees_it = Problem(replace(market.system, maximum=maximum), Costs.stack(costs))
    optimum, sale = solve_problem(as_it_sees_it), auction.hold(offers)
    cost_now = as_it_sees_it.costs.value(sale.allocation).sum()
    payoff = float(sale.payoff[units].sum() + cost_now - optimum.cost)
    dispatch = optimum.dispatch
    if book.has_steps:  # equal steps may have shared their output
        dispatch = book.filled_in_order(book.by_unit(dispatch))
    bids, outputs = book.in_rising_order(optimum.bids[units], units), dispatch[units]
    payoffs = market.costs.select(units).payoff(bids, outputs)
    shares = np.abs(outputs) if outputs.any() else np.ones(len(units))
    payoffs += (payoff - payoffs.sum()) * shares / shares.sum()
    return Response(np.array([bids, 0 * bids, maximum[units]]), outputs, payoffs, payoff, payoff)
