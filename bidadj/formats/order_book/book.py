"""An order book as arrays, with the offers of each time side by side."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bidadj.formats.times.periods import Periods
from bidadj.model.arrays import Indices, Mask, Vector

MOST_MEGABYTES = 4096
MOST_ROWS = 150_000_000
UNNAMED = "sellers"  # the unit of the offers that name neither a unit nor a firm


@dataclass(frozen=True)
class Bidder:
    """Whose an offer is. What the file does not say is empty."""

    unit: str
    firm: str
    bus: str


@dataclass(frozen=True, eq=False)
class OrderBook:
    periods: Periods
    ends: Indices  # of each period's offers, after a 0 for the start of the first
    is_sell: Mask  # by offer, as are the next three
    quantity: Vector
    price: Vector
    bidder: NDArray[np.int32]  # a position among the `bidders`
    bidders: list[Bidder]

    def offers_of(self, row: int) -> slice:
        return slice(self.ends[row], self.ends[row + 1])
