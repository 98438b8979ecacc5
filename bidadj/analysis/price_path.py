"""The mean price through a run of any length, in a fixed number of spans."""

import numpy as np

from bidadj.game.block import CONSUMER_PAYMENT, Block
from bidadj.summary.learning import PricePath

MOST_SPANS = 128


class PriceMeter:
    """When the spans run out, each two become one."""

    def __init__(self) -> None:
        self._width, self._last = 1, 0
        self._totals = np.zeros((MOST_SPANS, 2))  # what was paid, and what was served

    def add(self, block: Block) -> None:
        while block.last > self._width * MOST_SPANS:
            pairs = self._totals.reshape(-1, 2, 2).sum(axis=1)
            self._width, self._totals = 2 * self._width, np.vstack([pairs, 0 * pairs])
        spans = np.arange((block.first - 1) // self._width, (block.last - 1) // self._width + 1)
        starts = np.maximum(0, spans * self._width + 1 - block.first)
        table = block.table
        self._totals[spans, 0] += np.add.reduceat(table.consumers[:, CONSUMER_PAYMENT], starts)
        self._totals[spans, 1] += np.add.reduceat(
            table.allocation.ravel(), starts * table.bids.shape[1]
        )
        self._last = block.last

    def path(self) -> PricePath:
        firsts = np.arange(1, self._last + 1, self._width)
        middles = (firsts + np.minimum(firsts + self._width - 1, self._last)) / 2
        paid, served = self._totals[: len(firsts)].T
        prices = np.divide(paid, served, out=np.full_like(paid, np.nan), where=served > 0)
        return PricePath(middles.tolist(), prices.tolist())
