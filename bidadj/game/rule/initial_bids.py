"""Kinds of first offer, for generators that state none."""

from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from bidadj.game.parameters import Kind, Number
from bidadj.game.streams import Streams
from bidadj.game.stretch import Stretch
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers


class InitialBids(Kind):
    kinds: ClassVar[dict[str, Any]] = {}

    @abstractmethod
    def offers(self, stretch: Stretch, random: Streams) -> Offers:
        """Return each column's first offer, before it is held to the format."""


class AtCapacity(InitialBids):
    """Each generator's marginal cost at its maximum, or at the whole load if that is less.

    Where the rule moves a quantity or a slope, the truthful one.
    """

    kind = "capacity"

    def offers(self, stretch: Stretch, random: Streams) -> Offers:
        market = stretch.market
        if not market.rules.format.has_paper_rule:
            return stretch.truthful_offers
        return market.flat_offers(market.marginal_at_capacity)


class RandomBids(InitialBids):
    """Uniform; by default from marginal cost at the minimum to twice that at capacity.

    Where the rule moves a quantity or a slope, that is what is drawn.
    """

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

    def offers(self, stretch: Stretch, random: Streams) -> Offers:
        market, offers = stretch.market, stretch.truthful_offers.copy()
        number, system = market.rules.format.moved, market.system
        low, high = {
            BID: (market.costs.marginal_above(system.minimum), 2 * market.marginal_at_capacity),
            SLOPE: (offers[SLOPE], 2 * offers[SLOPE] + market.typical_slope),
            CAPACITY: (system.reachable_minimum, system.capacity),
        }[number]
        if self.low is not None and self.high is not None:
            low, high = np.full_like(low, self.low), np.full_like(high, self.high)
        own = slice(market.book.bidders)
        offers[number, own] = low[own] + (high - low)[own] * random.uniform(1)[0]
        return offers
