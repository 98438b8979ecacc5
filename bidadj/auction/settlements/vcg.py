"""Vickrey, Clarke and Groves: a firm is paid what its offers save the others.

That is what the others' offers would cost without it, less what they cost with it. So its payoff
is the welfare, less a sum that it cannot change, and offering its true costs is always best.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bidadj.auction.links import ask, next_in_turn
from bidadj.auction.sale import Sale, asked_for, offered_cost, price_paid
from bidadj.auction.settlements.settlement import ExactResponse, Needs, Settlement
from bidadj.clearing.engines.clearing import CLEAR, NEW_LOADS, NEW_SLOPES_AND_CAPACITIES
from bidadj.jit.compiling import step
from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.model.book import NO_ONE, SELLER
from bidadj.model.offers import CAPACITY, Offers
from bidadj.model.system import System

MOST_ENGINES, MOST_CELLS = 64, 25_000_000  # the cells are those of all their tableaux
ABOVE_NODAL = 0  # its place among this settlement's accounts


class Absence(NamedTuple):
    """The clearing without one firm.

    An engine cannot drop a minimum, so the firm rests on it, and a load of that size cancels it.
    """

    is_on: bool
    offers: Offers
    loads: Vector
    allocation: Vector
    resting: Vector  # by column
    sheds: Indices  # the columns whose capacity is their bus's own load
    can_trade: Mask  # by firm: only these need an engine
    firm: Indices  # one value: who is absent now


def new_absence(sale: Sale, system: System, is_on: bool) -> Absence:
    room = sale.offers.copy(), sale.loads.copy(), sale.allocation.copy()
    can_trade = np.zeros(len(sale.savings), np.bool_)
    if is_on:
        has_room = (system.maximum != 0) | (system.minimum != 0)
        can_trade[sale.book.firm[has_room & (sale.book.firm != NO_ONE)]] = True
    resting = system.least_under_noise
    return Absence(is_on, *room, resting, system.sheds, can_trade, np.full(1, NO_ONE))


def warm_engines(absence: Absence, system: System) -> int:
    """Return how many engines to keep: one for each firm, as far as memory allows.

    An engine starts from its last answer. That is a few pivots away if the same firm was absent,
    and many if another was.
    """
    return max(1, min(int(absence.can_trade.sum()), MOST_ENGINES, MOST_CELLS // system.cells))


def with_sheds_as_offers(system: System) -> System:
    """Make lost load plain offers, so that a load which cancels a minimum cannot be shed."""
    maximum = system.maximum.copy()
    maximum[system.sheds] = np.inf
    return replace(system, maximum=maximum, sheds=system.sheds[:0])


@step
def find_savings(sale: Sale, absence: Absence, link: Any) -> bool:
    """Clear without each firm that runs. Return False if a clearing is left undone."""
    book, offers, loads = sale.book, absence.offers, absence.loads
    for number in range(len(offers)):
        for n in range(offers.shape[1]):
            offers[number, n] = sale.standing[number, n]
    for bus in range(len(loads)):
        loads[bus] = sale.loads[bus]
    for n in absence.sheds:
        offers[CAPACITY, n] = max(0.0, loads[book.bus[n]])
    least_cost = offered_cost(sale, sale.allocation)
    for firm in range(len(sale.savings)):
        sale.savings[firm] = 0
        if _traded_by(sale, firm) != 0:
            if not _clear_without(sale, absence, firm, link):
                return False
            sale.savings[firm] = offered_cost(sale, absence.allocation) - least_cost
        if absence.can_trade[firm]:
            link = next_in_turn(link)
    absence.firm[0] = NO_ONE
    return True


@step
def _clear_without(sale: Sale, absence: Absence, firm: int, link: Any) -> bool:
    book, offers, loads = sale.book, absence.offers, absence.loads
    absence.firm[0] = firm
    for n in range(book.bidders):
        if book.firm[n] == firm:
            offers[CAPACITY, n] = absence.resting[n]
            loads[book.bus[n]] += absence.resting[n]
    if not ask(link, CLEAR | NEW_LOADS | NEW_SLOPES_AND_CAPACITIES):
        return False
    for n in range(book.bidders):
        if book.firm[n] == firm:
            offers[CAPACITY, n], absence.allocation[n] = sale.standing[CAPACITY, n], 0.0
            loads[book.bus[n]] = sale.loads[book.bus[n]]
    return True


@step
def _traded_by(sale: Sale, firm: int) -> float:
    traded = 0.0
    for n in range(sale.book.bidders):
        traded += abs(sale.allocation[n]) if sale.book.firm[n] == firm else 0.0
    return traded


@step
def _pay(sale: Sale) -> float:
    """Each column gets what it asks, and a share of its firm's saving by its output."""
    total = above_nodal = 0.0
    for n in range(len(sale.paid)):
        firm, output = sale.book.firm[n], sale.allocation[n]
        sale.paid[n] = asked_for(sale, n, output)
        if output != 0:
            sale.paid[n] += sale.savings[firm] * abs(output) / _traded_by(sale, firm)
        total += sale.paid[n]
        if sale.book.role[n] == SELLER:
            above_nodal += sale.paid[n] - price_paid(sale, n) * output
    sale.own_accounts[ABOVE_NODAL] = above_nodal
    return total


VCG = Settlement(
    "vcg",
    "VCG",
    Needs.NODAL_PRICES | Needs.SAVINGS,
    _pay,
    accounts=("above_nodal",),
    exact_response=ExactResponse.TRUE_COSTS,
)
