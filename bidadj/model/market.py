"""The power system that the ISO sees, and the market that adds the private costs."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from bidadj.model.arrays import EqualByValue, Indices, Mask, Vector, names_where, typical
from bidadj.model.costs import Costs
from bidadj.model.network import Network
from bidadj.model.tolerances import FAR_OUT

NOISE_ROOM = 16  # times the mean loads: more than any draw gives


@dataclass(frozen=True, eq=False)
class System(EqualByValue):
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
    def reachable_minimum(self) -> Vector:
        """Each generator's minimum, but absorbing no more than the others can supply."""
        supply = np.maximum(self.maximum, 0)
        before, after = np.cumsum(np.r_[0, supply[:-1]]), np.cumsum(np.r_[0, supply[:0:-1]])[::-1]
        injected = np.maximum(-self.loads, 0).sum()
        return np.maximum(self.minimum, -(before + after + injected)) + 0.0

    @cached_property
    def least_under_noise(self) -> Vector:
        """Each minimum, or for one out of reach, a nearer one that noisy loads cannot reach."""
        return np.maximum(self.minimum, NOISE_ROOM * np.minimum(self.reachable_minimum, 0))

    @cached_property
    def _absorbed(self) -> Vector:
        """The most that each generator with a finite minimum can take from the grid."""
        return np.maximum(-self.reachable_minimum[np.isfinite(self.minimum)], 0)

    @cached_property
    def most_needed(self) -> float:
        """An output that no generator can be asked to exceed: all that the market can absorb."""
        return float(np.maximum(self.loads, 0).sum() + self._absorbed.sum())

    @cached_property
    def capacity(self) -> Vector:
        """Each generator's maximum, or all that the market can absorb if that is less."""
        return np.clip(self.most_needed, self.minimum, self.maximum)

    @cached_property
    def power_unit(self) -> float:
        """Solvers count power in this unit, so their tolerances suit watts and per-unit alike."""
        load, absorbed = np.maximum(self.loads, 0).sum(), self._absorbed
        reference = load or absorbed[absorbed > 0].min(initial=np.inf)
        demand = load + absorbed[absorbed <= FAR_OUT * reference].sum()
        return typical(np.array([demand / len(self.generators)]))

    def indices(self, names: Iterable[str]) -> Indices:
        index = {name: position for position, name in enumerate(self.generators)}
        return np.array([index[name] for name in names], dtype=np.int64)

    def names(self, mask: Mask) -> list[str]:
        return names_where(self.generators, mask)


@dataclass(frozen=True, eq=False)
class Market(EqualByValue):
    """A system and its generators' costs. An offline generator has no range and no cost."""

    system: System
    costs: Costs
    online: Mask

    @cached_property
    def marginal_at_capacity(self) -> Vector:
        return self.costs.marginal_below(self.system.capacity)

    @cached_property
    def usual_marginals(self) -> Vector:
        """Each generator's marginal cost at an ordinary output."""
        system = self.system
        return self.costs.marginal_below(np.clip(system.power_unit, system.minimum, system.maximum))

    @cached_property
    def finest_price(self) -> float:
        """The size of the smallest cost, which a check of prices must still be able to see."""
        sizes = np.abs(self.usual_marginals)
        return float(sizes[sizes > 0].min()) if sizes.any() else 1.0

    @cached_property
    def price_unit(self) -> float:
        """A typical price: what `power_unit` is to power.

        It leaves out costs far above that of the last generator needed with no network.
        """
        system, marginals = self.system, self.usual_marginals
        lowest = np.maximum(system.reachable_minimum, -FAR_OUT * system.power_unit)
        merit_order = np.argsort(marginals)
        supplied = lowest.sum() + np.cumsum((system.maximum - lowest)[merit_order])
        last_needed = merit_order[
            min(np.searchsorted(supplied, system.loads.sum()), len(lowest) - 1)
        ]
        reference = max(abs(marginals[last_needed]), self.finest_price)
        return typical(marginals[np.abs(marginals) <= FAR_OUT * reference])
