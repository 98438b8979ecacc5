"""What the loop yields."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from bidadj.auction.ledger import GENERATOR_REVENUE
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Mask, Matrix, Vector
from bidadj.model.offers import CAPACITY, SLOPE, Offers


class IterationTable(NamedTuple):
    """A row an iteration. A disturbance is noise + feedback · (b − b*); either may be empty.

    `lots` break the ISO's ties, and have no columns if it goes by the list.
    """

    bids: Matrix
    slope: Matrix  # these two have no columns under the price format
    capacity: Matrix
    allocation: Matrix
    price: Matrix  # of each generator's bus; it has no columns unless they are wanted
    revenue: Matrix
    desired: Matrix
    payoff: Matrix
    stepsize: Matrix
    noise: Matrix
    feedback: Matrix
    lots: Matrix
    distance: Vector
    gap: Vector
    bid_change: Vector
    ledger: Matrix  # each sale's row of accounts

    @property
    def payment(self) -> Vector:
        """What the sellers get."""
        return self.ledger[:, GENERATOR_REVENUE]


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive iterations of one stretch. `loads` and `unserved` are empty without noise."""

    first: int
    stretch: Stretch
    table: IterationTable
    loads: Matrix
    unserved: Mask
    stop_reason: str | None
    handed_over: int = 0  # clearings that the engine left to HiGHS

    @property
    def last(self) -> int:
        return self.first + len(self.table.bids) - 1

    def offers(self, row: int) -> Offers:
        """Return the offers of all the book's columns in one iteration."""
        table, own = self.table, slice(self.table.bids.shape[1])
        offers = self.stretch.market.flat_offers(table.bids[row])
        if table.slope.size:
            offers[SLOPE, own], offers[CAPACITY, own] = table.slope[row], table.capacity[row]
        return offers

    def split(self, rows: int) -> tuple["Block", "Block | None"]:
        """Return the first rows, and any others."""
        if rows >= len(self.table.bids):
            return self, None
        first = replace(self._part(0, rows, None), handed_over=self.handed_over)
        return first, self._part(rows, None, self.stop_reason)

    def _part(self, start: int, end: int | None, stop_reason: str | None) -> "Block":
        table = IterationTable(*(column[start:end] for column in self.table))
        drawn = self.loads[start:end], self.unserved[start:end]
        return Block(self.first + start, self.stretch, table, *drawn, stop_reason)
