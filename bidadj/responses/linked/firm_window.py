"""One firm in one window of linked periods: what it may choose, and how far prices may go.

The firm chooses its units' outputs in the window's own periods, within their limits, ramps and
levels. The ISO clears the others around that. Before a later window, the firm must end with the
levels and the ramping outputs that it has in the baseline, so that each window stands alone.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bidadj.clearing.linked.optimum import LinkedOptimum
from bidadj.model.arrays import Indices, Mask, Matrix, Vector
from bidadj.model.costs import Costs
from bidadj.model.horizon import Horizon
from bidadj.model.system import System
from bidadj.model.tolerances import CERTIFICATE, ON_LIMIT


class Baseline(NamedTuple):
    """The outcome from which a firm may depart. Its outputs are energies."""

    horizon: Horizon
    periods: int  # the window's own; it only looks ahead to the others
    is_last: bool
    outputs: Matrix  # by period and unit
    prices: Matrix  # by period and bus
    levels: Vector  # by unit, after the window's own periods; NaN for a generator

    @classmethod
    def of(cls, optimum: LinkedOptimum, is_last: bool) -> Self:
        horizon, units = optimum.horizon, optimum.horizon.linking.units
        outputs = optimum.dispatch[: len(horizon) * units].reshape(-1, units)
        prices, levels = optimum.prices.chosen.reshape(len(horizon), -1), np.full(units, np.nan)
        levels[horizon.linking.stores.unit] = optimum.schedule.level[optimum.periods]
        return cls(horizon, optimum.periods, is_last, outputs, prices, levels)

    def holding(self, units: Indices) -> Self:
        """Return it with these units held to their outputs, whatever the firm does."""
        return self._replace(horizon=self.horizon.holding(units, self.outputs[:, units]))


class PriceLimits(NamedTuple):
    """How far a firm may take the price at each of its places.

    A generator offers all its output at the cap or less, so only while the firm's generators there
    are full can its store go further: up to the dearest of the others' offers.
    """

    lowest: Vector
    for_generators: Vector
    highest: Vector


@dataclass(frozen=True, eq=False)
class FirmInWindow:
    """A *schedule* has an energy for each of its `columns`. A *place* is a bus in one period."""

    baseline: Baseline
    units: Indices
    cap: float

    @property
    def horizon(self) -> Horizon:
        return self.baseline.horizon

    @cached_property
    def _period_and_unit(self) -> tuple[Indices, Indices]:
        """Those of each column of the horizon. The demand's columns have a negative period."""
        return np.divmod(self.horizon.segmented.book.unit, self.horizon.linking.units)

    @cached_property
    def _is_own(self) -> Mask:
        period, unit = self._period_and_unit
        return (period >= 0) & np.isin(unit, self.units)

    @cached_property
    def columns(self) -> Indices:
        """The firm's segments of cost, in the window's own periods."""
        return np.flatnonzero(self._is_own & (self._period_and_unit[0] < self.baseline.periods))

    @property
    def period(self) -> Indices:
        """That of each of its columns."""
        return self._period_and_unit[0][self.columns]

    @cached_property
    def places(self) -> Indices:
        return np.unique(self.system.buses[self.columns])

    @cached_property
    def place(self) -> Indices:
        """The position of each column's place among them."""
        return np.searchsorted(self.places, self.system.buses[self.columns])

    def by_place(self, values: Vector | Mask) -> Vector:
        return np.bincount(self.place, values, len(self.places)).astype(float)

    def net_sales(self, schedule: Vector) -> Vector:
        """Return what it sells at each place. That is 0 where its own units' trades cancel."""
        net = self.by_place(schedule)
        return np.where(np.abs(net) > CERTIFICATE * self.by_place(np.abs(schedule)), net, 0)

    @cached_property
    def _usual_outputs(self) -> Vector:
        """The baseline's, by column of the horizon."""
        market = self.horizon.market
        demand = np.zeros(len(market.demand.buses))
        return self.horizon.segmented.book.filled_in_order(
            np.r_[self.baseline.outputs.ravel(), demand]
        )

    @property
    def usual_schedule(self) -> Vector:
        return self._usual_outputs[self.columns]

    @cached_property
    def system(self) -> System:
        """The horizon's system, with the firm held to the baseline where it has no choice."""
        system, baseline, linking = (
            self.horizon.segmented.system,
            self.baseline,
            self.horizon.linking,
        )
        if baseline.is_last:
            return system
        period, unit = self._period_and_unit
        is_ramping = np.isin(unit, linking.ramps.unit)
        is_held = self._is_own & (period >= baseline.periods - is_ramping)
        levels = np.full((len(self.horizon) + 1, len(linking.stores)), np.nan)
        is_own = np.isin(linking.stores.unit, self.units)
        levels[baseline.periods, is_own] = baseline.levels[linking.stores.unit[is_own]]
        assert system.links is not None
        return replace(
            system,
            minimum=np.where(is_held, self._usual_outputs, system.minimum),
            maximum=np.where(is_held, self._usual_outputs, system.maximum),
            links=replace(system.links, held_levels=levels),
        )

    @cached_property
    def minimum(self) -> Vector:
        return self.system.reachable_minimum[self.columns]

    @cached_property
    def maximum(self) -> Vector:
        """It is finite, since no unit can sell more than the market can absorb."""
        return self.system.capacity[self.columns]

    @cached_property
    def is_a_generator(self) -> Mask:
        return ~np.isin(
            self._period_and_unit[1][self.columns], self.horizon.markets[0].units.stores
        )

    def has_room(self, schedule: Vector) -> Mask:
        """Say at which places its generators could sell more."""
        is_short = schedule < self.system.maximum[self.columns] - ON_LIMIT * self.system.power_unit
        return self.by_place(is_short & self.is_a_generator) > 0

    def less_by(self, schedule: Vector, share: float) -> Vector:
        """Return the schedule with this share less bought and sold, as far as limits allow."""
        return schedule - share * (schedule - np.clip(0, self.minimum, self.maximum))

    def by_unit(self, schedule: Vector) -> Matrix:
        """Return the energies of the firm's units, by period of the whole horizon."""
        outputs, (period, unit) = self.baseline.outputs.copy(), self._period_and_unit
        outputs[: self.baseline.periods, self.units] = 0
        np.add.at(outputs, (period[self.columns], unit[self.columns]), schedule)
        return outputs[:, self.units]

    @cached_property
    def _costs(self) -> Costs:
        return self.horizon.segmented.costs.select(self.columns)

    def cost(self, schedule: Vector) -> float:
        return float(self._costs.value(schedule).sum())

    def profit(self, schedule: Vector, prices: Vector) -> float:
        """`prices` is by place."""
        return float(prices @ self.by_place(schedule)) - self.cost(schedule)

    @cached_property
    def usual_prices(self) -> Vector:
        """The baseline's, by place."""
        return np.nan_to_num(self.baseline.prices.ravel()[self.places])

    @cached_property
    def limits(self) -> PriceLimits:
        """They always leave room for the baseline's prices."""
        market, usual = self.horizon.segmented, self.usual_prices
        system, buses = market.system, len(self.horizon.markets[0].loads)
        others = np.flatnonzero(~self._is_own & (system.minimum < system.maximum))
        dearest = np.full(len(self.horizon), self.cap)
        np.maximum.at(dearest, system.buses[others] // buses, market.marginal_at_capacity[others])
        cheapest = market.costs.marginal_above(system.reachable_minimum)[others]
        for_generators = np.maximum(self.cap, usual)
        has_a_store = self.by_place(~self.is_a_generator & (self.minimum < self.maximum)) > 0
        return PriceLimits(
            lowest=np.minimum(
                cheapest.min(initial=min(-self.cap, market.rules.price_floor)), usual
            ),
            for_generators=for_generators,
            highest=np.maximum(
                for_generators, np.where(has_a_store, dearest[self.places // buses], -np.inf)
            ),
        )

    def ceilings(self, schedule: Vector) -> Vector:
        """Return the highest price that this schedule may bring about at each place."""
        return np.where(self.has_room(schedule), self.limits.for_generators, self.limits.highest)
