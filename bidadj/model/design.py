"""A market's design beyond its settlement: zones, forward contracts, and mitigation."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from bidadj.model.arrays import EqualByValue, Indices, Vector
from bidadj.model.contracts import Contract
from bidadj.model.network import Network

Redispatch = Literal["as_bid", "cost", "nodal"]


@dataclass(frozen=True, eq=False)
class Zones(EqualByValue):
    names: tuple[str, ...]
    of_bus: Indices
    transfer_limits: tuple[tuple[int, int, float], ...]  # from a zone to another, the most
    redispatch: Redispatch


@dataclass(frozen=True)
class Threshold:
    """The lesser of a factor times a price, and that price plus an amount."""

    factor: float = math.inf
    amount: float = math.inf


@dataclass(frozen=True)
class Mitigation:
    conduct: Threshold  # on an offer, over its true cost
    impact: Threshold | None  # on the price, over what it is with the failing offers replaced
    pivotal: int | None  # only a firm that is needed, with so many in all, is screened


@dataclass(frozen=True, eq=False)
class Design(EqualByValue):
    zones: Zones | None = None  # with none, all the buses are one zone
    contracts: tuple[Contract, ...] = ()
    mitigation: Mitigation | None = None
    own_caps: Vector = field(default_factory=lambda: np.zeros(0))  # in place of a conduct screen

    def at_capacities(self, maximum: Vector) -> "Design":
        """Return the design for a period in which the units have these maximums."""
        contracts = tuple(each.at_capacities(maximum) for each in self.contracts)
        return self if contracts == self.contracts else replace(self, contracts=contracts)


@lru_cache(maxsize=16)
def hubs(network: Network, zones: Zones | None) -> Indices:
    """Return each bus's hub: the first bus of its own zone and island, whose price it shares."""
    zone = zones.of_bus if zones else 0
    groups = network.islands + len(network.buses) * zone
    _, firsts, group_of = np.unique(groups, return_index=True, return_inverse=True)
    return firsts[group_of].astype(np.int64)


@lru_cache(maxsize=16)
def zonal_network(network: Network, zones: Zones) -> Network:
    """Join each bus to its zone's hub without limit, and the hubs to each other by transfers."""
    hub = hubs(network, zones)
    transfers: dict[tuple[int, int], Vector] = {}  # each with its least and its most flow
    for source, target, least, most in zip(
        hub[network.sources], hub[network.targets], network.lower, network.upper, strict=True
    ):
        if source != target:
            ends, flows = (source, target), np.array([least, most])
            if source > target:
                ends, flows = (target, source), -flows[::-1]
            transfers[ends] = transfers.get(ends, 0) + flows
    limits = {(one, other): limit for one, other, limit in zones.transfer_limits}
    for ends in transfers:
        one, other = zones.of_bus[list(ends)]
        if (one, other) in limits:
            transfers[ends] = np.array([-limits[other, one], limits[one, other]])

    spokes = np.flatnonzero(hub != np.arange(len(hub)))
    lines = {(bus, hub[bus]): np.array([-np.inf, np.inf]) for bus in spokes} | transfers
    sources, targets = np.array([*lines], dtype=np.int64).reshape(-1, 2).T.copy()
    lower, upper = np.array([*lines.values()]).reshape(-1, 2).T.copy()
    is_dc_line = (np.arange(len(lines)) >= len(spokes)) & (network.model == "dc")
    return replace(
        network,
        lines=tuple(f"{network.buses[one]}-{network.buses[other]}" for one, other in lines),
        sources=sources,
        targets=targets,
        lower=lower,
        upper=upper,
        reactance=np.where(is_dc_line, 0.0, 1.0),
        shift=np.zeros(len(lines)),
        is_dc_line=is_dc_line,
    )
