"""Kinds of first bid, for generators that state none."""

from abc import abstractmethod
from typing import Any, ClassVar, Self

from pydantic import model_validator

from bidadj.game.parameters import Kind, Number
from bidadj.game.streams import Streams
from bidadj.model.arrays import Vector
from bidadj.model.market import Market


class InitialBids(Kind):
    kinds: ClassVar[dict[str, Any]] = {}

    @abstractmethod
    def bids(self, market: Market, random: Streams) -> Vector:
        """A bid for each generator."""


class AtCapacity(InitialBids):
    """Each generator's marginal cost at its maximum, or at the whole load if that is less."""

    kind = "capacity"

    def bids(self, market: Market, random: Streams) -> Vector:
        return market.rules.allowed(market.marginal_at_capacity)


class RandomBids(InitialBids):
    """Uniform; by default from marginal cost at the minimum to twice that at capacity."""

    kind = "random"
    low: Number | None = None
    """The least bid."""
    high: Number | None = None
    """The greatest bid."""

    @model_validator(mode="after")
    def _is_an_interval(self) -> Self:
        if (self.low is None) != (self.high is None) or (self.low or 0) > (self.high or 0):
            raise ValueError("needs both low and high, with low ≤ high, or neither")
        return self

    def bids(self, market: Market, random: Streams) -> Vector:
        low = market.costs.marginal_above(market.system.minimum) if self.low is None else self.low
        high = 2 * market.marginal_at_capacity if self.high is None else self.high
        return market.rules.allowed(low + (high - low) * random.uniform(1)[0])
