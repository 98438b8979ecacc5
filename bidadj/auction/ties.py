"""Breaking the ISO's ties by lot, in the same way for every engine.

The engine is handed bids that are each raised by a tiny random amount, so it still chooses a
vertex. No bid is raised as far as the next higher one, so only a tie can change.
"""

from typing import Literal, NamedTuple

import numpy as np

from bidadj.auction.sale import Sale
from bidadj.jit.compiling import step
from bidadj.model.arrays import Indices, Vector
from bidadj.model.book import LOST_LOAD
from bidadj.model.offers import BID
from bidadj.model.tolerances import TIE_BREAK

Ties = Literal["listed", "random"]


class Lottery(NamedTuple):
    order: Indices  # the bidders' columns, dearest first as of the last bids
    raised: Vector  # by column


def new_lottery(sale: Sale) -> Lottery:
    """The demand's offers draw no lots. Lost load comes after any generator's equal bid."""
    bids = sale.offers[BID]
    last_resort = np.where(sale.book.role == LOST_LOAD, 2 * TIE_BREAK * np.abs(bids), 0)
    return Lottery(np.arange(sale.book.bidders), bids + last_resort)


@step
def break_ties(lottery: Lottery, bids: Vector, lots: Vector) -> None:
    """Fill `raised` with the bids to hand to the engine, given a lot from 0 to 1 for each."""
    order, raised = lottery.order, lottery.raised
    _sort_dearest_first(order, bids)
    level = higher = np.inf
    for n in order:
        if bids[n] < level:
            level, higher = bids[n], level
        size = abs(level)
        if size == 0:
            size = higher if higher < np.inf else 1.0
        raised[n] = level + lots[n] * min(TIE_BREAK * size, (higher - level) / 2)


@step
def _sort_dearest_first(order: Indices, bids: Vector) -> None:
    """Sort by insertion, because the order seldom changes much between iterations."""
    for position in range(1, len(order)):
        generator, place = order[position], position
        while place > 0 and bids[order[place - 1]] < bids[generator]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = generator
