"""What fuel and carbon add to the generators' own costs."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from bidadj.model.arrays import Vector
from bidadj.model.units import Units
from bidadj.scenario.schema.fuels import FuelKeys, FuelSpec
from bidadj.scenario.schema.spec import Spec
from bidadj.scenario.timeline.editable_market import EditableMarket, FuelUse
from bidadj.words import shortened, suggestion

EXAMPLE = "fuels: {gas: {price: 5, emissions: 0.05}}"


class InputPrices(NamedTuple):
    fuel: Vector  # by unit
    carbon: float


@dataclass(frozen=True, eq=False)
class Fuels:
    """Each unit's heat rate, and the prices that hold wherever no profile gives others."""

    heat_rates: Vector
    prices: InputPrices

    @classmethod
    def of(cls, spec: Spec, editable: EditableMarket) -> Self:
        uses = [each.fuel for each in editable.generators.values()]
        heat_rates = np.array([each.heat_rate for each in uses], dtype=float)
        prices = np.array([each.price or 0 for each in uses], dtype=float)
        return cls(heat_rates, InputPrices(prices, spec.market.carbon_price or 0.0))

    def are_used(self, units: Units) -> bool:
        return bool(self.heat_rates.any() or units.emissions.any())

    def charged(self, units: Units, prices: InputPrices) -> Units:
        """Return the units with fuel and carbon, at these prices, added to their costs."""
        if not self.are_used(units):
            return units
        added = (self.heat_rates * prices.fuel + prices.carbon * units.emissions) * units.online
        return replace(units, costs=units.costs.plus(added), carbon_price=prices.carbon)


def fuel_use(entry: FuelKeys, fuels: dict[str, FuelSpec]) -> FuelUse:
    """Work out what a generator burns and emits. Its own figures outrank those of its fuel.

    Raises ValueError if they need a fuel that the scenario does not have.
    """
    heat_rate = 1 / entry.efficiency if entry.efficiency else entry.heat_rate or 0.0
    has_own_figures = entry.fuel_price is not None or (
        not fuels and entry.fuel_emissions is not None
    )
    if entry.fuel and entry.fuel not in fuels and heat_rate and not has_own_figures:
        mend = suggestion(entry.fuel, fuels) if fuels else f"Add it, as in {EXAMPLE}"
        raise ValueError(f"burns {shortened(entry.fuel)}, which is not among the fuels. {mend}")
    fuel = fuels.get(entry.fuel or "", FuelSpec())
    from_fuel = fuel.emissions if entry.fuel_emissions is None else entry.fuel_emissions
    emissions = heat_rate * (from_fuel or 0) if entry.emissions is None else entry.emissions
    if entry.fuel_price is not None:
        return FuelUse(heat_rate, entry.fuel_price, None, emissions)
    return FuelUse(heat_rate, fuel.price, entry.fuel, emissions)


def notes_on_fuels(spec: Spec, editable: EditableMarket) -> list[str]:
    """Note each price that no generator pays."""
    uses = [each.fuel for each in editable.generators.values()]
    paid = {each.priced_as for each in uses if each.heat_rate}
    notes = [
        f"fuels.{name}.price plays no part: no generator burns it without a fuel_price of its own"
        for name, fuel in (spec.fuels or {}).items()
        if fuel.price is not None and name not in paid
    ]
    if spec.market.carbon_price and not any(each.emissions for each in uses):
        notes.append("market.carbon_price plays no part, as no generator has emissions")
    return notes
