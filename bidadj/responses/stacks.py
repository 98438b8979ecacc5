"""The rivals' offers at a node as one rising curve of price against output."""

import numpy as np

from bidadj.model.arrays import Indices, Matrix, Vector
from bidadj.model.system import System


def nodes_of(system: System) -> Indices:
    """Return, for each bus, the bus that stands for it. An island with no limit has one price."""
    network, buses = system.network, np.arange(len(system.loads))
    is_limited = np.isfinite(network.lower) | np.isfinite(network.upper)
    firsts = np.unique(network.islands, return_index=True)[1]
    has_a_limit = np.isin(network.islands, network.islands[network.sources[is_limited]])
    return np.where(has_a_limit, buses, firsts[network.islands])


def corners_of(bids: Vector, slopes: Vector, least: Vector, most: Vector) -> Matrix:
    """Return the corners of these offers' sum, each as a price and an output, in rising order."""
    moves = least < most
    if not moves.any():
        return np.array([[0.0, least.sum()]])
    prices = np.unique([(bids + slopes * each)[moves] for each in (least, most)])
    is_flat, column = slopes == 0, prices[:, None]
    on_slopes = np.clip((column - bids) / np.where(is_flat, 1, slopes), least, most)
    outputs = [
        np.where(is_flat, np.where(is_accepted, most, least), on_slopes).sum(axis=1)
        for is_accepted in (column > bids, column >= bids)
    ]
    corners = np.column_stack([np.repeat(prices, 2), np.column_stack(outputs).ravel()])
    return corners[np.r_[True, np.diff(corners, axis=0).any(axis=1)]]
