"""The one compiled loop. In each iteration the auction is held, and the bidders respond.

It is the same for every engine, settlement and format, so it is compiled once.
"""

from typing import NamedTuple

from bidadj.auction.ledger import CONSUMER_PAYMENT, SERVED
from bidadj.auction.pipeline import Pipeline
from bidadj.auction.sale import Sale, mean_price
from bidadj.clearing.engines.clearing import NEW_LOADS, NEW_SLOPES_AND_CAPACITIES
from bidadj.game.block import IterationTable
from bidadj.game.learning.learning import Choices
from bidadj.game.loop.memo import NO_KEY, Memo, key_of, recall_or_keep
from bidadj.game.rule.bid_adjustment import GO_ON, GREEDY_STEADY, adjust_bids, conclude
from bidadj.game.rule.bidders import Bidders, Rows
from bidadj.jit.compiling import EntryPoint, PortableEntryPoint, call, step
from bidadj.jit.pinning import Pinned, at
from bidadj.model.arrays import Indices
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers

UNCLEARED = -1  # in place of a reason to stop: Python must clear the next row
# How the loop is entered. These combine with |.
IS_CLEARED = 1  # Python has cleared the first row
PYTHON_BIDS_NEXT = 2  # so the loop neither lets the learners choose, nor concludes the row


class InPlay(NamedTuple):
    """A stretch in play."""

    hold: EntryPoint
    pipeline: Pinned[Pipeline]
    changes: int  # what the auction must take in anew in each iteration
    offers: Offers  # of the coming iteration
    bidders: Pinned[Bidders]
    respond_locally: EntryPoint | None  # in place of the paper's rule
    choices: Choices
    memo: Memo
    next_row: Indices  # one value


@PortableEntryPoint
def play_rows(pinned_play: Pinned[InPlay], pinned_rows: Pinned[Rows], end: int, entry: int) -> int:
    """Play from `next_row` up to `end`, and return any reason to stop."""
    play, rows = at(pinned_play, InPlay), at(pinned_rows, Rows)
    pipeline, bidders = at(play.pipeline, Pipeline), at(play.bidders, Bidders)
    sale = pipeline.sale
    table, memo, choices = rows.table, play.memo, play.choices
    changes, is_cleared = play.changes | NEW_LOADS, entry & IS_CLEARED
    for row in range(play.next_row[0], end):
        _submit(sale, play.offers, changes, rows, row)
        key = NO_KEY
        if memo.is_on[0]:
            key = key_of(memo, choices.profile[0], play.offers[BID], table.lots[row])
        if key == NO_KEY or not memo.is_known[key]:
            if not call(play.hold, play.pipeline, changes, is_cleared):
                return UNCLEARED
            changes = play.changes
        if key != NO_KEY:
            recall_or_keep(memo, key, pipeline, bidders.impacts)
        is_cleared = 0
        _write_row(sale, table, row)
        if play.respond_locally:
            call(play.respond_locally, play.bidders, pinned_rows, row)
        else:
            standing, at_bids = sale.standing[BID], pipeline.least_cost[0]
            adjust_bids(bidders, rows.criteria, table, row, standing, at_bids)
        play.next_row[0] = row + 1
        if not entry & PYTHON_BIDS_NEXT:
            if choices.choose:
                _let_learners_choose(play, sale, bidders.offers, rows.first_iteration + row + 1)
            stop = _conclude(play, rows, row)
            if stop != GO_ON:
                return stop
    return GO_ON


@PortableEntryPoint
def conclude_row(play: Pinned[InPlay], rows: Pinned[Rows], row: int) -> int:
    """Return any reason to stop, once Python has made the offers that follow this row."""
    return _conclude(at(play, InPlay), at(rows, Rows), row)


@step
def _submit(sale: Sale, offers: Offers, changes: int, rows: Rows, row: int) -> None:
    """Hand the auction this iteration's offers, loads and lots."""
    for number in range(len(offers) if changes & NEW_SLOPES_AND_CAPACITIES else 1):
        for n in range(offers.shape[1]):
            sale.offers[number, n] = offers[number, n]
    for bus in range(rows.loads.shape[1]):
        sale.loads[bus] = rows.loads[row, bus]
    for n in range(rows.table.lots.shape[1]):
        sale.lots[n] = rows.table.lots[row, n]


@step
def _write_row(sale: Sale, table: IterationTable, row: int) -> None:
    for n in range(table.bids.shape[1]):
        table.bids[row, n], table.allocation[row, n] = sale.offers[BID, n], sale.allocation[n]
        table.revenue[row, n], table.payoff[row, n] = sale.paid[n], sale.payoff[n]
    for n in range(table.slope.shape[1]):
        table.slope[row, n] = sale.offers[SLOPE, n]
        table.capacity[row, n] = sale.offers[CAPACITY, n]
    for n in range(table.price.shape[1]):
        table.price[row, n] = sale.prices[sale.book.bus[n]]
    for account in range(len(sale.ledger)):
        table.ledger[row, account] = sale.ledger[account]


@step
def _let_learners_choose(play: InPlay, sale: Sale, rule: Offers, iteration: int) -> None:
    """Their choices, and the offers of strategies that never move, are laid over the rule's."""
    choices = play.choices
    for n in range(len(sale.payoff)):
        choices.last_payoffs[n] = sale.payoff[n]
    choices.last_price[0] = mean_price(sale.ledger[CONSUMER_PAYMENT], sale.ledger[SERVED])
    call(choices.choose, choices.agents, iteration, 0)  # type: ignore[arg-type]
    for number in range(len(rule)):
        for n in range(rule.shape[1]):
            held = choices.held[number, n]
            play.offers[number, n] = held if held == held else rule[number, n]  # NaN is not held


@step
def _conclude(play: InPlay, rows: Rows, row: int) -> int:
    stop = conclude(rows.criteria, rows.table, row, play.offers)
    if stop == GO_ON and play.choices.steady[0] >= rows.criteria.stop_steady:
        return GREEDY_STEADY
    return stop
