"""The scenario's keys for the market's rules and its demand curves."""

import math
from typing import TYPE_CHECKING, Literal, Self

from pydantic import model_validator

from bidadj.auction.settlements.nodal import NODAL
from bidadj.auction.settlements.registry import SETTLEMENTS
from bidadj.auction.ties import Ties
from bidadj.game.parameters import Number, Parameters, Positive
from bidadj.model.formats import FormatName
from bidadj.model.rules import PAPERS_SETTLEMENT, Rules

if TYPE_CHECKING:
    SettlementName = str
else:
    SettlementName = Literal[tuple(SETTLEMENTS)]


class MarketSpec(Parameters):
    offers: FormatName = "price"
    """Which of its offer's bid, slope and capacity a generator chooses."""
    settlement: SettlementName = PAPERS_SETTLEMENT
    """Who is paid what for an allocation; nodal by default, if the format takes no other."""
    price_cap: Number | None = None
    """No bid is higher."""
    price_floor: Number = 0
    """No bid is lower. It may be negative."""
    lost_load: Positive | None = None
    """The price at which fixed load is shed; by default never."""
    elasticity: Positive | None = None
    """Each load becomes a demand curve of this elasticity, through its load and optimal price."""
    ties: Ties | None = None
    """How the ISO chooses among equal bids; by default random if anyone plays a strategy."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.price_cap is not None and self.price_floor > self.price_cap:
            raise ValueError(
                f"has price_floor {self.price_floor:g} above price_cap {self.price_cap:g}. "
                "Lower the floor, or raise the cap"
            )
        return self

    @model_validator(mode="after")
    def _is_settled_as_its_format_needs(self) -> Self:
        if self.rules.format.has_paper_rule or self.settlement == NODAL.name:
            return self
        if "settlement" in self.model_fields_set:
            raise ValueError(
                f"has {self.offers} offers, which cannot be settled {self.settlement}. "
                "Set market.settlement to nodal, or market.offers to price or price_capacity"
            )
        self.settlement = NODAL.name
        return self

    @property
    def rules(self) -> Rules:
        cap = math.inf if self.price_cap is None else self.price_cap
        return Rules(self.settlement, self.price_floor, cap, self.offers)


class DemandSpec(Parameters):
    """price = intercept − slope × quantity."""

    intercept: Number
    """The price at which nothing is bought."""
    slope: Number
    """How far the price falls for each unit bought."""

    @model_validator(mode="after")
    def _falls(self) -> Self:
        if self.slope <= 0:
            shape = "rises" if self.slope < 0 else "is flat"
            raise ValueError(
                f"{shape}, because price = intercept − slope × quantity and its slope is "
                f"{self.slope:g}. Make the slope more than 0"
            )
        return self
