"""The power system that the ISO sees, and the market that adds the private costs."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from bidadj.model.arrays import Content, Indices, Mask, Vector, chosen, typical
from bidadj.model.costs import Costs
from bidadj.model.network import Network


@dataclass(frozen=True, eq=False)
class System(Content):
    """All that the ISO knows. `loads` has a value a bus; the later fields have one a generator."""

    network: Network
    loads: Vector
    generators: tuple[str, ...]
    buses: Indices
    minimum: Vector
    maximum: Vector

    @cached_property
    def placement(self) -> sparse.csr_array:
        """Buses by generators: 1 where a generator stands."""
        count = len(self.generators)
        places = self.buses, np.arange(count)
        return sparse.csr_array((np.ones(count), places), shape=(len(self.loads), count))

    @cached_property
    def locations(self) -> dict[str, str]:
        """Each generator's bus, by name."""
        return {
            name: self.network.buses[bus]
            for name, bus in zip(self.generators, self.buses, strict=True)
        }

    @cached_property
    def most_needed(self) -> float:
        """An output that no generator can be asked to exceed: all that the market can absorb."""
        absorbed = np.minimum(self.minimum[np.isfinite(self.minimum)], 0)
        return float(np.maximum(self.loads, 0).sum() - absorbed.sum())

    @cached_property
    def capacity(self) -> Vector:
        """Each generator's maximum, or all that the market can absorb if that is less."""
        return np.clip(self.most_needed, self.minimum, self.maximum)

    @cached_property
    def power_unit(self) -> float:
        """Solvers count power in this unit, so their tolerances suit watts and per-unit alike."""
        return typical(np.array([self.most_needed / len(self.generators)]))

    def indices(self, names: Iterable[str]) -> Indices:
        index = {name: position for position, name in enumerate(self.generators)}
        return np.array([index[name] for name in names], dtype=np.int64)

    def names(self, mask: Mask) -> list[str]:
        return chosen(self.generators, mask)


@dataclass(frozen=True, eq=False)
class Market(Content):
    """A system and its generators' costs. An offline generator has no range and no cost."""

    system: System
    costs: Costs
    online: Mask

    @cached_property
    def ceiling(self) -> Vector:
        """The most that each generator desires.

        A linear cost with no maximum would desire infinity, so it stops at its capacity.
        """
        unbounded = np.isinf(self.system.maximum) & (self.costs.quadratic == 0)
        return np.where(unbounded, self.system.capacity, self.system.maximum)

    @cached_property
    def marginal_at_capacity(self) -> Vector:
        return self.costs.marginal_below(self.system.capacity)

    @cached_property
    def price_unit(self) -> float:
        """A typical price: what `power_unit` is to power."""
        share = np.clip(self.system.power_unit, self.system.minimum, self.system.maximum)
        return typical(self.costs.marginal_below(share))
