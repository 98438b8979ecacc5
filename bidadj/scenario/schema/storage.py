"""The keys of stores, and of the windows in which linked periods are cleared."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator
from pydantic_core import ValidationError

from bidadj.game.parameters import (
    Name,
    NonNegative,
    Number,
    OrByHour,
    OrInParts,
    Parameters,
    Positive,
    added_later,
)
from bidadj.scenario.schema.grid import Limit
from bidadj.words import shortened

LEAST_EFFICIENCY = 1e-3
Efficiency = Annotated[float, Field(ge=LEAST_EFFICIENCY, le=1)]


def _an_ending(value: Any, as_usual: ValidatorFunctionWrapHandler) -> Any:
    try:
        return as_usual(value)
    except ValidationError:
        mend = "Write free, initial, cyclic, or a level of 0 or more"
        raise ValueError(f"is {shortened(value)}. {mend}") from None


Ending = Annotated[Literal["free", "initial", "cyclic"] | NonNegative, WrapValidator(_an_ending)]


class PowerSpec(Parameters):
    charge: NonNegative
    """The most that it can take from the grid."""
    discharge: NonNegative
    """The most that it can give to the grid."""


class EfficiencySpec(Parameters):
    charge: Efficiency
    """The share of what it takes from the grid that is stored."""
    discharge: Efficiency
    """The share of what leaves the store that reaches the grid."""


class StoreSpec(Parameters):
    name: Name | None = None
    """By default s1, s2, … by position."""
    bus: Name
    """Where it stands."""
    power: OrInParts[NonNegative, PowerSpec]
    """The most that it can charge or discharge, at the grid; or {charge, discharge}."""
    energy: Limit
    """The most that it can hold."""
    efficiency: OrInParts[Efficiency, EfficiencySpec] = 1
    """Of a round trip, of which each way gets the square root; or {charge, discharge}."""
    initial: NonNegative = 0
    """Its level before the first period."""
    final: Ending = "free"
    """Its level after the last period of all. Under cyclic, the ISO chooses both levels alike."""
    inflow: OrByHour[NonNegative, NonNegative] = 0
    """The energy that flows in in an hour, or a list with each hour's. It may be spilt."""
    schedule: list[Number] | None = added_later(min_length=1)
    """Its output in each period, if the ISO may not choose that. A charge is negative."""

    @model_validator(mode="after")
    def _holds_its_levels(self) -> Self:
        for key, level in (("an initial", self.initial), ("a final", self.final)):
            if not isinstance(level, str) and level > self.energy:
                raise ValueError(
                    f"has {key} level of {level:g}, above its energy of {self.energy:g}. "
                    "Lower the level, or raise the energy"
                )
        if self.final == "cyclic" and self.initial:
            raise ValueError(
                "has an initial level, but under final: cyclic the ISO chooses that. Remove it, "
                "or write final: initial"
            )
        return self

    @property
    def powers(self) -> tuple[float, float]:
        """Those of charging and of discharging. A store that holds nothing cannot charge."""
        power = self.power
        if not isinstance(power, PowerSpec):
            power = PowerSpec(charge=power, discharge=power)
        return power.charge if self.energy else 0.0, power.discharge

    @property
    def efficiencies(self) -> tuple[float, float]:
        if isinstance(self.efficiency, EfficiencySpec):
            return self.efficiency.charge, self.efficiency.discharge
        return math.sqrt(self.efficiency), math.sqrt(self.efficiency)

    @property
    def levels(self) -> tuple[float, float]:
        """The first and the last, each of which is NaN if the ISO chooses it."""
        if self.final == "cyclic":
            return math.nan, math.nan
        if self.final == "free":
            return self.initial, math.nan
        return self.initial, self.initial if self.final == "initial" else self.final


class HorizonSpec(Parameters):
    hours: Positive = 24
    """The length of each window: the hours that are cleared together."""
    look_ahead: NonNegative = 24
    """The further hours that each window sees. The next window clears them again."""
