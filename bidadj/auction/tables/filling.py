"""The compiled loop that holds the auction for one profile of offers after another.

A tie pays its mean over the orders of the tied units. Each order is handed to the auction as lots.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bidadj.auction.pipeline import Pipeline
from bidadj.auction.sale import Sale, price_paid
from bidadj.auction.steps import ties_with_step_before
from bidadj.clearing.engines.clearing import BY_RAISED_BIDS, NEW_LOADS, NEW_SLOPES_AND_CAPACITIES
from bidadj.jit.compiling import EntryPoint, call, step
from bidadj.jit.pinning import ArrayOf, Pinned, at
from bidadj.model.arrays import Indices, Matrix, Vector
from bidadj.model.offers import BID, CAPACITY, SLOPE

# The kinds of term that a figure can add up. The last is an account of a sale's ledger.
PAYOFF, OUTPUT, PRICE, UNCONSTRAINED_OUTPUT, BUS_PRICE, TOTAL = range(6)
MOST_ORDERS = 720  # those of six units; of more, only rotations of the list are taken


class Filling(NamedTuple):
    """A profile's number has each firm's choice as a digit."""

    hold: EntryPoint
    pipeline: Pinned[Pipeline]
    changes: int  # what the auction must take in anew for each profile
    shares_ties: bool  # if not, the engine's own rule decides them
    dust: float  # an output this near to a limit is on it
    movers: Indices  # the units that choose
    strides: Indices  # by mover: the place value of its firm's digit
    choices: Indices
    menus: Annotated[NDArray[np.float64], ArrayOf(np.float64, 3)]  # by mover, choice and number
    term_figure: Indices  # by term: the figure that it is added to
    term_kind: Indices
    term_of: Indices  # its column, its bus, or its place in the ledger
    tied: Indices  # room for the columns in ties, listed tie by tie
    place: Indices  # and for each one's place in its own tie
    table: Matrix  # by figure and profile
    most_holds: int  # in one call, after which Python can heed the clock and Ctrl-C
    next_profile: Indices  # one value: the first that is not filled in


@EntryPoint
def fill(pinned: Pinned[Filling], start: int, end: int) -> int:
    """Fill in some of these profiles. Return False if compiled code cannot do the next one."""
    filling = at(pinned, Filling)
    sale, changes = at(filling.pipeline, Pipeline).sale, NEW_LOADS | NEW_SLOPES_AND_CAPACITIES
    holds, filling.next_profile[0] = 0, start
    for profile in range(start, end):
        submit(filling, sale, profile)
        if not call(filling.hold, filling.pipeline, changes, 0):
            return False
        changes = filling.changes
        for figure in range(len(filling.table)):
            filling.table[figure, profile] = 0
        tied = _find_ties(filling, sale) if filling.shares_ties else 0
        orders = _count_orders(filling, tied)
        for order in range(orders):
            if tied:
                _draw_lots(filling, sale.lots, tied, order, orders)
                if not call(filling.hold, filling.pipeline, changes | BY_RAISED_BIDS, 0):
                    return False
            for term in range(len(filling.term_figure)):
                value = _term(sale, filling.term_kind[term], filling.term_of[term])
                filling.table[filling.term_figure[term], profile] += value / orders
        holds, filling.next_profile[0] = holds + orders, profile + 1
        if holds >= filling.most_holds:
            break
    return True


@step
def submit(filling: Filling, sale: Sale, profile: int) -> None:
    for mover in range(len(filling.movers)):
        choice = profile // filling.strides[mover] % filling.choices[mover]
        for number in range(len(sale.offers)):
            sale.offers[number, filling.movers[mover]] = filling.menus[mover, choice, number]


@step
def _term(sale: Sale, kind: int, n: int) -> float:
    if kind == PAYOFF:
        return sale.payoff[n]
    if kind == OUTPUT:
        return sale.allocation[n]
    if kind == PRICE:
        return price_paid(sale, n)
    if kind == BUS_PRICE:
        return sale.prices[n]
    return sale.unconstrained_allocation[n] if kind == UNCONSTRAINED_OUTPUT else sale.ledger[n]


@step
def _find_ties(filling: Filling, sale: Sale) -> int:
    """List the bidders in each of the movers' ties that matters, and return how many there are.

    A tie matters if one of its offers could sell more, and another less.
    """
    minimum, offers, count = sale.minimum, sale.standing, 0
    for mover in filling.movers:
        is_listed = False
        for position in range(count):
            is_listed |= offers[BID, filling.tied[position]] == offers[BID, mover]
        if is_listed:
            continue
        members = bidders = 0
        can_rise = can_fall = False
        for n in range(len(minimum)):
            if offers[BID, n] == offers[BID, mover] and offers[SLOPE, n] == 0:
                has_more = sale.allocation[n] < offers[CAPACITY, n] - filling.dust
                has_less = sale.allocation[n] > minimum[n] + filling.dust
                can_rise, can_fall = can_rise | has_more, can_fall | has_less
                members += has_more | has_less
                draws_a_lot = n < len(sale.lots) and not _shares_a_lot(sale, n)
                if draws_a_lot and (has_more or has_less):
                    filling.tied[count + bidders], filling.place[count + bidders] = n, bidders
                    bidders += 1
        if members > 1 and can_rise and can_fall:
            count += bidders
    return count


@step
def _shares_a_lot(sale: Sale, n: int) -> bool:
    """Say whether it shares that of the step before it, which has a size and so draws one."""
    return ties_with_step_before(sale, n) and sale.offers[CAPACITY, n - 1] > sale.minimum[n - 1]


@step
def _count_orders(filling: Filling, tied: int) -> int:
    """Beyond `MOST_ORDERS`, they are each rotation of the list, forwards and backwards."""
    orders = 1
    for position in range(tied):
        orders *= filling.place[position] + 1
        if orders > MOST_ORDERS:
            return 2 * tied
    return orders


@step
def _draw_lots(filling: Filling, lots: Vector, tied: int, order: int, orders: int) -> None:
    """Rank the tied units in the order with this number, by inserting one after another."""
    every_order = 1.0
    for position in range(tied):
        every_order *= filling.place[position] + 1
    for n in range(len(lots)):
        lots[n] = 0
    digits = order
    for position in range(tied):
        n, place = filling.tied[position], filling.place[position]
        if every_order > orders:
            lots[n] = (order + (position if order < tied else tied - position)) % tied
            continue
        lots[n], digits = digits % (place + 1), digits // (place + 1)
        for earlier in range(position - place, position):
            lots[filling.tied[earlier]] += lots[filling.tied[earlier]] >= lots[n]
    for position in range(tied):
        lots[filling.tied[position]] /= tied
