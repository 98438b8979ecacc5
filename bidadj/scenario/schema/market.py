"""The scenario's keys for the market's rules and its demand curves."""

import math
import re
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)

from bidadj.auction.settlements.nodal import NODAL
from bidadj.auction.settlements.registry import SETTLEMENTS
from bidadj.auction.ties import Ties
from bidadj.game.parameters import (
    NUMBER,
    Name,
    NonNegative,
    Number,
    OrByHour,
    Parameters,
    Positive,
    added_later,
    as_list,
    in_hour,
)
from bidadj.model.costs import require_sizes
from bidadj.model.cutting import MOST_STEPS
from bidadj.model.design import Redispatch
from bidadj.model.formats import FormatName
from bidadj.model.rules import PAPERS_SETTLEMENT, DemandOffer, Rules
from bidadj.scenario.schema.design import MitigationSpec
from bidadj.words import listed, shortened

StepPairs = Annotated[list[tuple[Number, Number]], Field(max_length=MOST_STEPS)]
FORMATS_BY_OTHER_NAMES = {
    "cournot": "quantity",
    "bertrand": "price",
    "sfe": "supply_function",
    "blocks": "steps",
    "bands": "steps",
}


def _not_by_another_name(name: Any) -> Any:
    if ours := FORMATS_BY_OTHER_NAMES.get(str(name).lower()):
        raise ValueError(f"is {name}, which is called {ours} here. Write offers: {ours}")
    return name


def _a_known_settlement(name: Any) -> Any:
    if not isinstance(name, str) or name not in SETTLEMENTS:
        known = listed(map(repr, SETTLEMENTS), len(SETTLEMENTS), "or")
        raise ValueError(f"is {shortened(name)}. Use {known}")
    return name


SettlementName = Annotated[
    str,
    BeforeValidator(_a_known_settlement),
    WithJsonSchema({"enum": list(SETTLEMENTS), "type": "string"}),
]


def _a_price_or_a_file(value: Any, _: Any) -> Any:
    if isinstance(value, str) and re.search("[A-Za-z]", value) and not re.fullmatch(NUMBER, value):
        return value
    return None if value is None else TypeAdapter(Positive).validate_python(value)


ReferencePrice = Annotated[Positive | str | None, WrapValidator(_a_price_or_a_file)]


class MarketSpec(Parameters):
    offers: Annotated[FormatName, BeforeValidator(_not_by_another_name)] = "price"
    """Which of its offer's bid, slope and capacity a generator chooses."""
    steps: int | None = added_later(ge=1, le=MOST_STEPS)
    """Under steps offers: into how many equal steps a quadratic or linear cost is cut."""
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
    reference_price: ReferencePrice = added_later()
    """In place of the optimal price: a number, or a scenario whose competitive prices to take."""
    carbon_price: NonNegative | None = added_later()
    """What generators pay for each unit of their emissions."""
    ties: Ties | None = None
    """How the ISO chooses among equal bids; by default random if anyone plays a strategy."""
    transfer_limits: dict[Name, NonNegative] | None = added_later()
    """Between zones, as in north-south: 450, which holds both ways unless south-north has its own.

    By default it is the sum of the lines' limits.
    """
    redispatch: Redispatch | None = added_later()
    """How a zonal market pays for each change from its sale; by default as_bid."""
    mitigation: MitigationSpec | None = added_later()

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
        if self.rules.format.has_paper_rule or SETTLEMENTS[self.settlement].pays_nodal_prices:
            return self
        if "settlement" in self.model_fields_set:
            raise ValueError(
                f"has {self.offers} offers, which cannot be settled {self.settlement}. "
                "Set market.settlement to nodal, or market.offers to price, steps or price_capacity"
            )
        self.settlement = NODAL.name
        return self

    @model_validator(mode="after")
    def _has_its_reference_above_the_floor(self) -> Self:
        if isinstance(self.reference_price, float) and self.reference_price <= self.price_floor:
            raise ValueError("has a reference_price that is not above price_floor. Raise it")
        return self

    @property
    def rules(self) -> Rules:
        cap = math.inf if self.price_cap is None else self.price_cap
        return Rules(self.settlement, self.price_floor, cap, self.offers)


class DemandSpec(Parameters):
    """price = intercept − slope × quantity; or steps."""

    intercept: OrByHour[Number, Number] | None = None
    """The price at which nothing is bought, or a list with each hour's."""
    slope: OrByHour[Number, Number] | None = None
    """How far the price falls for each unit bought, or a list with each hour's."""
    steps: StepPairs | None = added_later()
    """[size, value] pairs: each size is bought at any price under its value."""

    @model_validator(mode="after")
    def _falls(self) -> Self:
        if self.steps and self.intercept is None and self.slope is None:
            require_sizes(self.steps)
            return self
        if self.steps or self.intercept is None or self.slope is None:
            raise ValueError("needs either an intercept and a slope, or steps")
        if (slope := min(as_list(self.slope))) <= 0:
            shape = "rises" if slope < 0 else "is flat"
            raise ValueError(
                f"{shape}, because price = intercept − slope × quantity and its slope is "
                f"{slope:g}. Make the slope more than 0, or use steps"
            )
        return self

    def offers(self, bus: int, price_floor: float, row: int) -> list[DemandOffer]:
        """A sloping curve runs down to the price floor."""
        if self.intercept is None or self.slope is None:
            return [DemandOffer(bus, value, 0.0, -size, False) for size, value in self.steps or ()]
        intercept, slope = in_hour(self.intercept, row), in_hour(self.slope, row)
        most = max(0.0, (intercept - price_floor) / slope)
        return [DemandOffer(bus, intercept, slope, -most, False)]
