"""Kinds of first offer, for generators that state none."""

from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from bidadj.game.parameters import Kind, Number
from bidadj.game.rule.rules import rule_of
from bidadj.game.streams import Streams
from bidadj.game.stretch import Stretch
from bidadj.model.offers import Offers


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
        return rule_of(stretch.market).first_offers(stretch)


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
        rule = rule_of(market)
        low, high = rule.usual_range(stretch)
        if self.low is not None and self.high is not None:
            low, high = np.full_like(low, self.low), np.full_like(high, self.high)
        own = slice(market.book.bidders)
        offers[rule.moved, own] = low[own] + (high - low)[own] * random.uniform(1)[0]
        return offers
