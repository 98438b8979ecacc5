"""The DC power flow: line flows as a linear function of the buses' injections."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.linalg import SuperLU, splu

from bidadj.model.arrays import Indices, Mask, Matrix, Vector, typical
from bidadj.model.network import Network

LEAST_PIVOT = 1e-11  # of a typical reactance; a smaller one means that reactances cancel


@dataclass(frozen=True, eq=False)
class PowerFlow:
    """Sparse factors of the equations for flows and angles; each reference bus takes the slack.

    Flows are unknowns beside the angles, so a line may have zero reactance. A `free` line is a DC
    line, or closes a loop of such lines: physics leaves its flow open, so it is held at zero here.
    """

    factors: SuperLU
    shift: Vector
    balanced: Mask
    free: Indices

    def flows(self, injections: Vector) -> Vector:
        right = np.concatenate([-self.shift, injections[self.balanced]])
        return self.factors.solve(right)[: len(self.shift)]

    def responses(self, injections: Matrix) -> Matrix:
        """Lines by columns: the change in flows for each column of injections."""
        right = np.vstack(
            [np.zeros((len(self.shift), injections.shape[1])), injections[self.balanced]]
        )
        return self.factors.solve(right)[: len(self.shift)]

    def distribution_factors(self, line: int) -> Vector:
        """The line's PTDF row: the share of each bus's injection that it carries."""
        right = np.zeros(self.factors.shape[0])
        right[line] = 1
        factors = np.zeros(len(self.balanced))
        factors[self.balanced] = self.factors.solve(right, trans="T")[len(self.shift) :]
        return factors


@lru_cache(maxsize=16)
def factorise(network: Network) -> PowerFlow | None:
    """None if negative reactances cancel others, so that the flows have no unique solution."""
    joined = DisjointSet(range(len(network.buses)))
    is_free = network.is_dc_line.copy()
    for line in np.flatnonzero((network.reactance == 0) & ~is_free):
        is_free[line] = not joined.merge(int(network.sources[line]), int(network.targets[line]))
    balanced = ~np.isin(np.arange(len(network.buses)), network.references)
    scale = typical(network.reactance)
    incidence = sparse.diags_array(1.0 * ~is_free) @ network.incidence[:, np.flatnonzero(balanced)]
    reactance = sparse.diags_array(np.where(is_free, 1, network.reactance / scale))
    equations = sparse.block_array([[reactance, -incidence], [incidence.T, None]], format="csc")
    try:
        factors = splu(equations)
    except RuntimeError:
        return None
    if np.abs(factors.U.diagonal()).min(initial=1) < LEAST_PIVOT:
        return None
    shift = np.where(is_free, 0, network.shift / scale)
    return PowerFlow(factors, shift, balanced, np.flatnonzero(is_free))
