"""The equilibrium of firms that each believe in a price response, after Hobbs (2001).

A firm believes that one more unit of its output lowers every price on its island by some slope,
and takes the differences between buses as given. The equilibrium is the optimum of one convex
problem, whatever the number of firms. It is an equilibrium of those beliefs, and need not be Nash.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bidadj.clearing.optimum.markups import Markups
from bidadj.errors import InputError
from bidadj.model.arrays import Vector
from bidadj.model.market import Market


class Belief(NamedTuple):
    """One of the two is 0. `theta` is a share of the slope of the island's demand."""

    theta: float = 0.0
    slope: float = 0.0


COURNOT = Belief(theta=1.0)


def slopes_by_firm(market: Market, markups: Markups) -> dict[str, float]:
    """Return each firm's slope. One that stands on several islands is given its steepest."""
    first_units = markups.members.indices[markups.members.indptr[:-1]]
    firms = [market.units.firms[owner] for owner in market.units.owners[first_units]]
    return dict(sorted(zip(firms, markups.slopes.tolist(), strict=True), key=lambda pair: pair[1]))


def markups_of(market: Market, beliefs: Mapping[str, Belief]) -> Markups:
    """Make a group of each firm's units on each island, if it believes that it moves prices.

    `beliefs` are by firm. Any other firm takes the price as given.
    """
    units, islands = market.units, market.network.trading_islands
    by_firm = np.array([beliefs.get(firm, Belief()) for firm in units.firms])
    can_move = by_firm[units.owners].any(axis=1) & (units.minimum < units.maximum)
    places = np.column_stack([units.owners, islands[units.buses]])
    groups = np.unique(places[can_move], axis=0)
    is_member = (groups[:, None] == places).all(axis=2)
    members = sparse.csr_array(is_member, dtype=float)
    members.resize((len(groups), market.system.columns))

    thetas, slopes = by_firm[groups[:, 0]].T
    of_demand = demand_slopes(market)[groups[:, 1]]
    for firm, island in groups[(thetas > 0) & np.isinf(of_demand)][:1]:
        raise InputError(_why_no_slope(market, units.firms[firm], island))
    slopes = slopes + thetas * np.where(thetas > 0, of_demand, 0)
    contracted = np.zeros(len(groups))
    for each in market.design.contracts:
        contracted[(groups == (each.firm, islands[each.bus])).all(axis=1)] += each.quantity
    return Markups(members, slopes, contracted)


def demand_slopes(market: Market) -> Vector:
    """Return the slope of each island's straight demand curves together; with none, infinity."""
    demand, islands = market.demand, market.network.trading_islands
    is_sloping = demand.slopes > 0
    response = np.bincount(
        islands[demand.buses[is_sloping]], 1 / demand.slopes[is_sloping], islands.max() + 1
    )
    return np.divide(1, response, out=np.full(len(response), np.inf), where=response > 0)


def _why_no_slope(market: Market, firm: str, island: int) -> str:
    network = market.network
    bus = network.buses[int(np.flatnonzero(network.trading_islands == island)[0])]
    where = f" on the island of bus {bus}" if network.trading_islands.any() else ""
    return (
        f"the conjecture of {firm} is a share of the slope of demand, but no demand curve slopes"
        f"{where}. Give the slope itself, as in --conjecture '{{slope: 0.5}}'; or set "
        "market.elasticity, with a market.reference_price if the competitive price is not above 0."
    )
