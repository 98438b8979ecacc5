"""How the offers moved late in a stretch: how far, and whether round a cycle."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from bidadj.analysis.meters.history import History, second_half
from bidadj.game.block import Block
from bidadj.model.arrays import Matrix, Vector
from bidadj.model.tolerances import ROUNDING
from bidadj.summary.run import Trend

KEPT_ROWS, KEPT_CELLS = 1 << 14, 1 << 21  # of the latest offers; a longer cycle is not seen
STILL = 1e-6  # of an offer's size: it has not moved
LEAST_REPEAT = 8  # iterations that must repeat, of a cycle that has not yet come round twice
MOST_TRIES = 64  # of periods
STEADY = 0.9  # of an offer's movement in one part of a run: as much in the next is no slowing


@dataclass(frozen=True)
class Path:
    spread: float  # how far the offers of the last quarter are from the last, relative to size
    period: int | None
    drift: Trend | None  # which way some offer keeps moving, with no turn and hardly slowing


class Movement:
    def __init__(self) -> None:
        self.changes = History()
        self._blocks: deque[Block] = deque()

    def add(self, block: Block) -> None:
        blocks = self._blocks
        self.changes.append(block.table.bid_change)
        if block.first == block.stretch.start:
            blocks.clear()
        blocks.append(block)
        while blocks[0].last < self._first_kept():
            blocks.popleft()

    def path(self) -> Path:
        """Say how the offers moved in the latest stretch."""
        last, offers = self._blocks[-1], self._late_offers()
        quarter = last.last + 1 - second_half(second_half(last.stretch.start, last.last), last.last)
        distances = np.abs(offers - offers[-1]).max(axis=1)
        spread = float(distances[-max(2, quarter) :].max())
        return Path(spread, _period(offers, distances), _drift(offers))

    def _first_kept(self) -> int:
        block = self._blocks[-1]
        rows = min(KEPT_ROWS, KEPT_CELLS // block.table.bids.shape[1])
        half = min(second_half(block.stretch.start, block.last), block.last - 1)
        return max(half, block.last + 1 - rows)

    def _late_offers(self) -> Matrix:
        """A row for each iteration, with each number as a fraction of its size."""
        market = self._blocks[-1].stretch.market
        skipped = self._first_kept() - self._blocks[0].first
        units = (
            market.price_unit,
            market.typical_slope,
            market.system.power_unit,
        )
        parts = []
        for name, unit in zip(("bids", "slope", "capacity"), units, strict=True):
            values = np.vstack([getattr(each.table, name) for each in self._blocks])
            values = values[max(0, skipped) :]
            if name == "capacity" and values.size:
                values = np.minimum(values, market.system.capacity[: market.book.bidders])
            parts.append(values / np.maximum(np.abs(values[-1]), unit))
        return np.hstack(parts)


def _period(offers: Matrix, distances: Vector) -> int | None:
    """Return the fewest iterations after which offers that move come back."""
    returns = np.flatnonzero(distances[::-1] <= STILL)
    left = np.argmax(distances[::-1] > 100 * STILL)
    for period in returns[returns > left][:MOST_TRIES].tolist() if left else ():
        seen = min(max(period, LEAST_REPEAT), len(offers) - period)
        earlier = offers[len(offers) - period - seen : len(offers) - period]
        if seen >= LEAST_REPEAT and np.abs(offers[-seen:] - earlier).max() <= STILL:
            return int(period)
    return None


def _drift(offers: Matrix) -> Trend | None:
    """The way of the offer that goes furthest, among those that never turn and do not slow down."""
    middle = (len(offers) - 1) // 2
    moves = np.diff(offers[len(offers) - 1 - 2 * middle :], axis=0)
    earlier, later = moves[:middle].sum(axis=0), moves[middle:].sum(axis=0)
    never_turns = (moves >= 0).all(axis=0) | (moves <= 0).all(axis=0)
    is_steady = (np.abs(earlier) > ROUNDING) & (np.abs(later) >= STEADY * np.abs(earlier))
    if not (drifts := later[never_turns & is_steady]).size:
        return None
    return "rising" if drifts[np.abs(drifts).argmax()] > 0 else "falling"
