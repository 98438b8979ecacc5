"""The network with its prices and congested lines."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from bidadj.model.arrays import Indices, Matrix
from bidadj.model.tolerances import NO_EFFECT, SAME_PRICE
from bidadj.report.style import COLOURS, GREY, legend, new_figure
from bidadj.report.views import number
from bidadj.summary.run import RunSummary
from bidadj.words import shortened

MOST_LABELLED = 40
MOST_PIVOTS = 50
MOST_RELAXED = 600


def network_figure(summary: RunSummary) -> Figure:
    optimum, network = summary.optimum, summary.network
    index = {bus: position for position, bus in enumerate(optimum.prices)}
    ends = np.array(
        [[index[bus] for bus in pair] for pair in network.lines.values()], dtype=np.int64
    ).reshape(-1, 2)
    places = layout(len(index), ends)
    prices = np.array(list(optimum.prices.values()), dtype=float)
    congested = np.isin(list(network.lines), optimum.congested)
    generates = np.isin(list(index), list(network.generators.values()))
    size = float(np.clip(3000 / len(index), 2, 140))

    figure, (axes,) = new_figure(height=4.8)
    axes.add_collection(
        LineCollection(
            list(places[ends[~congested]]),
            colors=GREY,
            linewidths=min(1.2, 0.3 + size / 50),
            zorder=1,
        )
    )
    axes.add_collection(
        LineCollection(
            list(places[ends[congested]]),
            colors=COLOURS[3],
            linewidths=2.5,
            zorder=2 if size > 20 else 4,
        )
    )
    known = prices[np.isfinite(prices)] if np.isfinite(prices).any() else np.zeros(1)
    level = 0.0
    if np.ptp(known) <= SAME_PRICE * abs(known.max()):  # rounding must not show as colour
        level = 0.05 * (abs(known.max()) or 1)
    colours: dict[str, Any] = {
        "vmin": known.min() - level,
        "vmax": known.max() + level,
        "cmap": "viridis",
        "plotnonfinite": True,
    }
    for buses, marker in ((~generates, "o"), (generates, "s")):
        x, y = places[buses].T
        dots = axes.scatter(x, y, size, prices[buses], marker=marker, lw=0, zorder=3, **colours)
    if len(index) <= MOST_LABELLED:
        for bus, place in zip(index, places, strict=True):
            label = f"{shortened(bus, 14)}: {number(optimum.prices[bus], 3)}"
            backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}
            axes.annotate(
                label,
                place,
                xytext=(0, 8),
                textcoords="offset points",
                ha="center",
                fontsize=7,
                bbox=backing,
            )
    figure.colorbar(dots, ax=axes, label="price", location="bottom", shrink=0.5, aspect=30)
    keys = [
        (Line2D([], [], marker=marker, color="0.4", linestyle=""), text)
        for marker, text in (("s", "bus with generator"), ("o", "other bus"))
    ]
    legend(axes, [*keys, (Line2D([], [], color=COLOURS[3], linewidth=2.5), "congested line")])
    axes.set(title=shortened(summary.name), aspect="equal", adjustable="datalim")
    axes.margins(0.08)
    axes.set_axis_off()
    return figure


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
