"""How prices can differ across a network in which only some lines have a shadow price."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bidadj.clearing.network.power_flow import factorise
from bidadj.clearing.solvers.polytope import null_space
from bidadj.model.arrays import Indices, Matrix, typical
from bidadj.model.network import Network


@dataclass(frozen=True, eq=False)
class PricePatterns:
    """Every consistent set of prices is a weighted sum of these columns."""

    at_buses: Matrix
    on_lines: Matrix  # the shadow prices of the given lines' upper limits


def price_patterns(network: Network, lines: Indices) -> PricePatterns:
    """The result is shared."""
    return _patterns(network, tuple(lines.tolist()))


@lru_cache(maxsize=16)
def _patterns(network: Network, numbers: tuple[int, ...]) -> PricePatterns:
    lines = np.array(numbers, dtype=np.int64)
    if network.model == "transport":
        return _by_zone(network, lines)
    if power_flow := factorise(network):
        # Each island has a level, and a line's shadow price lowers the prices by its PTDFs.
        islands, is_free = len(network.references), np.isin(lines, power_flow.free)
        factors = [-power_flow.distribution_factors(line) for line in lines[~is_free]]
        at_buses = np.column_stack([np.eye(islands)[network.synchronous_areas], *factors])
        on_lines = np.zeros((len(lines), at_buses.shape[1]))
        on_lines[~is_free, islands:] = np.eye(len(factors))
        # The voltage law does not hold a free line, so only its limit parts its ends' prices.
        on_lines[is_free] = -network.incidence[lines[is_free]] @ at_buses
        if not (open_lines := np.setdiff1d(power_flow.free, lines)).size:
            return PricePatterns(at_buses, on_lines)
        allowed = null_space(network.incidence[open_lines] @ at_buses)
        return PricePatterns(at_buses @ allowed, on_lines @ allowed)
    return _from_the_conditions(network, lines)


def _by_zone(network: Network, lines: Indices) -> PricePatterns:
    """Buses that the other lines join share a price."""
    joining = network.incidence[np.setdiff1d(np.arange(len(network.lines)), lines)]
    count, zones = connected_components(joining.T @ joining, directed=False)
    at_buses = np.eye(count)[zones]
    return PricePatterns(at_buses, -network.incidence[lines] @ at_buses)


def _from_the_conditions(network: Network, lines: Indices) -> PricePatterns:
    """With no PTDFs: the conditions of optimality for flows and angles, solved densely."""
    incidence, buses = network.incidence, len(network.buses)
    reactance = sparse.diags_array(network.reactance / typical(network.reactance))
    limits = sparse.eye_array(len(network.lines), format="csc")[:, lines]
    by_voltage = incidence.T @ sparse.diags_array(1.0 * ~network.is_dc_line)
    conditions = sparse.block_array([[incidence, limits, reactance], [None, None, by_voltage]])
    patterns = null_space(conditions.toarray())
    return PricePatterns(patterns[:buses], patterns[buses : buses + len(lines)])
