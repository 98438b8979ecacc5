"""The paper's last step. The iterations are a negotiation, and this is the dispatch that ends it.

The ISO asks each generator for its desired output. Those do not quite balance, so it takes the
feasible dispatch nearest to them, by least squares. The auction then settles that dispatch.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bidadj.analysis.accounts import Reckoning, competitive_ledger
from bidadj.auction.auction import Auction, Extras
from bidadj.clearing.linked.solver import LinkedSolver
from bidadj.clearing.linked.ties import evened
from bidadj.clearing.optimum.nearest import least_squares_on
from bidadj.game.block import Block
from bidadj.model.arrays import Mask, Vector
from bidadj.model.book import NO_ONE
from bidadj.model.costs import Costs
from bidadj.model.links import Schedule
from bidadj.model.market import Market
from bidadj.model.offers import BID
from bidadj.model.problem import Problem
from bidadj.model.system import System
from bidadj.model.tolerances import ON_LIMIT, ROUNDING
from bidadj.summary.run import NEAR, Closing

# How much the ISO minds which steps of demand are served, beside the generators' desires.
PREFERENCE = 1e-4  # power units for each price unit of their value


class Closed(NamedTuple):
    summary: Closing
    auction: Auction  # whose sale has the closing dispatch
    schedule: Schedule | None  # if the market's periods are linked


def close_the_market(last: Block, auction: Auction, late_outputs: Vector) -> Closed:
    """Close at the mean loads, and settle at the last bids, in the auction that was played.

    A store makes no bid. It is taken to desire its mean among the `late_outputs`, and so is any
    unit of a linked market that is indifferent.
    """
    stretch, offers = last.stretch, last.offers(-1)
    market, book = stretch.market, stretch.market.book
    if market.links:
        auction = Auction(market, type(auction.engine), Extras(prices=True))
    elif last.loads.size or market.demand.buses.size:  # then a tie counts, so no earlier one may
        auction = Auction(market, type(auction.engine))
    sale, desired = auction.hold(offers), last.table.desired[-1]
    if last.loads.size:  # one that is indifferent desires its allocation, which was for a draw
        desired = market.costs.best_output(
            offers[BID], stretch.floor, stretch.ceiling, sale.allocation
        )
    elif market.links:
        usual = book.filled_in_order(
            np.concatenate([late_outputs, sale.allocation[book.bidders :]])
        )
        desired = market.costs.best_output(offers[BID], stretch.floor, stretch.ceiling, usual)
    wanted = np.concatenate([book.by_unit(desired), sale.allocation[book.bidders :]])
    by_unit, schedule = _nearest_dispatch(market.by_unit, wanted, _undecided_demand(auction))
    auction.settle_instead(book.filled_in_order(by_unit))
    accounts = Reckoning(market, auction.ledger, competitive_ledger(stretch))
    loss = accounts["welfare_loss"]
    summary = Closing(
        dispatch=market.by_unit.book.by_name(by_unit),
        cost=accounts["production_cost"],
        payment=accounts["consumer_payment"],
        welfare_loss=loss if loss > ROUNDING * stretch.gap_scale else 0.0,
    )
    return Closed(summary, auction, schedule)


def _undecided_demand(auction: Auction) -> Mask:
    """Say of each of the demand's offers whether it is flat, and about as dear as its price.

    Converged bids lie to either side of such an offer, so the last ones clear all of it or none.
    """
    demand = auction.market.demand
    if not (is_flat := demand.slopes == 0).any():
        return is_flat
    auction.engine.clear(auction.sale.standing.copy())
    prices = auction.engine.prices()[demand.buses]
    return is_flat & (np.abs(demand.bids - prices) <= NEAR * np.abs(demand.bids))


def _nearest_dispatch(
    market: Market, wanted: Vector, is_undecided: Mask
) -> tuple[Vector, Schedule | None]:
    """Move the units as little as balance needs. Of the demand, only undecided offers may move.

    Offers that ask x − q for the xth unit make the ISO minimise Σ (x − q)² / 2.
    """
    book, units, system = market.book, len(market.units), market.system
    moves = np.concatenate([np.ones(units, np.bool_), is_undecided])
    limits, is_a_unit = (book.minimum[moves], book.maximum[moves]), book.unit[moves] != NO_ONE
    loads = market.loads - np.bincount(book.bus[~moves], wanted[~moves], len(market.loads))
    of_movers = System(market.network, loads, book.bus[moves], *limits, 1.0 * is_a_unit)
    values = market.costs.linear[moves]
    bids = np.where(is_a_unit, -wanted[moves], PREFERENCE * values / market.typical_slope)
    if is_undecided.any():
        bids[units:] -= bids[units:].mean()
    dispatch, schedule = wanted.copy(), None
    if market.links:
        linked = replace(of_movers, links=market.links.over(book.unit[moves]))
        dispatch[moves], schedule = _least_squares_over_time(linked, bids)
    else:
        dispatch[moves] = least_squares_on(of_movers).dispatch(bids)
    for corner in (wanted, book.minimum, book.maximum):
        is_near = np.abs(dispatch - corner) <= ON_LIMIT * system.power_unit
        dispatch = np.where(is_near, corner, dispatch)
    return dispatch, schedule


def _least_squares_over_time(system: System, bids: Vector) -> tuple[Vector, Schedule]:
    assert system.links is not None
    cleared = evened(LinkedSolver().clear(Problem(system, Costs.of_offers(bids, system.slopes))))[0]
    variables, rows = cleared.variables, cleared.rows
    return variables[rows.outputs], system.links.schedule(variables[rows.own])
