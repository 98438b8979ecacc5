"""How a profile's row changes a market."""

from dataclasses import replace

import numpy as np

from bidadj.errors import InputError
from bidadj.formats.profile.meanings import (
    CARBON_PRICE,
    INFLOW,
    LOAD,
    PRICE,
    QUANTITIES,
    SCALE,
    SHAPE,
    Meaning,
)
from bidadj.formats.profile.reader import Profile
from bidadj.model.arrays import Indices, Mask, Vector, names_where
from bidadj.model.units import Units
from bidadj.scenario.checks.names import split_names
from bidadj.scenario.timeline.editable_market import EditableMarket
from bidadj.scenario.timeline.fuels import InputPrices
from bidadj.words import listed

FAR_FROM = 5  # times the scenario's own load


class Drivers:
    """Which column drives each bus and each generator."""

    def __init__(self, profile: Profile, opening: EditableMarket, split: int) -> None:
        self._opening, self._meanings = opening, profile.meanings
        self._scales = [at for at, each in enumerate(profile.meanings) if each in (SCALE, SHAPE)]
        self._load_column = np.full(len(opening.loads), -1)
        self._load_share = np.zeros(len(opening.loads))
        self._bus_places = {bus: at for at, bus in enumerate(opening.loads)}
        places = {name: at for at, name in enumerate(opening.generators)}
        self._unit_column = {kind: np.full(len(places), -1) for kind in QUANTITIES}
        self._parts = np.ones(len(places))  # that share a driven max
        for column, meaning in enumerate(profile.meanings):
            if meaning.kind in QUANTITIES:
                names = (
                    [meaning.name] if meaning.name in places else split_names(meaning.name, split)
                )
                units = [places[name] for name in names if name in places]
                self._require_undriven(self._unit_column[meaning.kind][units], meaning)
                self._unit_column[meaning.kind][units] = column
                if meaning.kind == "max":
                    self._parts[units] = len(names)
            elif column not in self._scales and meaning.kind not in (
                PRICE,
                INFLOW,
                CARBON_PRICE.kind,
            ):
                self._share_out(column, meaning)
        self.driven_loads: Mask = self._load_column >= 0
        self._drive_fuel_prices()
        is_driven = [(columns >= 0).any() for columns in self._unit_column.values()]
        self._drives_costs = any(it.kind in ("cost", "cost_scale") for it in profile.meanings)
        self._drives_units = any(is_driven) or CARBON_PRICE in self._meanings

    def _drive_fuel_prices(self) -> None:
        """Give a fuel's column to each unit that pays that fuel's price, and has no column."""
        columns = self._unit_column["fuel_price"]
        for at, (name, generator) in enumerate(self._opening.generators.items()):
            fuel = generator.fuel
            if (
                columns[at] < 0
                and (price := Meaning(PRICE, fuel.priced_as or "")) in self._meanings
            ):
                columns[at] = self._meanings.index(price)
            if columns[at] >= 0 and fuel.price is None:
                key = f"fuels.{fuel.priced_as}.price" if fuel.priced_as else "a fuel_price"
                raise InputError(
                    f"the profile gives the price of the fuel of {name}, whose own cost includes "
                    f"its fuel. Give it a heat rate and {key}, for the profile to replace."
                )

    def _share_out(self, column: int, meaning: Meaning) -> None:
        """A region's buses keep their shares of its load."""
        loads = self._opening.loads
        buses = list(loads) if meaning == LOAD else self._opening.regions.get(meaning.name, [])
        shares = {meaning.name: 1.0}
        if meaning.kind != "bus":
            if (total := sum(loads[bus] for bus in buses)) <= 0 and len(buses) > 1:
                what = "the whole load" if meaning == LOAD else meaning
                raise InputError(
                    f"the profile drives {what}, but the scenario has no load there to share it "
                    "out by. Give some under loads."
                )
            shares = {bus: loads[bus] / total if total > 0 else 1.0 for bus in buses}
        places = [self._bus_places[bus] for bus in shares]
        self._require_undriven(self._load_column[places], meaning)
        self._load_column[places], self._load_share[places] = column, list(shares.values())

    def _require_undriven(self, columns: Indices, meaning: Meaning) -> None:
        if (columns >= 0).any():
            raise InputError(
                f"the profile drives both {self._meanings[columns.max()]} and {meaning}, which "
                "overlap. Map one of them to ignore under load_profile.columns."
            )

    def check(self, units: Units, from_a_book: int) -> None:
        """Require each driven unit to have what its column changes. An order book's come first."""
        is_driven = {kind: at >= 0 for kind, at in self._unit_column.items()}
        has_no_max = np.isinf(units.maximum) & ~is_driven["max"]
        has_no_max[:from_a_book] = False
        is_piecewise = units.costs.is_piecewise
        is_piecewise[:from_a_book] = True
        if names := names_where(units.names, is_driven["availability"] & has_no_max):
            raise InputError(
                f"the profile gives the availability of {names[0]}, which has no max to take a "
                f"share of. Set generators.{names[0]}.max."
            )
        if names := names_where(units.names, is_driven["cost"] & is_piecewise):
            raise InputError(
                f"the profile gives the cost of {names[0]}, which is piecewise, and has no one c. "
                f"Drive {names[0]} cost_scale instead."
            )

    def scale(self, row: Vector) -> float:
        return float(np.prod(row[self._scales]))

    def loads(self, row: Vector) -> Vector:
        """Return each bus's load, which means something only where a column drives it."""
        return row[self._load_column] * self._load_share

    def driven(self, units: Units, row: Vector, fixed: dict[str, Mask]) -> Units:
        """Return the units under one row. `fixed` has those whose max or cost an event has set."""
        if not self._drives_units:
            return units

        def value(kind: str, otherwise: Vector | float) -> Vector:
            columns = self._unit_column[kind]
            is_driven = (columns >= 0) & units.online & ~fixed.get(kind, np.False_)
            return np.where(is_driven, row[columns], otherwise)

        maximum = value("max", units.maximum * self._parts) / self._parts
        units = units.with_maximum(maximum * value("availability", 1.0))
        if not self._drives_costs:
            return units
        costs, factor = units.costs, value("cost_scale", 1.0)
        own_c, by_segment = value("cost", np.nan)[costs.owners], factor[costs.owners]
        costs = replace(
            costs,
            quadratic=costs.quadratic * factor,
            slopes=np.where(np.isnan(own_c), costs.slopes, own_c) * by_segment,
            intercepts=costs.intercepts * by_segment,
        )
        return replace(units, costs=costs)

    def input_prices(self, row: Vector, usual: InputPrices) -> InputPrices:
        """Return the prices of fuel and carbon under one row. A cost_scale scales the fuel too."""
        of_prices, of_scales = self._unit_column["fuel_price"], self._unit_column["cost_scale"]
        fuel = np.where(of_prices >= 0, row[of_prices], usual.fuel)
        fuel *= np.where(of_scales >= 0, row[of_scales], 1)
        if CARBON_PRICE in self._meanings:
            return InputPrices(fuel, float(row[self._meanings.index(CARBON_PRICE)]))
        return InputPrices(fuel, usual.carbon)

    def notes_on_prices(self, has_a_carbon_price: bool) -> list[str]:
        """Name each of the scenario's prices that a column replaces."""
        keys = [f"fuels.{each.name}.price" for each in self._meanings if each.kind == PRICE]
        if has_a_carbon_price and CARBON_PRICE in self._meanings:
            keys.append("market.carbon_price")
        return [f"the profile's prices replace {listed(keys)}"] if keys else []

    def notes(self, profile: Profile, load_scale: float) -> list[str]:
        """A whole load in other units would otherwise pass unseen."""
        own = sum(self._opening.loads.values())
        if LOAD not in self._meanings or own <= 0:
            return []
        peak = load_scale * float(
            np.nan_to_num(profile.values[:, self._meanings.index(LOAD)]).max()
        )
        if own / FAR_FROM <= peak <= own * FAR_FROM:
            return []
        return [
            f"the profile's whole load peaks at {peak:.6g}, and the scenario's own is {own:.6g}; "
            "to fit it to that, map its column to shape under load_profile.columns"
        ]
