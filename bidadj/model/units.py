"""The generators of a market, as its scenario describes them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bidadj.model.arrays import EqualByValue, Indices, Mask, Vector
from bidadj.model.costs import Costs


@dataclass(frozen=True, eq=False)
class Units(EqualByValue):
    """Each array has a value for each unit. An offline unit has no range and no cost."""

    names: tuple[str, ...]
    buses: Indices
    costs: Costs
    minimum: Vector
    maximum: Vector
    online: Mask
    firms: tuple[str, ...]
    owners: Indices  # positions among the firms
    emissions: Vector  # for each unit of output
    carbon_price: float | Vector = 0.0  # which the costs include; by unit, over several periods
    # A store costs nothing, and its output is its discharge less its charge.
    stores: Indices = field(default_factory=lambda: np.zeros(0, np.int64))

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def is_buyer(self) -> Mask:
        """Whether each unit can only take power. Such a dispatchable load is a consumer."""
        return (self.minimum < 0) & (self.maximum <= 0) & ~self.is_store

    @cached_property
    def is_store(self) -> Mask:
        is_store = np.zeros(len(self), np.bool_)
        is_store[self.stores] = True
        return is_store

    @property
    def store_names(self) -> tuple[str, ...]:
        return tuple(self.names[n] for n in self.stores)

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    @property
    def costs_before_carbon(self) -> Costs:
        return self.costs.plus(-self.carbon_price * self.emissions)

    def owned_by(self, firms: Mapping[str, list[str]]) -> "Units":
        """Return the same units under these firms, which list every one of them."""
        owner_of = {unit: at for at, units in enumerate(firms.values()) for unit in units}
        owners = np.array([owner_of[name] for name in self.names], dtype=np.int64)
        return replace(self, firms=tuple(firms), owners=owners)

    def with_maximum(self, maximum: Vector) -> "Units":
        """Return the same units with these maximums, to which a higher minimum gives way."""
        return replace(self, minimum=np.minimum(self.minimum, maximum), maximum=maximum)

    def holding(self, which: Indices, outputs: Vector) -> "Units":
        """Return the same units, with some that can have no other outputs than these."""
        minimum, maximum = self.minimum.copy(), self.maximum.copy()
        minimum[which] = maximum[which] = outputs
        return replace(self, minimum=minimum, maximum=maximum)
