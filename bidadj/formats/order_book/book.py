"""An order book as arrays, with the offers of each time side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bidadj.formats.times.periods import Periods
from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.model.tolerances import LONG_SUM

MOST_MEGABYTES = 4096
MOST_ROWS = 150_000_000
UNNAMED = "sellers"  # the unit of the offers that name neither a unit nor a firm


@dataclass(frozen=True)
class Bidder:
    """Whose an offer is. What the file does not say is empty."""

    unit: str
    firm: str
    bus: str


class Orders(NamedTuple):
    """Offers to sell and bids to buy. A sloped one's prices run from `price` up by its `rise`."""

    is_sell: Mask
    quantity: Vector
    price: Vector
    rise: Vector | None = None  # if any may slope
    cost: Vector | None = None  # the seller's true one, if the book gives it

    @classmethod
    def joined(cls, parts: Sequence["Orders"]) -> "Orders":
        arrays: list[Any] = [*zip(*parts, strict=True)]
        return cls._make(None if each[0] is None else np.concatenate(each) for each in arrays)

    def only(self, which: Indices | Mask | slice) -> "Orders":
        arrays: list[Any] = [*self]
        return Orders._make(None if each is None else each[which] for each in arrays)

    @property
    def rises(self) -> Vector:
        return np.zeros(len(self.price)) if self.rise is None else self.rise

    def keenest_first(self, whose: NDArray[np.integer]) -> Indices:
        """Return each group's orders as the ISO takes them. Of equal ones, the cheaper is first."""
        price = np.where(self.is_sell, self.price, -self.price - self.rises)
        later = [each for each in (self.cost, self.rise) if each is not None]
        return np.lexsort((*later, price, whose))

    def filled(self, whose: NDArray[np.integer], amounts: Vector) -> Vector:
        """Return how much of each order is taken, if its group's amount takes them in turn.

        The groups stand side by side, and `amounts` has the group's for each order.
        """
        sizes, is_first = self.quantity, np.diff(whose, prepend=-1) != 0
        firsts, group = np.flatnonzero(is_first), is_first.cumsum() - 1
        steps = sizes.copy()
        if len(firsts) > 1:  # each group starts again from 0, so that no sum is long
            steps[firsts[1:]] -= np.add.reduceat(sizes, firsts)[:-1]
        before = steps.cumsum() - sizes
        room = amounts - (before - before[firsts][group])
        dust = LONG_SUM * (np.abs(before) + sizes)
        return np.where(room >= sizes - dust, sizes, np.where(room > dust, room, 0.0))

    def cut_to(self, sizes: Vector) -> "Orders":
        """Return the orders with only their keenest parts, of these sizes."""
        if self.rise is None:
            return self._replace(quantity=sizes)
        rise = self.rise * np.divide(sizes, self.quantity, out=0 * sizes, where=sizes > 0)
        price = np.where(self.is_sell, self.price, self.price + self.rise - rise)
        return self._replace(quantity=sizes, price=price, rise=rise)


@dataclass(frozen=True, eq=False)
class OrderBook:
    periods: Periods
    ends: Indices  # of each period's offers, after a 0 for the start of the first
    orders: Orders
    bidder: NDArray[np.int32]  # of each order: a position among the `bidders`
    bidders: list[Bidder]
    lacking_cost: str | None  # the fault in its column of costs, for a study that needs them
    place_of: Callable[[int], str]  # where in the file a bidder first comes

    def offers_of(self, row: int) -> slice:
        return slice(self.ends[row], self.ends[row + 1])
