"""The market as a firm's programme sees it: a few nodes, each with one curve of rivals' offers."""

from typing import NamedTuple

import numpy as np

from bidadj.clearing.network.price_patterns import price_patterns
from bidadj.clearing.optimum.optimum import solve_problem
from bidadj.clearing.solvers.polytope import without_noise
from bidadj.model.arrays import Indices, Matrix, Vector
from bidadj.model.market import Market
from bidadj.model.network import Network
from bidadj.model.tolerances import LONG_SUM


class Nodes(NamedTuple):
    """A network seen through its limited lines alone. Buses that always share a price are one node.

    Prices are `at_nodes` times some weights, and the lines' shadow prices `on_lines` times those.
    Supplies and flows are feasible if `at_nodes`ᵀ · supplies + `on_lines`ᵀ · flows = `totals`.
    """

    of_bus: Indices
    lines: Indices
    at_nodes: Matrix
    on_lines: Matrix
    totals: Vector


def nodes_of(market: Market, network: Network) -> Nodes:
    """The `network` is the market's, but may lack limits that never bind."""
    lines = np.flatnonzero(np.isfinite(network.lower) | np.isfinite(network.upper))
    patterns = price_patterns(network, lines)
    at_buses, on_lines = without_noise(patterns.at_buses), without_noise(patterns.on_lines)
    _, firsts, of_bus = np.unique(
        np.round(at_buses / LONG_SUM), axis=0, return_index=True, return_inverse=True
    )
    totals = at_buses.T @ market.loads
    if network.model == "dc" and network.shift.any():  # any feasible dispatch then tells the rest
        known = solve_problem(market.problem)
        supplies = market.system.placement @ known.dispatch
        totals = at_buses.T @ supplies + on_lines.T @ known.some_flows[lines]
    return Nodes(of_bus.ravel(), lines, at_buses[firsts], on_lines, totals)


def corners_of(bids: Vector, slopes: Vector, least: Vector, most: Vector) -> Matrix:
    """Return the corners of these offers' sum, each as a price and an output, in rising order.

    Some corners come twice.
    """
    moves = least < most
    if not moves.any():
        return np.array([[0.0, least.sum()]])
    starts, ends = bids + slopes * least, bids + slopes * most
    prices = np.unique([starts[moves], ends[moves]])
    column = prices[:, None]
    on_slopes = np.clip((column - bids) / np.where(slopes > 0, slopes, 1), least, most)
    outputs = [  # just under each price, and just over it
        np.select([column <= starts, column >= ends], [least, most], on_slopes).sum(axis=1),
        np.select([column >= ends, column <= starts], [most, least], on_slopes).sum(axis=1),
    ]
    return np.column_stack([np.repeat(prices, 2), np.column_stack(outputs).ravel()])
