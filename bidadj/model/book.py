"""The offer book: every column that the ISO clears, whose it is, and what part it plays.

The bidders' columns come first: each unit whole, or cut as `cutting.py` says. The demand's columns
follow, and are always truthful. This order decides ties.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from bidadj.model.arrays import Indices, Mask, Matrix, Vector, by_name, names_where
from bidadj.model.costs import Costs
from bidadj.model.cutting import UnitColumns
from bidadj.model.rules import Demand
from bidadj.model.tolerances import DUST
from bidadj.model.units import Units

SELLER, BUYER, DEMAND_CURVE, LOST_LOAD, STORE = range(5)  # a buyer is a dispatchable load
NO_ONE = -1  # the unit and the firm of the demand's columns
STEP_MARK = "#"  # between a unit's name and the number of its step, as in coal#2


class BookTable(NamedTuple):
    """The parts of a `Book` that compiled code takes."""

    bidders: int
    has_steps: bool
    bus: Indices
    firm: Indices
    role: Indices
    step: Indices


@dataclass(frozen=True, eq=False)
class Book:
    """Each array has a value for each column."""

    units: Units
    bidders: int  # how many of the columns are the units'
    unit: Indices
    step: Indices  # its number among its unit's steps, from 0; always 0 for any other column
    role: Indices
    bus: Indices
    origin: Vector  # the output of its unit from which it counts its own
    minimum: Vector
    maximum: Vector
    costs: Costs  # a demand's is minus what the power is worth
    sheds: Indices  # the last few columns, whose maximum is their bus's load

    @classmethod
    def of(cls, units: Units, columns: UnitColumns, demand: Demand, loads: Vector) -> Self:
        bidders, count = len(columns.unit), len(demand.buses)

        def then(of_units: Any, of_demand: Any) -> Any:
            return (
                np.concatenate([of_units, np.broadcast_to(of_demand, count)]) if count else of_units
            )

        units_roles = np.where(units.is_buyer, BUYER, SELLER)
        units_roles[units.stores] = STORE
        demands_roles = np.where(demand.is_lost_load, LOST_LOAD, DEMAND_CURVE)
        sheddable = np.where(demand.sheds, np.maximum(loads[demand.buses], 0), 0)
        return cls(
            units=units,
            bidders=bidders,
            unit=then(columns.unit, NO_ONE),
            step=then(columns.step, 0),
            role=then(units_roles[columns.unit], demands_roles),
            bus=then(units.buses[columns.unit], demand.buses),
            origin=then(columns.origin, 0.0),
            minimum=then(columns.minimum, demand.minimum),
            maximum=then(columns.maximum, sheddable),
            costs=columns.costs.followed_by(demand.costs) if count else columns.costs,
            sheds=bidders + np.flatnonzero(demand.sheds),
        )

    @cached_property
    def firm(self) -> Indices:
        return np.where(self.unit == NO_ONE, NO_ONE, self.units.owners[self.unit])

    @cached_property
    def online(self) -> Mask:
        """Whether each bidder's unit is in service, and bids. The ISO runs a store."""
        return (self.units.online & ~self.units.is_store)[self.unit[: self.bidders]]

    @property
    def is_buyer(self) -> Mask:
        """Whether each bidder is a dispatchable load."""
        return self.role[: self.bidders] == BUYER

    @cached_property
    def unit_names(self) -> tuple[str, ...]:
        """The name of each bidder's unit."""
        return tuple(self.units.names[unit] for unit in self.unit[: self.bidders].tolist())

    @cached_property
    def has_steps(self) -> bool:
        return bool(self.step.any())

    @property
    def table(self) -> BookTable:
        return BookTable(self.bidders, self.has_steps, self.bus, self.firm, self.role, self.step)

    @cached_property
    def firsts(self) -> Indices:
        """Each unit's first column."""
        return np.unique(self.unit[: self.bidders], return_index=True)[1]

    @cached_property
    def columns_of(self) -> dict[str, list[int]]:
        """Each unit's columns, by its name."""
        columns: dict[str, list[int]] = {name: [] for name in self.units.names}
        for column, unit in enumerate(self.unit[: self.bidders].tolist()):
            columns[self.units.names[unit]].append(column)
        return columns

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the bidders' columns, as users see them."""
        if self.bidders == len(self.units):
            return self.units.names
        names = [""] * self.bidders
        for unit, columns in self.columns_of.items():
            further = [f"{unit} segment {number}" for number in range(2, len(columns) + 1)]
            own = step_names(unit, len(columns)) if self.has_steps else [unit, *further]
            for column, name in zip(columns, own, strict=True):
                names[column] = name
        return tuple(names)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    def indices(self, names: Iterable[str]) -> Indices:
        """Return the positions of the columns that have these names."""
        return np.array([self._positions[name] for name in names], dtype=np.int64)

    def names_where(self, mask: Mask) -> list[str]:
        """Return the names of those among these columns that are bidders."""
        return names_where(self.names, mask[: self.bidders])

    def by_name(self, values: Vector) -> dict[str, float]:
        return by_name(self.names, values[: self.bidders])

    def units_among(self, columns: Indices) -> list[str]:
        """Return the names of these columns' units, each once."""
        return list(dict.fromkeys(self.unit_names[column] for column in columns))

    def grouped_by_unit(self, columns: Indices) -> list[Indices]:
        """Split some whole units' columns into each unit's steps."""
        return np.split(columns, np.flatnonzero(np.diff(self.unit[columns])) + 1)

    def by_unit(self, values: Vector) -> Vector:
        """Sum the last axis over each unit's columns, and leave out any of the demand's."""
        own = values[..., : self.bidders]
        if self.bidders == len(self.units):
            return own
        if self.has_steps:
            return np.add.reduceat(own, self.firsts, axis=-1)
        sums = own[..., : len(self.units)].copy()
        np.add.at(sums.T, self.unit[len(self.units) : self.bidders], own.T[len(self.units) :])
        return sums

    def filled_in_order(self, by_unit: Vector) -> Vector:
        """Share each unit's output among its columns. Any values after the units' are kept."""
        own = slice(self.bidders)
        outputs = by_unit[self.unit[own]] - self.origin[own]
        outputs = np.clip(outputs, self.minimum[own], self.maximum[own])
        return np.concatenate([outputs, by_unit[len(self.units) :]])

    def in_rising_order(self, bids: Vector, columns: Indices | None = None) -> Vector:
        """Raise each step's price to that of the step before it.

        The last axis of `bids` has every bidder, or else the `columns`, which are whole units.
        """
        if not self.has_steps:
            return bids
        bids, later = (
            bids.copy(),
            np.flatnonzero(self.step if columns is None else self.step[columns]),
        )
        while (falls := bids[..., later] < bids[..., later - 1]).any():
            bids[..., later] = np.where(falls, bids[..., later - 1], bids[..., later])
        return bids

    @property
    def sizes(self) -> Vector:
        """The most that each bidder can sell or buy. A first step includes its unit's minimum."""
        return (np.maximum(self.maximum, 0) - np.minimum(self.minimum, 0))[: self.bidders]

    def marginal_bids(self, bids: Matrix, allocation: Matrix) -> Matrix:
        """Return the price of each unit's last step in use, or of its first if it is idle."""
        if not self.has_steps:
            return bids
        own = slice(self.bidders)
        dust = DUST * np.abs(allocation).sum(axis=1, keepdims=True)
        is_used = allocation > self.minimum[own] + dust
        last_used = np.maximum.reduceat(is_used * np.arange(self.bidders), self.firsts, axis=1)
        return np.take_along_axis(bids, np.maximum(last_used, self.firsts), axis=1)


def step_names(unit: str, count: int) -> list[str]:
    if count == 1:
        return [unit]
    return [f"{unit}{STEP_MARK}{number}" for number in range(1, count + 1)]
