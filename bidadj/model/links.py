"""The rows that link a horizon's periods: stores' levels, and ramps. They are written only here.

A horizon counts each period's output as energy, which is its power times the period's hours. The
rows are on those outputs, and on variables of their own, such as a store's charge and its level:

    output = discharge − charge
    level = level before + ec · charge − discharge / ed + inflow − spill
    −down · hours ≤ power − power before ≤ up · hours

At a negative price, those alone would let a store charge and discharge at once, to burn energy.
Three more rows leave little room for that, and cut off no schedule that a real store can follow:

    charge / its limit + discharge / its limit ≤ 1
    level before + ec · charge ≤ the store's energy
    discharge / ed ≤ level before + inflow
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from bidadj.model.arrays import EqualByValue, Indices, Mask, Matrix, Vector


@dataclass(frozen=True, eq=False)
class _OfSomeUnits(EqualByValue):
    """Each array has a value for each of some units."""

    unit: Indices

    def __len__(self) -> int:
        return len(self.unit)

    def of_only(self, unit: int) -> Self:
        """Return what belongs to this unit, in a market that has no other."""
        own = self.where(self.unit == unit)
        return replace(own, unit=0 * own.unit)

    def where(self, is_kept: Mask) -> Self:
        return type(self)(**{each.name: getattr(self, each.name)[is_kept] for each in fields(self)})


@dataclass(frozen=True, eq=False)
class Stores(_OfSomeUnits):
    """Batteries and dams. Their limits on power hold at the grid."""

    charging_power: Vector
    discharging_power: Vector
    energy: Vector
    charging_efficiency: Vector
    discharging_efficiency: Vector
    initial: Vector  # these two are NaN if the ISO chooses them
    final: Vector
    is_cyclic: Mask  # it must end where it began


@dataclass(frozen=True, eq=False)
class Ramps(_OfSomeUnits):
    """How far each unit's power may rise, and fall, in an hour."""

    up: Vector
    down: Vector
    before: Vector  # its power before the first period, or NaN if that is not known


class Schedule(NamedTuple):
    """What the stores do, by period and store. All but the level are energies in the period."""

    charge: Matrix
    discharge: Matrix
    spill: Matrix
    level: Matrix  # it has a row more: the first is the level before the first period

    def of_period(self, period: int) -> "Schedule":
        own = slice(period, period + 1)
        flows = self.charge[own], self.discharge[own], self.spill[own]
        return Schedule(*flows, self.level[period : period + 2])


@dataclass(frozen=True, eq=False)
class Linking(EqualByValue):
    """The stores and the ramps among a market's units."""

    units: int  # how many there are in all
    stores: Stores
    ramps: Ramps

    @property
    def linked_units(self) -> Indices:
        return np.union1d(self.stores.unit, self.ramps.unit)

    def of_only(self, unit: int) -> "Linking":
        return Linking(1, self.stores.of_only(unit), self.ramps.of_only(unit))

    def without(self, units: Indices) -> "Linking":
        stores = self.stores.where(~np.isin(self.stores.unit, units))
        ramps = self.ramps.where(~np.isin(self.ramps.unit, units))
        return Linking(self.units, stores, ramps)

    def carried_on(self, levels: Vector, powers: Vector) -> "Linking":
        """Return it as it stands after a period with these stores' levels and units' powers."""
        stores = replace(self.stores, initial=np.clip(levels, 0, self.stores.energy))
        return Linking(self.units, stores, replace(self.ramps, before=powers[self.ramps.unit]))

    def with_a_free_end(self) -> "Linking":
        """Return it for some periods that are not the last of all."""
        final, is_cyclic = np.full(len(self.stores), np.nan), np.zeros(len(self.stores), np.bool_)
        return replace(self, stores=replace(self.stores, final=final, is_cyclic=is_cyclic))


class _Layout(NamedTuple):
    """The part of the rows that stays the same from one window to the next."""

    on_units: sparse.csr_array  # rows by each period's units
    on_own: sparse.csr_array  # rows by their own variables
    unit_of_row: Indices
    places: Any  # a `Schedule` of the own variables' positions
    before: Indices  # the positions of the ramping units' powers before the first period


def summing_columns(unit_of_column: Indices, units: int) -> sparse.csr_array:
    """Return the matrix that adds up each unit's columns. Those of no unit are left out."""
    columns = np.flatnonzero(unit_of_column >= 0)
    places, shape = (unit_of_column[columns], columns), (units, len(unit_of_column))
    return sparse.csr_array((np.ones(len(columns)), places), shape)


@dataclass(frozen=True, eq=False)
class Links(EqualByValue):
    """The rows  lower ≤ on_columns · outputs + on_own · own variables ≤ upper."""

    linking: Linking
    hours: Vector  # by period
    inflows: Matrix  # as powers, by period and store
    unit_of_column: Indices  # counted through all the periods; negative for the demand's
    # The levels that stores must have after some periods, laid out as in a `Schedule`; else NaN.
    held_levels: Matrix | None = None

    @cached_property
    def shape(self) -> tuple[Linking, tuple[float, ...]]:
        """All that its `layout` depends on."""
        stores, ramps, unused = self.linking.stores, self.linking.ramps, np.zeros(0)
        stores = replace(stores, initial=unused, final=unused, is_cyclic=unused > 0)
        linking = Linking(self.linking.units, stores, replace(ramps, before=unused))
        return linking, tuple(self.hours.tolist())

    @cached_property
    def layout(self) -> _Layout:
        return _layout(*self.shape)

    @cached_property
    def on_columns(self) -> sparse.csr_array:
        on_units = self.layout.on_units
        return on_units @ summing_columns(self.unit_of_column, on_units.shape[1])

    @cached_property
    def row_limits(self) -> tuple[Vector, Vector]:
        """They are in the order in which `_layout` writes the rows."""
        stores, ramps, hours = self.linking.stores, self.linking.ramps, self.hours[:, None]
        inflow, zero = self.inflows * hours, np.zeros(self.inflows.shape)
        both_ways = np.minimum(stores.charging_power, stores.discharging_power) > 0
        to_close = np.where(stores.is_cyclic, 0, np.inf)
        falls, rises = ramps.down * hours, ramps.up * hours
        falls[0, np.isnan(ramps.before)] = rises[0, np.isnan(ramps.before)] = np.inf
        limits = [
            (zero, zero),
            (inflow, inflow),
            (-to_close, to_close),
            (zero - np.inf, np.where(both_ways, stores.discharging_power * hours, np.inf)),
            (zero - np.inf, zero + stores.energy),
            (zero - np.inf, inflow),
            (-falls, rises),
        ]
        lower, upper = (np.concatenate(side, axis=None) for side in zip(*limits, strict=True))
        return lower, upper

    @cached_property
    def own_limits(self) -> tuple[Vector, Vector]:
        stores, places, hours = self.linking.stores, self.layout.places, self.hours[:, None]
        least, most = np.zeros((2, self.layout.on_own.shape[1]))
        most[places.charge] = stores.charging_power * hours
        most[places.discharge] = stores.discharging_power * hours
        most[places.spill], most[places.level] = self.inflows * hours, stores.energy
        for at, given in (
            (places.level[0], stores.initial),
            (places.level[-1], stores.final),
            (self.layout.before, self.linking.ramps.before),
            *([] if self.held_levels is None else [(places.level, self.held_levels)]),
        ):
            is_given = ~np.isnan(given)
            least[at[is_given]] = most[at[is_given]] = given[is_given]
        return least, most

    def schedule(self, own: Vector) -> Schedule:
        """Name the values of the own variables."""
        return Schedule._make(own[each] for each in self.layout.places)

    def over(self, unit_of_column: Indices) -> "Links":
        """Return the same rows, for another way of cutting the units into columns."""
        return replace(self, unit_of_column=unit_of_column)

    @property
    def is_a_store(self) -> Mask:
        """Whether each column is a store's."""
        unit = self.unit_of_column
        return (unit >= 0) & np.isin(unit % self.linking.units, self.linking.stores.unit)

    @cached_property
    def is_linked(self) -> Mask:
        """Whether each column has a part in any row."""
        return np.bincount(self.on_columns.indices, minlength=len(self.unit_of_column)) > 0


@lru_cache(maxsize=2)
def _layout(linking: Linking, lengths: tuple[float, ...]) -> _Layout:
    stores, ramps, hours = linking.stores, linking.ramps, np.array(lengths)[:, None]
    periods = len(hours)
    outputs = np.arange(periods * linking.units).reshape(periods, -1)
    own = outputs.size + np.arange((4 * periods + 1) * len(stores)).reshape(4 * periods + 1, -1)
    charge, discharge, spill, level = np.split(own, [periods, 2 * periods, 3 * periods])
    before = outputs.size + own.size + np.arange(len(ramps))
    ramping = np.vstack([before, outputs[:, ramps.unit]])
    gained, drawn = stores.charging_efficiency, 1 / stores.discharging_efficiency
    weight_of_charge = stores.discharging_power / np.where(
        stores.charging_power > 0, stores.charging_power, np.inf
    )
    # Each kind of row is a sum of terms, and each term is some variables with their weights.
    of_stores: list[list[tuple[Indices, Any]]] = [
        [(outputs[:, stores.unit], 1), (discharge, -1), (charge, 1)],
        [(level[1:], 1), (level[:-1], -1), (charge, -gained), (discharge, drawn), (spill, 1)],
        [(level[-1:], 1), (level[:1], -1)],
        [(charge, weight_of_charge), (discharge, 1)],
        [(level[:-1], 1), (charge, gained)],
        [(discharge, drawn), (level[:-1], -1)],
    ]
    of_ramps = [(ramping[1:], 1 / hours), (ramping[:-1], -1 / np.vstack([[1], hours[:-1]]))]

    rows, variables, weights, unit_of_row = [], [], [], np.zeros(0, np.int64)
    for units, terms in [*((stores.unit, each) for each in of_stores), (ramps.unit, of_ramps)]:
        shape = terms[0][0].shape
        for at, weight in terms:
            rows.append(len(unit_of_row) + np.arange(at.size))
            variables.append(at.ravel())
            weights.append(np.broadcast_to(weight, shape).ravel())
        unit_of_row = np.concatenate([unit_of_row, np.tile(units, shape[0])])
    matrix = sparse.csr_array(
        (np.concatenate(weights), (np.concatenate(rows), np.concatenate(variables))),
        (len(unit_of_row), outputs.size + own.size + len(ramps)),
    )
    matrix.eliminate_zeros()
    return _Layout(
        on_units=matrix[:, : outputs.size],
        on_own=matrix[:, outputs.size :],
        unit_of_row=unit_of_row,
        places=Schedule._make(each - outputs.size for each in (charge, discharge, spill, level)),
        before=before - outputs.size,
    )
