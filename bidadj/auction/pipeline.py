"""The auction's steps, which compiled code and Python share:

    offers → mitigate → clear → settle → payoffs

Only these steps know of lots, of noisy loads, and of the further clearings that a settlement needs.
"""

from typing import NamedTuple

from bidadj.auction.contracts import settle_contracts
from bidadj.auction.ledger import (
    CONSUMER_PAYMENT,
    GENERATOR_REVENUE,
    PRODUCTION_COST,
    SERVED,
    SHED,
    SOCIAL_COST,
)
from bidadj.auction.links import NO_LINK, Link, ask
from bidadj.auction.mitigation import Screen, replace_failing_offers, restore_harmless_offers
from bidadj.auction.sale import Sale, offered_cost
from bidadj.auction.settlements.registry import pay
from bidadj.auction.settlements.vcg import Absence, find_savings
from bidadj.auction.steps import fill_in_order, share_lots
from bidadj.auction.ties import Lottery, break_ties
from bidadj.clearing.engines.clearing import (
    BY_RAISED_BIDS,
    CLEAR,
    FIND_IMPACTS,
    NEW_LOADS,
    NEW_SLOPES_AND_CAPACITIES,
    PRICE,
)
from bidadj.jit.compiling import PortableEntryPoint, step
from bidadj.jit.pinning import Pinned, at
from bidadj.model.arrays import Vector
from bidadj.model.book import BUYER, LOST_LOAD
from bidadj.model.offers import BID, CAPACITY
from bidadj.model.payoffs import true_cost
from bidadj.model.tolerances import DUST


class Pipeline(NamedTuple):
    sale: Sale
    lottery: Lottery
    screen: Screen
    absence: Absence
    payment: int  # the position of the settlement's among the PAYMENTS
    price_tasks: int  # what is asked of the network's clearing beyond its allocation
    needs_unconstrained_clearing: bool
    has_noise: bool  # then the gap needs a clearing at the mean loads too
    removes_dust: bool
    allocation_at_mean_loads: Vector
    least_cost: Vector  # one value: what the ISO minimised, at the mean loads
    network: Link
    at_true_bids: Link  # the same engine again, for prices that lots must not touch
    unconstrained: Link = NO_LINK
    at_mean_loads: Link = NO_LINK
    as_submitted: Link = NO_LINK  # these two are for the impact test
    all_replaced: Link = NO_LINK
    without_a_firm: Link = NO_LINK


@PortableEntryPoint
def hold(pinned: Pinned[Pipeline], changes: int, is_cleared: int) -> int:
    """Take the sale's offers through to its payoffs. False if a clearing is left undone.

    `changes` has any of the tasks NEW_LOADS, NEW_SLOPES_AND_CAPACITIES and BY_RAISED_BIDS.
    """
    pipeline = at(pinned, Pipeline)
    if not is_cleared and not clear(pipeline, changes):
        return False
    settle(pipeline)
    return True


@step
def clear(pipeline: Pipeline, changes: int) -> bool:
    """Make every clearing that the sale needs."""
    sale, price_tasks = pipeline.sale, pipeline.price_tasks
    at_true_bids = CLEAR | (changes & (NEW_LOADS | NEW_SLOPES_AND_CAPACITIES))
    if pipeline.screen.is_on and not _mitigate(pipeline, at_true_bids | PRICE):
        return False
    if changes & BY_RAISED_BIDS:
        share_lots(sale)
        break_ties(pipeline.lottery, sale.standing[BID], sale.lots)
    if changes & BY_RAISED_BIDS and price_tasks & (PRICE | FIND_IMPACTS):
        is_done = ask(pipeline.network, CLEAR | changes)
        is_done = is_done and ask(pipeline.at_true_bids, CLEAR | price_tasks)
    else:
        is_done = ask(pipeline.network, CLEAR | changes | price_tasks)
    if is_done and pipeline.needs_unconstrained_clearing:
        is_done = ask(pipeline.unconstrained, at_true_bids | PRICE)
    if is_done and pipeline.has_noise:
        is_done = ask(pipeline.at_mean_loads, CLEAR | changes)
    if is_done and pipeline.absence.is_on:
        is_done = find_savings(sale, pipeline.absence, pipeline.without_a_firm)
    return is_done


@step
def _mitigate(pipeline: Pipeline, tasks: int) -> bool:
    """Fill in the offers that stand. The impact test needs the prices of two more clearings."""
    sale, screen = pipeline.sale, pipeline.screen
    if replace_failing_offers(sale, screen) and screen.tests_impact:
        if not (ask(pipeline.all_replaced, tasks) and ask(pipeline.as_submitted, tasks)):
            return False
        restore_harmless_offers(sale, screen)
    return True


@step
def settle(pipeline: Pipeline) -> None:
    """Pay for the sale's allocation, and add up each bidder's payoff and the ledger."""
    sale = pipeline.sale
    fill_in_order(sale, sale.allocation)
    if pipeline.removes_dust:
        _remove_dust(sale)
    _add_up(sale, pay(pipeline.payment, sale))
    pipeline.least_cost[0] = offered_cost(sale, pipeline.allocation_at_mean_loads)


@step
def _add_up(sale: Sale, paid_by_loads: float) -> None:
    """Fill in the payoffs and the ledger, from what each column is allocated and paid."""
    book, ledger = sale.book, sale.ledger
    by_buyers = to_sellers = production = other_costs = served = shed = 0.0
    for n in range(book.bidders):
        cost = true_cost(sale.costs, n, sale.allocation[n])
        sale.payoff[n] = sale.paid[n] - cost
        if book.role[n] == BUYER:
            by_buyers -= sale.paid[n]
            other_costs += cost
        else:
            to_sellers += sale.paid[n]
            production += cost
            served += sale.allocation[n]
    for n in range(book.bidders, len(book.role)):
        other_costs += true_cost(sale.costs, n, sale.allocation[n])
        shed += sale.allocation[n] if book.role[n] == LOST_LOAD else 0.0
    ledger[CONSUMER_PAYMENT], ledger[GENERATOR_REVENUE] = paid_by_loads + by_buyers, to_sellers
    ledger[PRODUCTION_COST], ledger[SOCIAL_COST] = production, production + other_costs
    ledger[SERVED], ledger[SHED] = served, shed
    settle_contracts(sale)


@step
def _remove_dust(sale: Sale) -> None:
    """Put an output that only rounding keeps off a limit on it: a strategy may ask if it ran."""
    allocation, minimum, dust = sale.allocation, sale.minimum, 0.0
    for output in allocation:
        dust += DUST * abs(output)
    for n in range(sale.book.bidders):
        if allocation[n] - minimum[n] <= dust:
            allocation[n] = minimum[n]
        elif sale.offers[CAPACITY, n] - allocation[n] <= dust:
            allocation[n] = sale.offers[CAPACITY, n]
