"""Forward contracts and transmission rights, which are settled against the market's prices."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bidadj.model.arrays import Vector
from bidadj.model.payoffs import contract_gain


@dataclass(frozen=True)
class Contract:
    """A contract for differences at one bus. A transmission right is two: a sale and a purchase."""

    firm: int
    bus: int
    quantity: float
    price: float
    share: float = 0.0  # if its quantity is a share of the capacity of some units
    units: tuple[int, ...] = ()

    def at_capacities(self, maximum: Vector) -> "Contract":
        """Return the contract for a period in which the market's units have these maximums."""
        if not self.share:
            return self
        capacity = float(np.maximum(maximum[list(self.units)], 0).sum())
        return replace(self, quantity=self.share * capacity)


@dataclass(frozen=True)
class Portfolio:
    """All of one firm's contracts. It is false if there are none."""

    contracts: tuple[Contract, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.contracts)

    @property
    def buses(self) -> list[int]:
        return [each.bus for each in self.contracts]

    @property
    def quantity(self) -> float:
        """What the firm has sold forward, less what it has bought."""
        return sum(each.quantity for each in self.contracts)

    def gain(self, price_at: Callable[[int], Any]) -> Any:
        """Return what the firm gains. A bus's price may be an array, or a solver's expression."""
        return sum(
            contract_gain(each.quantity, each.price, price_at(each.bus)) for each in self.contracts
        )

    def gain_at_one_price(self, price: Any) -> Any:
        """Return what the firm gains, if all its contracts' buses have this price."""
        return self.gain(lambda _: price)

    def gain_at_prices(self, prices: Vector) -> float:
        """Return what the firm gains at these prices by bus. A bus with no price pays nothing."""
        return float(self.gain(lambda bus: np.nan_to_num(prices[bus])))
