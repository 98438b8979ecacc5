"""The network with its prices and congested lines."""

from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bidadj.model.arrays import Mask, Matrix, Vector
from bidadj.report.figures.canvas import COLOURS, GREY, Canvas, Entries, legend
from bidadj.report.figures.network_layout import layout
from bidadj.report.text.parts import number
from bidadj.summary.run import NetworkSummary
from bidadj.words import shortened

MOST_LABELLED, MOST_NAMED_LINES = 40, 10
BACKING = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5}
CONGESTED = COLOURS[3]
ZONE_COLOURS = [colour for colour in COLOURS if colour != CONGESTED]


class Pricing(NamedTuple):
    """What one panel shows. `congested` is None where it is not known."""

    when: str
    prices: dict[str, float]  # by bus
    congested: list[str] | None = None


def draw_network(canvas: Canvas, network: NetworkSummary, pricings: list[Pricing]) -> None:
    """Draw the network once for each pricing, side by side and on one scale of colour."""
    index = {bus: position for position, bus in enumerate(pricings[0].prices)}
    pairs = [[index[bus] for bus in pair] for pair in network.lines.values()]
    ends = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    places = layout(len(index), ends)
    size = float(np.clip(3000 / len(index) / len(pricings), 4, 140))
    generates = np.isin(list(index), list(network.generators.values()))
    prices = np.array([[each.prices.get(bus, np.nan) for bus in index] for each in pricings], float)
    colours, one_price = _colours(canvas, prices, pricings[0].when)
    height = 2.6 if len(index) <= 2 else 4.8 if len(pricings) == 1 else 3.6
    panels = canvas.panels(1, len(pricings), height=height)
    for axes, pricing, own in zip(panels, pricings, prices, strict=True):
        congested = np.isin(list(network.lines), pricing.congested or [])
        _draw_lines(axes, places[ends], congested, size)
        for buses, marker in ((~generates, "o"), (generates, "s")):
            shades = colours if one_price else colours | {"c": own[buses]}
            x, y = places[buses].T
            dots = axes.scatter(x, y, size, marker=marker, lw=0, zorder=3, **shades)
        if len(index) <= MOST_LABELLED // len(pricings):
            for bus, price, place in zip(index, own, places, strict=True):
                label = shortened(bus, 14) + ("" if one_price else f": {number(price, 3)}")
                _label(axes, label, place, (0, 8), fontsize=7)
        entries = _ring_zones(axes, network.zones, dict(zip(index, places, strict=True)), size)
        if pricing.congested is not None:
            middles = places[ends[congested]].mean(axis=1)
            entries += _name_lines(axes, np.array([*network.lines])[congested].tolist(), middles)
        if len(pricings) > 1:
            axes.set_title(pricing.when, fontsize=9)
        axes.set(aspect="equal", adjustable="datalim")
        axes.margins(0.08 * len(pricings))
        axes.set_axis_off()
    if not one_price:
        label = canvas.label("price" + f" {pricings[0].when}" * (len(pricings) == 1), "price")
        canvas.figure.colorbar(
            dots, ax=panels, label=label, location="bottom", shrink=0.5, aspect=30
        )
    kinds = ("s", "bus with a generator", generates), ("o", "other bus", ~generates)
    markers: Entries = [
        (Line2D([], [], marker=marker, color="0.4", linestyle=""), text)
        for marker, text, buses in kinds
        if buses.any()
    ]
    legend(panels[-1], markers + entries, one_price)


def _draw_lines(axes: Axes, segments: Matrix, congested: Mask, size: float) -> None:
    width, on_top = min(1.2, 0.3 + size / 50), 2 if size > 20 else 4
    axes.add_collection(LineCollection([*segments[~congested]], colors=GREY, lw=width, zorder=1))
    axes.add_collection(
        LineCollection([*segments[congested]], colors=CONGESTED, lw=2.5, zorder=on_top)
    )


def _colours(canvas: Canvas, prices: Matrix, when: str) -> tuple[dict[str, Any], str]:
    """Return how to colour the buses; and if all have one price, words in place of a colour bar."""
    known = prices[np.isfinite(prices)]
    if not known.size:
        return {"color": COLOURS[0]}, "no bus has a price"
    if number(known.min(), 4) == number(known.max(), 4):
        return {"color": COLOURS[0]}, f"one price {when}:\n" + canvas.label(
            number(known[0], 4), "price"
        )
    shades = colormaps["viridis"].with_extremes(bad=GREY)
    return {"vmin": known.min(), "vmax": known.max(), "cmap": shades, "plotnonfinite": True}, ""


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
