"""Outcomes kept by the learners' choices, so that a profile is cleared only once.

That needs a fixed market in which no other offer moves. A tie is kept for each order of the lots.
"""

import math
from typing import NamedTuple

import numpy as np

from bidadj.auction.pipeline import Pipeline
from bidadj.auction.sale import Sale
from bidadj.clearing.engines.clearing import Impacts
from bidadj.jit.compiling import step
from bidadj.model.arrays import Mask, Matrix, Vector
from bidadj.model.offers import BID

MOST_CELLS = 1 << 23
MOST_ORDERED = 4  # generators; with more, a tie is cleared each time
NO_KEY = -1


class Memo(NamedTuple):
    is_on: Mask  # one flag
    orders: int  # of the lots, for each profile
    is_known: Mask
    outcomes: Matrix


def new_memo(profiles: int, sale: Sale, impacts: Impacts, has_lots: bool) -> Memo:
    """Make an empty memo, which has no rows if the profiles are too many."""
    generators = sale.book.bidders
    orders = math.factorial(generators) if has_lots and generators <= MOST_ORDERED else 1
    width = 2 * (generators + len(sale.allocation) + len(impacts.own))
    width += len(sale.prices) + len(sale.ledger) + 1
    rows = orders * profiles if orders * profiles * width <= MOST_CELLS else 0
    return Memo(np.zeros(1, np.bool_), orders, np.zeros(rows, np.bool_), np.empty((rows, width)))


@step
def key_of(memo: Memo, profile: int, bids: Vector, lots: Vector) -> int:
    order, has_tie = 0, False
    for n in range(len(lots)):
        order *= len(lots) - n
        for later in range(n + 1, len(lots)):
            order += lots[later] < lots[n]
            has_tie |= bids[later] == bids[n]
        if has_tie and memo.orders == 1:
            return NO_KEY
    return profile * memo.orders + (order if has_tie else 0)


@step
def recall_or_keep(memo: Memo, key: int, pipeline: Pipeline, impacts: Impacts) -> None:
    """Put the outcome under this key into the sale; or if there is none yet, keep the sale's."""
    sale, kept, is_known = pipeline.sale, memo.outcomes[key], memo.is_known[key]
    place = _copy(kept, 0, sale.allocation, is_known)
    place = _copy(kept, place, sale.paid, is_known)
    place = _copy(kept, place, sale.payoff, is_known)
    place = _copy(kept, place, sale.prices, is_known)
    place = _copy(kept, place, sale.ledger, is_known)
    place = _copy(kept, place, pipeline.least_cost, is_known)
    place = _copy(kept, place, sale.standing[BID], is_known)
    place = _copy(kept, place, impacts.own, is_known)
    _copy(kept, place, impacts.on_firm, is_known)
    memo.is_known[key] = True


@step
def _copy(kept: Vector, start: int, values: Vector, is_recalled: bool) -> int:
    """Copy to or from the kept outcome, and return the next start."""
    for at in range(len(values)):
        if is_recalled:
            values[at] = kept[start + at]
        else:
            kept[start + at] = values[at]
    return start + len(values)
