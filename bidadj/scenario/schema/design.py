"""The scenario's keys for zones, contracts and mitigation."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, WrapValidator, model_validator

from bidadj.game.parameters import (
    LARGEST,
    Name,
    Names,
    NonNegative,
    Number,
    Parameters,
    added_later,
)
from bidadj.model.design import Mitigation, Threshold
from bidadj.words import shortened

AREAS = "areas"


def _areas_or_lists(value: Any, _: Any) -> Any:
    """Validate only the form that was written, so that a mistake gets one message."""
    if value is None or value == AREAS:
        return value
    if not isinstance(value, dict):
        what = shortened(value) if isinstance(value, str) else "no mapping"
        raise ValueError(f"is {what}. Write areas, or {{north: [1, 2], south: [3]}}")
    return TypeAdapter(dict[Name, Names], config=Parameters.model_config).validate_python(value)


ZonesSpec = Annotated[dict[Name, Names] | Literal["areas"] | None, WrapValidator(_areas_or_lists)]


class ThresholdSpec(Parameters):
    """The lesser of factor × a price, and that price + amount."""

    factor: float | None = Field(None, ge=1, le=LARGEST)
    """Times the price."""
    amount: NonNegative | None = None
    """Over the price."""

    @model_validator(mode="after")
    def _has_one(self) -> Self:
        if self.factor is None and self.amount is None:
            raise ValueError("needs a factor, an amount, or both, as in {factor: 4, amount: 100}")
        return self

    @property
    def threshold(self) -> Threshold:
        return Threshold(
            *(math.inf if each is None else each for each in (self.factor, self.amount))
        )


class MitigationSpec(Parameters):
    pivotal: int | None = Field(None, ge=1, le=1000)
    """Screen only firms that are pivotal, alone or with so many in all; by default everyone."""
    conduct: ThresholdSpec
    """An offer fails above this threshold over its true cost."""
    impact: ThresholdSpec | None = None
    """It is replaced by that cost if it lifts its bus's price as far; by default always."""

    @property
    def mitigation(self) -> Mitigation:
        impact = self.impact.threshold if self.impact else None
        return Mitigation(self.conduct.threshold, impact, self.pivotal)


class ContractSpec(Parameters):
    """The firm's payoff gains quantity × (price − the market's price at the bus).

    A transmission right gains quantity × (the price at `to` − that at `from` − its own price).
    """

    quantity: Number | None = None
    """What it has sold forward, or the size of the right."""
    share: float | None = Field(None, ge=0, le=1)
    """In place of a quantity: a share of the firm's capacity, in each row of any profile."""
    price: Number | None = None
    """The price that was agreed. That of a right is 0 by default."""
    bus: Name | None = None
    """Where it is settled; by default where the firm's generators stand."""
    source: Name | None = added_later(alias="from")
    """The bus at which a transmission right starts."""
    target: Name | None = added_later(alias="to")
    """The bus at which it ends."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.quantity is None) == (self.share is None):
            raise ValueError(
                "needs either a quantity or a share. Give one, and set the other to null"
            )
        if self.source is None and self.target is None:
            if self.price is None:
                raise ValueError("has no price. Add the one that was agreed")
        elif self.source == self.target:
            raise ValueError("runs from a bus to itself, so it would pay nothing. Change one end")
        elif self.source is None or self.target is None:
            raise ValueError("is a transmission right, so it needs two buses. Give from and to")
        elif self.bus is not None:
            raise ValueError("has a bus, and also from and to. Keep one or the other")
        return self


def _one_or_several(value: Any, _: Any) -> Any:
    """Validate only the form that was written, so that a mistake gets one message."""
    if isinstance(value, list | tuple):
        return TypeAdapter(list[ContractSpec]).validate_python(value)
    return None if value is None else ContractSpec.model_validate(value)


FirmContracts = Annotated[ContractSpec | list[ContractSpec] | None, WrapValidator(_one_or_several)]
