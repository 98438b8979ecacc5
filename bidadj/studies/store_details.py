"""What a linked period keeps beside its surpluses: what each store did, and each unit's price."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from bidadj.model.arrays import Mask, Vector
from bidadj.model.links import Schedule
from bidadj.model.tolerances import CERTIFICATE
from bidadj.model.units import Units
from bidadj.summary.linked import StoreTotals


class StoreDetails(NamedTuple):
    """All but the last are by store. The first three are powers."""

    charge: Vector
    discharge: Vector
    spill: Vector
    level_before: Vector
    level: Vector
    price: Vector  # by unit

    @classmethod
    def of(cls, schedule: Schedule, hours: float, prices: Vector) -> Self:
        """The schedule is that of one period."""
        charge, discharge, spill = (each[0] / hours for each in schedule[:3])
        return cls(charge, discharge, spill, schedule.level[0], schedule.level[1], prices)

    @classmethod
    def unpacked(cls, numbers: Vector, units: Units) -> Self:
        of_stores, price = numbers[: -len(units)], numbers[-len(units) :]
        return cls._make([*of_stores.reshape(len(cls._fields) - 1, -1), price])

    @property
    def packed(self) -> Vector:
        return np.concatenate(self)

    @property
    def does_both(self) -> Mask:
        """Whether each store charges and discharges at once."""
        return np.minimum(self.charge, self.discharge) > CERTIFICATE * (
            self.charge + self.discharge
        )


def store_totals(
    units: Units, profits: Vector, periods: Iterable[tuple[float, StoreDetails]]
) -> dict[str, StoreTotals]:
    """Add up some periods, each with its hours. `profits` has each unit's over them all."""
    sums, initial, final = np.zeros((5, len(units.stores))), None, np.zeros(0)
    for hours, each in periods:
        sums[:3] += hours * np.array([each.charge, each.discharge, each.spill])
        sums[3] += each.does_both
        sums[4] += hours * each.does_both * np.minimum(each.charge, each.discharge)
        initial, final = each.level_before if initial is None else initial, each.level
    if initial is None:
        return {}
    return {
        units.names[unit]: StoreTotals(
            profit=float(profits[unit]),
            charged=charged,
            discharged=discharged,
            spilt=spilt,
            initial=float(initial[at]),
            final=float(final[at]),
            does_both=int(both),
            both_ways=both_ways,
        )
        for at, (unit, (charged, discharged, spilt, both, both_ways)) in enumerate(
            zip(units.stores, sums.T.tolist(), strict=True)
        )
    }
