"""The formats of offer. Each says what a generator chooses, and what follows from that."""

from typing import ClassVar, Literal

import numpy as np

from bidadj.model.arrays import Vector
from bidadj.model.costs import Costs
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers

FormatName = Literal["price", "steps", "price_capacity", "quantity", "supply_function", "free"]


class Format:
    name: ClassVar[FormatName]
    chosen: ClassVar[tuple[int, ...]]  # the numbers of an offer; the rule moves the first

    @property
    def moved(self) -> int:
        return self.chosen[0]

    @property
    def has_paper_rule(self) -> bool:
        """If not, the rule moves a quantity or a slope by what the ISO says of price impacts."""
        return self.moved == BID

    @property
    def is_price_only(self) -> bool:
        """Only then is the place that the rule leads to known beforehand: the competitive bids."""
        return self.chosen == (BID,)

    @property
    def needs_flexible_demand(self) -> bool:
        """Whether the rule or a default grid may offer too little for a fixed load."""
        return CAPACITY in self.default_axes

    @property
    def default_axes(self) -> tuple[int, ...]:
        """The numbers that a learner with no grid chooses."""
        return self.chosen if self.has_paper_rule else (self.moved,)

    def fixed(self, costs: Costs, price_floor: float, maximum: Vector) -> dict[int, Vector]:
        """Return the values of each number of an offer that is not chosen."""
        bids = self._fixed_bids(costs, price_floor)
        numbers = {BID: bids, SLOPE: np.zeros_like(maximum), CAPACITY: maximum}
        return {number: each for number, each in numbers.items() if number not in self.chosen}

    def _fixed_bids(self, costs: Costs, price_floor: float) -> Vector:
        return costs.linear

    def truthful(self, costs: Costs, flat: Offers, dispatch: Vector, capacity: Vector) -> Offers:
        """The offers nearest to true costs.

        `flat` asks each marginal cost at the optimal `dispatch`, for the whole maximum.
        """
        return flat


class Price(Format):
    name = "price"
    chosen = (BID,)


class Steps(Format):
    """A price for each step of a unit's range. `cutting.py` gives each step a column of its own."""

    name = "steps"
    chosen = (BID,)


class PriceAndCapacity(Format):
    name = "price_capacity"
    chosen = (BID, CAPACITY)


class Quantity(Format):
    name = "quantity"
    chosen = (CAPACITY,)

    def _fixed_bids(self, costs: Costs, price_floor: float) -> Vector:
        return np.full(len(costs.quadratic), float(price_floor))

    def truthful(self, costs: Costs, flat: Offers, dispatch: Vector, capacity: Vector) -> Offers:
        return np.array([flat[BID], flat[SLOPE], dispatch])


class SupplyFunction(Format):
    name: ClassVar[FormatName] = "supply_function"
    chosen: ClassVar[tuple[int, ...]] = (SLOPE,)

    def truthful(self, costs: Costs, flat: Offers, dispatch: Vector, capacity: Vector) -> Offers:
        """A piecewise cost's line runs from its first marginal cost to that at its capacity."""
        own_c, slopes = costs.linear, 2 * costs.quadratic
        is_piecewise = costs.is_piecewise & (capacity > 0)
        np.divide(costs.marginal_below(capacity) - own_c, capacity, out=slopes, where=is_piecewise)
        return np.array([own_c, slopes, flat[CAPACITY]])


class Free(SupplyFunction):
    name = "free"
    chosen = (SLOPE, BID, CAPACITY)


FORMATS: dict[str, Format] = {
    each.name: each
    for each in (Price(), Steps(), PriceAndCapacity(), Quantity(), SupplyFunction(), Free())
}
