"""Vertices that the ISO has chosen before, each with a proof of when it is the only optimum.

Near the equilibrium the ISO jumps among a few vertices. A vertex is the only optimum if the
payment rises along every edge that leaves it, which is far quicker to check than a solve.
"""

import numpy as np

from bidadj.jit.compiling import compiled
from bidadj.model.arrays import Matrix, Vector

MOST = 256
MARGIN = 1e-7  # of the largest bid; anything nearer to a tie is left to the solver
WORST_CONDITION = 1e6  # so that rounding in an edge stays far below the margin


class KnownVertices:
    def __init__(self, generators: int) -> None:
        self._allocations: list[Vector] = []
        self._edges = np.empty((MOST, generators, generators))
        self._tried: set[bytes] = set()

    def optimum(self, bids: Vector) -> Vector | None:
        found = _only_optimum(self._edges, len(self._allocations), bids)
        return self._allocations[found].copy() if found >= 0 else None

    def wants(self, allocation: Vector) -> bool:
        return len(self._tried) < MOST and allocation.tobytes() not in self._tried

    def add(self, allocation: Vector, limits: Matrix, sides: Vector) -> None:
        """`limits` has a row for each limit that fixes the vertex; a side of 0 is an equality."""
        self._tried.add(allocation.tobytes())
        count = len(allocation)
        if len(limits) == count and sides.any() and np.linalg.cond(limits) < WORST_CONDITION:
            edges = (np.linalg.inv(limits) * sides).T[sides != 0]
            edges /= np.abs(edges).max(axis=1, keepdims=True)
            self._edges[len(self._allocations)] = np.resize(edges, (count, count))
            self._allocations.append(allocation.copy())


@compiled
def _only_optimum(edges: Matrix, count: int, bids: Vector) -> int:
    """The vertex from which every edge costs more, or −1. The latest is the likeliest."""
    margin = 0.0
    for bid in bids:
        margin = max(margin, MARGIN * abs(bid))
    for vertex in range(count - 1, -1, -1):
        for edge in range(len(bids)):
            rise = 0.0
            for n in range(len(bids)):
                rise += edges[vertex, edge, n] * bids[n]
            if not rise > margin:
                break
        else:
            return vertex
    return -1
