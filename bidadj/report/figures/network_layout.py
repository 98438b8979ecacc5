"""Where to draw each bus."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from bidadj.model.arrays import Indices, Matrix
from bidadj.model.tolerances import NO_EFFECT

MOST_PIVOTS = 50
MOST_RELAXED = 600


def layout(count: int, ends: Indices) -> Matrix:
    """Places whose distances resemble the number of lines between buses.

    Classical scaling from a few pivot buses is quick at any size; stress majorisation then
    spreads out a small network.
    """
    graph = sparse.csr_array(
        (np.ones(len(ends)), tuple(ends.T.astype(np.int32))), shape=(count, count)
    )
    pivots = np.unique(
        np.linspace(0, count - 1, count if count <= MOST_RELAXED else MOST_PIVOTS).astype(int)
    )
    hops = shortest_path(graph, directed=False, unweighted=True, indices=pivots).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1  # islands sit apart
    squared = hops**2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    directions, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    places = np.pad(directions * np.sqrt(strengths), ((0, 0), (0, 1)))[:, :2]
    if 1 < count <= MOST_RELAXED:
        places = places + np.random.default_rng(0).normal(0, 0.05, places.shape)
        weights = np.divide(1, squared, out=np.zeros_like(squared), where=squared > 0)
        solver = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
        for _ in range(80):
            pull = (
                weights
                * hops
                / np.maximum(np.hypot(*(each[:, None] - each for each in places.T)), NO_EFFECT)
            )
            places = solver @ (pull.sum(axis=1)[:, None] * places - pull @ places)
    return places
