"""The other timeline from which `market.elasticity` takes its prices, period for period."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bidadj.model.arrays import Vector
from bidadj.words import named

if TYPE_CHECKING:
    from bidadj.scenario.timeline.timeline import Timeline
    from bidadj.scenario.timeline.windows import Windows


class Reference:
    """`prices` keeps each period's once they are found, so that many scenarios can share them."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self.prices: dict[int, Vector] = {}  # by position
        self.windows: Windows | None = None  # which find them, if the periods are linked

    @cached_property
    def _rows(self) -> dict[str, int]:
        labels = self.timeline.periods.labels if self.timeline.periods else None
        return {label: row for row, label in enumerate(labels or ())}

    def lacks(self, other: Timeline) -> str | None:
        """Name the buses with a load, or a period, of the other timeline that this one lacks."""
        own = self.timeline
        has_load = np.any([epoch.market.loads > 0 for epoch in other.every_epoch], axis=0)
        has_load |= other.drivers.driven_loads if other.drivers else False
        known = set(own.buses)
        if buses := [it for it in np.array(other.buses)[has_load].tolist() if it not in known]:
            return named("bus", buses)
        if not own.periods or not other.periods:
            return None
        if self._rows and other.periods.labels:
            return next(
                (f"period {it}" for it in other.periods.labels if it not in self._rows), None
            )
        return f"row {len(own.periods) + 1:,}" if len(own.periods) < len(other.periods) else None

    def position_of(self, other: Timeline, position: int) -> int:
        """Return the period that matches one of the other's: by its time, row or iteration."""
        own, start = self.timeline, other.starts[position]
        at_the_same_iteration = own.position_at(start)
        if not own.periods or not other.periods:
            return at_the_same_iteration
        row, time = other.row_of(position), other.time(position)
        if self._rows and time and own.periods.labels[row : row + 1] != [time]:
            row = self._rows[time]
        if own.row_of(at_the_same_iteration) == row:
            return at_the_same_iteration
        return own.position_at(1 + row * own.hold)

    def at_buses(self, prices: Vector, buses: tuple[str, ...]) -> Vector:
        """Return this timeline's prices at another's buses."""
        if buses == self.timeline.buses:
            return prices
        by_bus = dict(zip(self.timeline.buses, prices.tolist(), strict=True))
        return np.array([by_bus.get(bus, np.nan) for bus in buses])
