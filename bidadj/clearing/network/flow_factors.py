"""The DC power flow for compiled code: sparse LU factors, written out as lists of updates.

The unknowns are the buses' angles, and the flows on lines of no reactance. Injections go into
slots of one vector, the updates turn it into the unknowns, and a line's flow is the weighted
difference of two slots. The last slot stands for every reference bus, and holds zero. The same
updates run backwards give a line's PTDFs.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bidadj.clearing.network.power_flow import factorise
from bidadj.jit.compiling import large_step, step
from bidadj.model.arrays import Indices, Mask, Places, Vector, typical
from bidadj.model.network import Network

PIVOT_THRESHOLD = 0.01  # prefers the diagonal, which keeps the factors sparse


class FlowFactors(NamedTuple):
    # Each update is: slots[target] -= factor * slots[source]. Then each slot is scaled.
    target: Places
    source: Places
    factor: Vector
    scale: Vector
    bus_slot: Places
    # By line, for those with a limit: flow = weight * (slots[plus] - slots[minus]) + offset.
    plus: Places
    minus: Places
    weight: Vector
    least: Vector  # its limits, less the offset that phase shifts cause
    most: Vector


@lru_cache(maxsize=16)
def flow_factors(network: Network) -> FlowFactors:
    power_flow = factorise(network)
    assert power_flow is not None, "engines_for has checked this"
    reactance = network.reactance / typical(network.reactance)
    is_fixed = ~np.isin(np.arange(len(reactance)), power_flow.free)
    shorts = np.flatnonzero((reactance == 0) & is_fixed)
    susceptance = np.divide(1, reactance, out=np.zeros_like(reactance), where=reactance != 0)
    buses = np.flatnonzero(power_flow.balanced)
    incidence = network.incidence[:, buses]
    laplacian = incidence.T @ sparse.diags_array(susceptance) @ incidence
    equations = sparse.block_array([[laplacian, incidence[shorts].T], [incidence[shorts], None]])
    options = {"diag_pivot_thresh": PIVOT_THRESHOLD, "options": {"SymmetricMode": True}}
    lu = splu(equations.tocsc(), "MMD_AT_PLUS_A", **options)

    # With U's columns divided by its diagonal, all the scaling can wait until the end.
    zero_slot, scale = equations.shape[0], 1 / lu.U.diagonal()
    forward = _updates(sparse.tril(lu.L, -1, "csr"), range(zero_slot))
    upper = sparse.triu(lu.U @ sparse.diags_array(scale), 1, "csr")
    backward = _updates(upper, range(zero_slot - 1, -1, -1))
    target, source, factor = (np.r_[forward[part], backward[part]] for part in range(3))

    bus_slot, angle_slot = np.full((2, len(network.buses)), zero_slot)
    bus_slot[buses], angle_slot[buses] = lu.perm_r[: len(buses)], lu.perm_c[: len(buses)]
    plus, minus = angle_slot[network.sources], angle_slot[network.targets]
    plus[shorts], minus[shorts], susceptance[shorts] = lu.perm_c[len(buses) :], zero_slot, 1
    limited = limited_lines(network)
    offset = power_flow.flows(np.zeros(len(network.buses)))
    return FlowFactors(
        target.astype(np.uint32),
        source.astype(np.uint32),
        factor,
        np.r_[scale, 0.0],
        bus_slot.astype(np.uint32),
        plus[limited].astype(np.uint32),
        minus[limited].astype(np.uint32),
        susceptance[limited],
        (network.lower - offset)[limited],
        (network.upper - offset)[limited],
    )


@lru_cache(maxsize=16)
def limited_lines(network: Network) -> Indices:
    """The lines that the factors watch, in their order."""
    power_flow = factorise(network)
    assert power_flow is not None, "engines_for has checked this"
    limited = np.isfinite(network.lower) | np.isfinite(network.upper)
    limited[power_flow.free] = False
    return np.flatnonzero(limited & ~_repeats_an_earlier_line(network, limited))


def _repeats_an_earlier_line(network: Network, among: Mask) -> Mask:
    """Twin circuits fill together, and two rows for one limit would leave their prices open."""
    ends = network.sources, network.targets
    lines = np.column_stack(
        [*ends, network.reactance, network.shift, network.lower, network.upper, among]
    )
    repeats = np.ones(len(lines), dtype=bool)
    repeats[np.unique(lines, axis=0, return_index=True)[1]] = False
    return repeats


def _updates(triangle: sparse.csr_array, rows: range) -> tuple[Places, Places, Vector]:
    """A substitution's updates, so ordered that neighbours seldom wait for each other's results."""
    depth = np.zeros(triangle.shape[0], dtype=int)
    for row in rows:
        sources = triangle.indices[triangle.indptr[row] : triangle.indptr[row + 1]]
        depth[row] = 1 + depth[sources].max(initial=-1)
    entries = triangle.tocoo()
    order = np.lexsort((entries.col, depth[entries.col]))
    return entries.row[order], entries.col[order], entries.data[order]


@large_step
def solve_for_angles(factors: FlowFactors, slots: Vector) -> None:
    """From injections, each in its bus's slot."""
    target, source, factor = factors.target, factors.source, factors.factor
    for at in range(len(factor)):
        slots[target[at]] -= factor[at] * slots[source[at]]
    for slot in range(len(slots)):
        slots[slot] *= factors.scale[slot]


@step
def flow_on(factors: FlowFactors, slots: Vector, line: int) -> float:
    return factors.weight[line] * (slots[factors.plus[line]] - slots[factors.minus[line]])


@step
def weigh_line(factors: FlowFactors, slots: Vector, line: int, weight: float) -> None:
    slots[factors.plus[line]] += weight * factors.weight[line]
    slots[factors.minus[line]] -= weight * factors.weight[line]


@large_step
def solve_for_ptdfs(factors: FlowFactors, slots: Vector) -> None:
    """From weighed lines, to the weighted sum of their PTDFs, each in its bus's slot."""
    target, source, factor = factors.target, factors.source, factors.factor
    for slot in range(len(slots)):
        slots[slot] *= factors.scale[slot]
    for at in range(len(factor) - 1, -1, -1):
        slots[source[at]] -= factor[at] * slots[target[at]]
