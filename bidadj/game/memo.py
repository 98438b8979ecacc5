"""Clearings kept by the learners' choices, so that a profile is cleared only once.

That needs a fixed market in which no other offer moves. A tie is kept for each order of the lots.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bidadj.game.learning import Learning
from bidadj.model.arrays import Mask, Matrix, Vector
from bidadj.model.compiled import step
from bidadj.settlement.sale import Sale

MOST_CELLS = 1 << 23
MOST_ORDERED = 4  # generators; with more, a tie is cleared each time
NO_KEY = -1


class Memo(NamedTuple):
    is_on: Mask  # one flag
    orders: int  # of the lots, for each profile
    is_known: Mask
    clearings: Matrix


def new_memo(learning: Learning, sale: Sale, has_lots: bool) -> Memo:
    """It has no rows if the profiles are too many."""
    generators = len(learning.agent_of)
    orders = math.factorial(generators) if has_lots and generators <= MOST_ORDERED else 1
    rows = orders * math.prod(learning.minds.agents["choices"].tolist())
    width = 2 * len(sale.allocation) + len(sale.prices) + 2 * generators
    if rows * width > MOST_CELLS:
        rows = 0
    return Memo(np.zeros(1, np.bool_), orders, np.zeros(rows, np.bool_), np.empty((rows, width)))


@step
def key_of(memo: Memo, learning: Learning, bids: Vector, lots: Vector) -> int:
    if not (memo.is_on[0] and len(memo.is_known)):
        return NO_KEY
    agents, profile, order, has_tie = learning.minds.agents, 0, 0, False
    for a in range(len(agents)):
        profile = profile * agents[a].choices + agents[a].choice
    for n in range(len(lots)):
        order *= len(lots) - n
        for later in range(n + 1, len(lots)):
            order += lots[later] < lots[n]
            has_tie |= bids[later] == bids[n]
        if has_tie and memo.orders == 1:
            return NO_KEY
    return profile * memo.orders + (order if has_tie else 0)


@step
def exchange(memo: Memo, key: int, sale: Sale, impacts: Any) -> None:
    """Recall the clearing under this key; or if there is none yet, keep the one in the sale."""
    kept, is_known = memo.clearings[key], memo.is_known[key]
    at = _copy(kept, 0, sale.allocation, is_known)
    at = _copy(kept, at, sale.first_allocation, is_known)
    at = _copy(kept, at, sale.prices, is_known)
    if impacts is not None:
        _copy(kept, _copy(kept, at, impacts.own, is_known), impacts.on_firm, is_known)
    memo.is_known[key] = True


@step
def _copy(kept: Vector, start: int, values: Vector, is_recalled: bool) -> int:
    """Return the next start."""
    for at in range(len(values)):
        if is_recalled:
            values[at] = kept[start + at]
        else:
            kept[start + at] = values[at]
    return start + len(values)
