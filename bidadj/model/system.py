"""What the ISO knows: the network, the loads, and each column's bus and limits, but no cost."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from bidadj.model.arrays import EqualByValue, Indices, Mask, Vector, typical
from bidadj.model.design import Zones, zonal_network
from bidadj.model.links import Links
from bidadj.model.network import Network
from bidadj.model.offers import CAPACITY, SLOPE, Offers
from bidadj.model.tolerances import FAR_OUT, ON_LIMIT

NOISE_ROOM = 16  # times the mean loads: more than any draw gives


@dataclass(frozen=True, eq=False)
class System(EqualByValue):
    """`loads` has a value for each bus, and the later fields for each column of the offer book."""

    network: Network
    loads: Vector
    buses: Indices
    minimum: Vector
    maximum: Vector
    slopes: Vector = field(default_factory=lambda: np.zeros(0))  # of the offers; empty if all flat
    sheds: Indices = field(default_factory=lambda: np.zeros(0, np.int64))  # as in the book
    links: Links | None = None

    @property
    def columns(self) -> int:
        return len(self.buses)

    @property
    def cells(self) -> int:
        """The size of an engine's tableau, which is a rough measure of a clearing's work."""
        return self.columns * (len(self.network.lines) + len(self.loads))

    def at_loads(self, loads: Vector) -> "System":
        maximum = self.maximum.copy()
        maximum[self.sheds] = np.maximum(loads[self.buses[self.sheds]], 0)
        return replace(self, loads=loads, maximum=maximum)

    def offers(self, bids: Vector) -> Offers:
        """Return these bids with the system's own slopes and maximums."""
        return np.array([bids, self.offer_slopes, self.maximum])

    def with_slopes_and_capacities(self, offers: Offers) -> "System":
        """Return the system that these offers make, which is this one if they change nothing."""
        slopes, maximum = offers[SLOPE].copy(), offers[CAPACITY].copy()
        maximum[self.sheds] = self.maximum[self.sheds]
        if (slopes == self.offer_slopes).all() and (maximum == self.maximum).all():
            return self
        return replace(self, slopes=slopes if slopes.any() else np.zeros(0), maximum=maximum)

    @cached_property
    def copper_plate(self) -> "System":
        """The same system with no line limits."""
        no_limit = np.full(len(self.network.lines), np.inf)
        return replace(self, network=replace(self.network, lower=-no_limit, upper=no_limit))

    def in_zones(self, zones: Zones | None) -> "System":
        """Return the same system with each zone as one bus. With no zones, all is one."""
        if zones is None or len(zones.names) == 1:
            return self.copper_plate
        return replace(self, network=zonal_network(self.network, zones))

    @cached_property
    def has_price(self) -> Mask:
        """Whether some output can move on each bus's island."""
        islands = self.network.islands
        is_live = np.zeros(len(islands), dtype=bool)
        is_live[islands[self.buses[self.minimum < self.maximum]]] = True
        return is_live[islands]

    @cached_property
    def offer_slopes(self) -> Vector:
        return self.slopes if self.slopes.size else np.zeros(self.columns)

    @cached_property
    def placement(self) -> sparse.csr_array:
        """A matrix of buses by columns, with a 1 where each column stands."""
        places = self.buses, np.arange(self.columns)
        return sparse.csr_array((np.ones(self.columns), places), (len(self.loads), self.columns))

    @cached_property
    def reachable_minimum(self) -> Vector:
        """Each column's minimum, but absorbing no more than the others can supply."""
        if self.minimum.min() >= 0:
            return self.minimum + 0.0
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
        """The most that each column with a finite minimum can take from the grid."""
        return np.maximum(-self.reachable_minimum[np.isfinite(self.minimum)], 0)

    @cached_property
    def most_needed(self) -> float:
        """An output that no column can be asked to exceed: all that a period can absorb."""
        return float(np.max(self.absorbed_in_own_period))

    @cached_property
    def absorbed_in_own_period(self) -> Vector | float:
        """All that each column's period can absorb. With one period, it is one number."""
        loads = np.maximum(self.loads, 0)
        if not self.links:
            return float(loads.sum() + self._absorbed.sum())
        loads += np.bincount(self.buses[np.isfinite(self.minimum)], self._absorbed, len(loads))
        by_period = loads.reshape(len(self.links.hours), -1)
        return by_period.sum(axis=1)[self.buses // by_period.shape[1]]

    @cached_property
    def capacity(self) -> Vector:
        """Each column's maximum, or all that the market can absorb if that is less."""
        return np.minimum(np.maximum(self.absorbed_in_own_period, self.minimum), self.maximum)

    def without_dust(self, powers: Vector) -> Vector:
        """Return them with 0 for each that is only a solver's rounding."""
        return np.where(np.abs(powers) <= ON_LIMIT * self.power_unit, 0.0, powers)

    @cached_property
    def power_unit(self) -> float:
        """Solvers count power in this unit, so their tolerances suit watts and per-unit alike."""
        load, absorbed = np.maximum(self.loads, 0).sum(), self._absorbed
        reference = load or absorbed[absorbed > 0].min(initial=np.inf)
        demand = load + absorbed[absorbed <= FAR_OUT * reference].sum()
        return typical(np.array([demand / self.columns]))
