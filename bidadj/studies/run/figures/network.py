"""The network with its prices and congested lines."""

from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bidadj.auction.settlements.registry import SETTLEMENTS
from bidadj.model.arrays import Mask, Matrix, Vector
from bidadj.report.figures.canvas import COLOURS, GREY, Canvas, Entries, Plot, legend
from bidadj.report.stored import Stored
from bidadj.report.text.parts import number
from bidadj.studies.last_clearing import clearing_of
from bidadj.studies.run.figures.network_layout import layout
from bidadj.summary.run import RunSummary
from bidadj.words import shortened

MOST_LABELLED, MOST_NAMED_LINES = 40, 10
BACKING = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5}
CONGESTED = COLOURS[3]
ZONE_COLOURS = [colour for colour in COLOURS if colour != CONGESTED]


def network_plot(stored: Stored) -> Plot:
    caption = (
        "The nodal prices, and the lines that are congested, when the last offers are cleared."
    )
    if not SETTLEMENTS[stored.summary.settlement].pays_nodal_prices:
        caption += f" Under {stored.summary.settlement} settlement, these are not what is paid."
    return Plot("network", "Prices across the network", caption, partial(_draw, stored))


def _draw(stored: Stored, canvas: Canvas) -> None:
    summary: RunSummary = stored.summary
    network, cleared = summary.network, clearing_of(stored)
    shown = summary.optimum if cleared.why_not else cleared
    by_bus, congested_lines = shown.prices, shown.congested
    index = {bus: position for position, bus in enumerate(by_bus)}
    pairs = [[index[bus] for bus in pair] for pair in network.lines.values()]
    ends = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    places, size = layout(len(index), ends), float(np.clip(3000 / len(index), 4, 140))
    congested = np.isin(list(network.lines), congested_lines)
    generates = np.isin(list(index), list(network.generators.values()))

    (axes,) = canvas.panels(height=4.8 if len(index) > 2 else 2.6)
    width = min(1.2, 0.3 + size / 50)
    axes.add_collection(
        LineCollection([*places[ends[~congested]]], colors=GREY, lw=width, zorder=1)
    )
    on_top = 2 if size > 20 else 4
    axes.add_collection(
        LineCollection([*places[ends[congested]]], colors=CONGESTED, lw=2.5, zorder=on_top)
    )
    when = "at the optimum" if cleared.why_not else "at the last offers"
    prices = np.array([*by_bus.values()], dtype=float)
    one_price = _draw_buses(canvas, axes, places, prices, generates, size, when)
    if len(index) <= MOST_LABELLED:
        for (bus, price), place in zip(by_bus.items(), places, strict=True):
            label = shortened(bus, 14) + ("" if one_price else f": {number(price, 3)}")
            _label(axes, label, place, (0, 8), fontsize=7)

    entries: Entries = [
        (Line2D([], [], marker=marker, color="0.4", linestyle=""), text)
        for marker, text, buses in (
            ("s", "bus with a generator", generates),
            ("o", "other bus", ~generates),
        )
        if buses.any()
    ]
    entries += _ring_zones(axes, network.zones, dict(zip(index, places, strict=True)), size)
    middles = places[ends[congested]].mean(axis=1)
    entries += _name_lines(axes, np.array([*network.lines])[congested].tolist(), middles)
    legend(axes, entries, one_price)
    axes.set(aspect="equal", adjustable="datalim")
    axes.margins(0.08)
    axes.set_axis_off()


def _draw_buses(
    canvas: Canvas,
    axes: Axes,
    places: Matrix,
    prices: Vector,
    generates: Mask,
    size: float,
    when: str,
) -> str:
    """If all have one price, there is no colour bar; return the words that stand for it."""
    known, words = prices[np.isfinite(prices)], ""
    if not known.size:
        words = "no bus has a price"
    elif number(known.min(), 4) == number(known.max(), 4):
        words = f"one price {when}:\n" + canvas.label(number(known[0], 4), "price")
    for buses, marker in ((~generates, "o"), (generates, "s")):
        colours: dict[str, Any] = {"color": COLOURS[0]}
        if not words:
            colours = {"c": prices[buses], "vmin": known.min(), "vmax": known.max()}
            colours |= {"cmap": colormaps["viridis"].with_extremes(bad=GREY), "plotnonfinite": True}
        x, y = places[buses].T
        dots = axes.scatter(x, y, size, marker=marker, lw=0, zorder=3, **colours)
    if not words:
        label = canvas.label(f"price {when}", "price")
        canvas.figure.colorbar(dots, ax=axes, label=label, location="bottom", shrink=0.5, aspect=30)
    return words


def _ring_zones(
    axes: Axes, zones: dict[str, list[str]], places: dict[str, Vector], size: float
) -> Entries:
    """Each bus stands on a patch of its zone's colour."""
    entries: Entries = []
    for (zone, buses), colour in zip(zones.items(), cycle(ZONE_COLOURS), strict=False):
        x, y = np.transpose([places[bus] for bus in buses])
        axes.scatter(x, y, 6 * size, color=colour, alpha=0.3, lw=0, zorder=0)
        entries.append((Patch(color=colour, alpha=0.3, lw=0), f"zone {zone}"))
    return entries[: len(ZONE_COLOURS)]


def _name_lines(axes: Axes, names: list[str], middles: Matrix) -> Entries:
    """Each gets a letter on the network, and its name in the legend."""
    key, entries = Line2D([], [], color=CONGESTED, linewidth=2.5), []
    for letter, name, middle in zip("ABCDEFGHIJ"[:MOST_NAMED_LINES], names, middles, strict=False):
        _label(axes, letter, middle, (7, -9), color=CONGESTED, fontsize=8, weight="bold")
        entries.append((key, f"{letter}: {shortened(name, 15)} congested"))
    if len(names) > MOST_NAMED_LINES:
        entries.append((key, f"{len(names) - MOST_NAMED_LINES:,} more congested"))
    return [*entries] or [(Line2D([], [], color=GREY), "no line is congested")]


def _label(axes: Axes, text: str, place: Vector, offset: tuple[int, int], **style: Any) -> None:
    where: dict[str, Any] = {"xytext": offset, "textcoords": "offset points", "ha": "center"}
    axes.annotate(text, (place[0], place[1]), bbox=BACKING, zorder=5, **where, **style)
