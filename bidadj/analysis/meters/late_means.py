"""Means over the last half of a stretch, in memory that does not grow with its length.

A run may stop at any time, so where its last half begins is not known until the end. Totals are
kept for segments that lengthen as the run does, and the late iterations begin with the first
segment of the last half. If the run ends as planned, that is exactly the middle.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bidadj.analysis.meters.history import second_half
from bidadj.auction.ledger import Ledger
from bidadj.auction.settlements.registry import settlement_of
from bidadj.game.block import Block
from bidadj.jit.compiling import compiled
from bidadj.model.arrays import Matrix, Vector

SIGNIFICANT_BITS = 5  # of a segment's start; it is at most a sixteenth as long as all before it
# The rows of a segment's totals: sums, then least values, and then greatest values.
ROWS = range(7)
LEDGER, ALLOCATION, PAYOFF, LEAST_PAYOFF, LEAST_BID, GREATEST_PAYOFF, GREATEST_BID = ROWS


@dataclass(frozen=True, eq=False)
class Late:
    """The means from iteration `first` to the end, and each bidder's extremes of payoff."""

    first: int
    ledger: Ledger
    least_payoff: Vector
    greatest_payoff: Vector


class LateMeans:
    def __init__(self, first: int, planned_last: int, marks: Iterable[int]) -> None:
        """A segment starts at each of the `marks`."""
        self._first, self._last = first, first - 1
        self._marks = sorted({second_half(first, planned_last), *marks})
        self._segments: dict[int, Matrix] = {}  # by their first iterations
        self._next_start = first

    def add(self, block: Block) -> None:
        table, self._last = block.table, block.last
        self._market = block.stretch.market
        width = max(table.bids.shape[1], table.ledger.shape[1])
        needed_from = second_half(self._first, block.last)
        self._segments = {at: each for at, each in self._segments.items() if at >= needed_from}
        row = 0
        if not self._segments:
            self._next_start = max(self._next_start, self._start_from(needed_from))
            row = self._next_start - block.first
        while row < len(table.bids):
            if (iteration := block.first + row) == self._next_start:
                self._segments[iteration] = np.zeros((len(ROWS), width))
                self._segments[iteration][LEAST_PAYOFF:GREATEST_PAYOFF] = np.inf
                self._segments[iteration][GREATEST_PAYOFF:] = -np.inf
                self._next_start = self._start_from(iteration + 1)
            end = min(self._next_start - block.first, len(table.bids))
            totals = next(reversed(self._segments.values()))
            _add_rows(totals, table.ledger, table.bids, table.allocation, table.payoff, row, end)
            row = end

    def late(self, not_before: int = 1) -> Late:
        """Begin no sooner than one of the marks. If the run ended before, take the last segment."""
        (first, totals), market = self._since(not_before), self._market
        means, count = (
            totals[:, :LEAST_PAYOFF].sum(axis=0) / (self._last + 1 - first),
            market.book.bidders,
        )
        return Late(
            first=first,
            ledger=Ledger.of(market, settlement_of(market), *means),
            least_payoff=totals[:, LEAST_PAYOFF, :count].min(axis=0),
            greatest_payoff=totals[:, GREATEST_PAYOFF, :count].max(axis=0),
        )

    def range_of_bids(self, not_before: int) -> tuple[Vector, Vector]:
        """Return each bidder's least and greatest bid, from the first segment so late."""
        totals = self._since(not_before)[1][:, :, : self._market.book.bidders]
        return totals[:, LEAST_BID].min(axis=0), totals[:, GREATEST_BID].max(axis=0)

    def _since(self, not_before: int) -> tuple[int, NDArray[np.float64]]:
        starts = [at for at in self._segments if at >= not_before] or [max(self._segments)]
        return starts[0], np.array([self._segments[at] for at in starts])

    def _start_from(self, iteration: int) -> int:
        """Return the first iteration from this one on at which a segment starts."""
        offset = iteration - self._first
        length = 1 << max(0, offset.bit_length() - SIGNIFICANT_BITS)
        regular = self._first + math.ceil(offset / length) * length
        return min([regular, *(mark for mark in self._marks if mark >= iteration)])


@compiled
def _add_rows(
    totals: Matrix,
    ledger: Matrix,
    bids: Matrix,
    allocation: Matrix,
    payoff: Matrix,
    first: int,
    end: int,
) -> None:
    """Add one row after another, so that the length of a block changes no rounding."""
    for row in range(first, end):
        for account in range(ledger.shape[1]):
            totals[LEDGER, account] += ledger[row, account]
        for n in range(allocation.shape[1]):
            totals[ALLOCATION, n] += allocation[row, n]
            totals[PAYOFF, n] += payoff[row, n]
            totals[LEAST_PAYOFF, n] = min(totals[LEAST_PAYOFF, n], payoff[row, n])
            totals[GREATEST_PAYOFF, n] = max(totals[GREATEST_PAYOFF, n], payoff[row, n])
            totals[LEAST_BID, n] = min(totals[LEAST_BID, n], bids[row, n])
            totals[GREATEST_BID, n] = max(totals[GREATEST_BID, n], bids[row, n])
