"""The mean price through a run of any length, in a fixed number of spans."""

import numpy as np

from bidadj.auction.ledger import CONSUMER_PAYMENT, SERVED
from bidadj.game.block import Block
from bidadj.jit.compiling import compiled
from bidadj.model.arrays import Matrix
from bidadj.summary.learning import PricePath

MOST_SPANS = 128


class PriceMeter:
    """When the spans run out, each two become one."""

    def __init__(self) -> None:
        self._width, self._last = 1, 0
        self._totals = np.zeros((MOST_SPANS, 2))  # what was paid, and what was served

    def add(self, block: Block) -> None:
        self._width = _add_rows(self._totals, self._width, block.first, block.table.ledger)
        self._last = block.last

    def path(self) -> PricePath:
        firsts = np.arange(1, self._last + 1, self._width)
        middles = (firsts + np.minimum(firsts + self._width - 1, self._last)) / 2
        paid, served = self._totals[: len(firsts)].T
        prices = np.divide(paid, served, out=np.full_like(paid, np.nan), where=served > 0)
        return PricePath(middles.tolist(), prices.tolist())


@compiled
def _add_rows(totals: Matrix, width: int, first: int, ledger: Matrix) -> int:
    """Add one row after another, so that the length of a block changes no rounding."""
    span, filled = divmod(first - 1, width)
    for row in range(len(ledger)):
        if filled == width:
            span, filled = span + 1, 0
        if span == MOST_SPANS:
            span, width = MOST_SPANS // 2, 2 * width
            for column in range(2):
                for pair in range(span):
                    totals[pair, column] = totals[2 * pair, column] + totals[2 * pair + 1, column]
                for later in range(span, MOST_SPANS):
                    totals[later, column] = 0
        totals[span, 0] += ledger[row, CONSUMER_PAYMENT]
        totals[span, 1] += ledger[row, SERVED]
        filled += 1
    return width
