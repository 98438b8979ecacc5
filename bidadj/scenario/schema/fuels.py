"""The scenario's keys for fuels, heat rates and emissions."""

from typing import Self

from pydantic import model_validator

from bidadj.game.parameters import LARGEST, Name, NonNegative, Number, Parameters, added_later


class FuelSpec(Parameters):
    price: Number | None = None
    """Of a unit of fuel. With none, a generator's own cost must include its fuel."""
    emissions: Number | None = None
    """From a unit of fuel; by default none."""


class FuelKeys(Parameters):
    """What a generator burns and emits."""

    fuel: Name | None = added_later()
    """One of the scenario's fuels. Its cost comes on top of the generator's own."""
    heat_rate: NonNegative | None = added_later()
    """The fuel that it burns for each unit of output."""
    efficiency: float | None = added_later(ge=1 / LARGEST, le=1)
    """In place of a heat rate: the output from a unit of fuel, up to 1."""
    fuel_price: Number | None = added_later()
    """Its own price of a unit of fuel."""
    fuel_emissions: Number | None = added_later()
    """Its own emissions from a unit of fuel."""
    emissions: Number | None = added_later()
    """From each unit of output, in place of those of its fuel."""

    @model_validator(mode="after")
    def _has_a_fuel_and_a_rate(self) -> Self:
        rates = [key for key in ("heat_rate", "efficiency") if getattr(self, key) is not None]
        fuels = [key for key in OF_THE_FUEL if getattr(self, key) is not None]
        if len(rates) > 1:
            raise ValueError("has a heat_rate and an efficiency. Give one, and set the other null")
        if fuels and not rates:
            raise ValueError(
                f"has {fuels[0]} but no heat rate. Add heat_rate, the fuel that it burns for each "
                "unit of output; or efficiency"
            )
        if rates and not fuels and self.heat_rate != 0:
            raise ValueError(f"has {rates[0]} but no fuel. Add fuel, or its own fuel_price")
        if self.emissions is not None and self.fuel_emissions is not None:
            raise ValueError("has both emissions and fuel_emissions. Keep one")
        return self

    @property
    def has_fuel_keys(self) -> bool:
        return any(getattr(self, key) is not None for key in FuelKeys.model_fields)


OF_THE_FUEL = ("fuel", "fuel_price", "fuel_emissions")
