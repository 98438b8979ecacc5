"""Means over the last half of a stretch, in memory that does not grow with its length.

A run may stop at any time, so where its last half begins is not known until the end. Totals are
kept for segments that lengthen as the run does, and the late iterations begin with the first
segment of the last half. If the run ends as planned, that is exactly the middle.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bidadj.analysis.history import second_half
from bidadj.game.block import CONSUMER_FIGURES, Block
from bidadj.model.arrays import Matrix, Vector
from bidadj.model.compiled import compiled

SIGNIFICANT_BITS = 5  # of a segment's start; it is at most a sixteenth as long as all before it
MARKET, ALLOCATION, PAYOFF, LEAST_PAYOFF = range(4)  # the rows of a segment's totals
MARKET_FIGURES = 1 + len(
    CONSUMER_FIGURES
)  # the payment to sellers, then the table's columns for consumers


@dataclass(frozen=True, eq=False)
class Late:
    """Means from iteration `first` to the end."""

    first: int
    payment: float
    consumer_payment: float
    buyers_payment: float
    served: float
    shed: float
    demand_cost: float
    allocation: Vector
    payoff: Vector
    least_payoff: Vector


class LateMeans:
    def __init__(self, first: int, planned_last: int, marks: Iterable[int]) -> None:
        """A segment starts at each of the `marks`."""
        self._first, self._last = first, first - 1
        self._marks = sorted({second_half(first, planned_last), *marks})
        self._segments: dict[int, Matrix] = {}  # by their first iterations
        self._next_start = first

    def add(self, block: Block) -> None:
        table, self._last = block.table, block.last
        self._generators = table.bids.shape[1]
        needed_from = second_half(self._first, block.last)
        self._segments = {at: each for at, each in self._segments.items() if at >= needed_from}
        row = 0
        if not self._segments:
            self._next_start = max(self._next_start, self._start_from(needed_from))
            row = self._next_start - block.first
        while row < len(table.bids):
            if (iteration := block.first + row) == self._next_start:
                self._segments[iteration] = np.zeros((4, max(self._generators, MARKET_FIGURES)))
                self._segments[iteration][LEAST_PAYOFF] = np.inf
                self._next_start = self._start_from(iteration + 1)
            end = min(self._next_start - block.first, len(table.bids))
            totals = next(reversed(self._segments.values()))
            _add_rows(
                totals, table.payment, table.consumers, table.allocation, table.payoff, row, end
            )
            row = end

    def late(self, not_before: int = 1) -> Late:
        """`not_before` is one of the marks. If the run ended before it, the last segment counts."""
        starts = [at for at in self._segments if at >= not_before] or [max(self._segments)]
        totals = np.array([self._segments[at] for at in starts])
        means = totals[:, :LEAST_PAYOFF].sum(axis=0) / (self._last + 1 - starts[0])
        least = totals[:, LEAST_PAYOFF].min(axis=0)
        payment, by_consumers, by_buyers, served, shed, demand_cost = means[
            MARKET, :MARKET_FIGURES
        ].tolist()
        count = self._generators
        return Late(
            first=starts[0],
            payment=payment,
            consumer_payment=by_consumers,
            buyers_payment=by_buyers,
            served=served,
            shed=shed,
            demand_cost=demand_cost,
            allocation=means[ALLOCATION, :count],
            payoff=means[PAYOFF, :count],
            least_payoff=least[:count],
        )

    def _start_from(self, iteration: int) -> int:
        """The first iteration from this one on at which a segment starts."""
        offset = iteration - self._first
        length = 1 << max(0, offset.bit_length() - SIGNIFICANT_BITS)
        regular = self._first + math.ceil(offset / length) * length
        return min([regular, *(mark for mark in self._marks if mark >= iteration)])


@compiled
def _add_rows(
    totals: Matrix,
    payment: Vector,
    consumers: Matrix,
    allocation: Matrix,
    payoff: Matrix,
    first: int,
    end: int,
) -> None:
    """One row after another, so that the length of a block changes no rounding."""
    for row in range(first, end):
        totals[MARKET, 0] += payment[row]
        for figure in range(consumers.shape[1]):
            totals[MARKET, 1 + figure] += consumers[row, figure]
        for n in range(allocation.shape[1]):
            totals[ALLOCATION, n] += allocation[row, n]
            totals[PAYOFF, n] += payoff[row, n]
            totals[LEAST_PAYOFF, n] = min(totals[LEAST_PAYOFF, n], payoff[row, n])
