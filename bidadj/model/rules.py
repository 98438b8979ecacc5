"""The market's rules, and the offers that the ISO makes on the consumers' behalf."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bidadj.model.arrays import EqualByValue, Indices, Mask, Vector
from bidadj.model.costs import Costs
from bidadj.model.formats import FORMATS, Format, FormatName

PAPERS_SETTLEMENT = "pay_as_bid"


@dataclass(frozen=True)
class Rules:
    """The defaults are the paper's market."""

    settlement: str = PAPERS_SETTLEMENT  # a name in `auction.settlements`
    price_floor: float = 0.0
    price_cap: float = math.inf
    offers: FormatName = "price"

    @property
    def format(self) -> Format:
        return FORMATS[self.offers]

    def allowed(self, bids: Vector) -> Vector:
        return np.clip(bids, self.price_floor, self.price_cap)


@dataclass(frozen=True)
class DemandOffer:
    """Asks bid + slope · x for the xth unit of output. Negative output is consumption.

    If it `sheds`, its maximum is its bus's load, whatever that is at the time; with no slope, it is
    then lost load. Any other offer with no slope is a step of demand.
    """

    bus: int
    bid: float
    slope: float
    minimum: float
    sheds: bool


@dataclass(frozen=True, eq=False)
class Demand(EqualByValue):
    """Demand curves and lost load, which are truthful. Each array has a value for each offer."""

    buses: Indices
    bids: Vector
    slopes: Vector
    minimum: Vector
    sheds: Mask

    @classmethod
    def of(cls, offers: list[DemandOffer]) -> Self:
        return cls(
            np.array([each.bus for each in offers], dtype=np.int64),
            np.array([each.bid for each in offers], dtype=float),
            np.array([each.slope for each in offers], dtype=float),
            np.array([each.minimum for each in offers], dtype=float),
            np.array([each.sheds for each in offers], dtype=bool),
        )

    @classmethod
    def joined(cls, several: list["Demand"]) -> Self:
        return cls(*map(np.concatenate, zip(*(each._arrays for each in several), strict=True)))

    def followed_by(self, others: "Demand") -> "Demand":
        return Demand.joined([self, others]) if others.buses.size else self

    def only(self, which: Mask) -> "Demand":
        return Demand(*(each[which] for each in self._arrays))

    @property
    def _arrays(self) -> tuple[Any, ...]:
        return self.buses, self.bids, self.slopes, self.minimum, self.sheds

    @property
    def costs(self) -> Costs:
        return Costs.of_offers(self.bids, self.slopes)

    @property
    def is_lost_load(self) -> Mask:
        return self.sheds & (self.slopes == 0)

    @property
    def is_curve(self) -> Mask:
        """Whether each offer is a sloping curve or a step of demand."""
        return (self.slopes > 0) | (self.minimum < 0)


NO_DEMAND = Demand.of([])
