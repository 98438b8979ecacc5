"""The dispatch of linked periods as stacked areas, over the stores' levels and the price."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bidadj.folders.stretch_table import STRETCHES
from bidadj.model.arrays import Mask, Matrix, Vector
from bidadj.report.figures.canvas import BAND, COLOURS, GREY, Canvas, Entries, Plot, legend
from bidadj.report.figures.ticks import label_periods
from bidadj.report.stored import Stored
from bidadj.summary.linked import StoreTotals

MOST_SPANS = 400  # along the axis; further periods are drawn as means of several
OF_UNITS = tuple(each for each in COLOURS if each not in ("#000000", "#CC79A7"))
OF_STORES = "#CC79A7"


def dispatch_plot(stored: Stored, title: str, price: str, stores: dict[str, StoreTotals]) -> Plot:
    """`price` is the column of the periods' table that has the mean price."""
    caption = (
        "Each unit's output, stacked. Below zero is what stores and buyers take. Under it are the "
        "energy in the stores, and the mean price within the range over the units' buses."
    )
    initial = sum(each.initial for each in stores.values())
    return Plot("dispatch", title, caption, partial(_draw, stored, price, initial), leads=True)


def _draw(stored: Stored, price: str, initial_level: float, canvas: Canvas) -> None:
    columns = ["generator", "output", "price", "level"]
    table = pd.concat([each[columns] for each in stored.pieces("dispatch")])
    names = list(table["generator"].unique())
    outputs, prices, levels = (table[it].to_numpy().reshape(-1, len(names)) for it in columns[1:])
    periods = stored.table(STRETCHES)[: len(outputs)]
    is_store = ~np.isnan(levels[0])
    rows = 1 if canvas.has_one_axes else 2 + int(is_store.any())
    heights = [2.6, 1, 1][:rows]
    panels = canvas.panels(rows, height=2.4 + 1.1 * rows, sharex=True, height_ratios=heights)
    spans = _Spans(periods["hours"].to_numpy())

    legend(panels[0], _stack(panels[0], spans, names, outputs, is_store), spans.title)
    panels[0].set_ylabel(canvas.label("output", "power"))
    if rows == 3:
        _draw_levels(panels[1], spans, levels[:, is_store].sum(axis=1), initial_level)
    if rows > 1:
        known = pd.DataFrame(prices)
        low, high, mean = map(spans.means, (known.min(axis=1), known.max(axis=1), periods[price]))
        panels[-1].stairs(high, spans.edges, baseline=low, fill=True, color=COLOURS[0], **BAND)
        panels[-1].stairs(mean, spans.edges, baseline=None, color=COLOURS[0])
        panels[-1].use_sticky_edges = False
        panels[-1].set_ylabel(canvas.label("price", "price"))
    panels[-1].set_xlim(0, len(periods))
    label_periods(panels[-1], periods)


class _Spans:
    """The periods, or if they are too many to tell apart, equal groups of them."""

    def __init__(self, hours: Vector) -> None:
        size = -(-len(hours) // MOST_SPANS)
        size = next((each for each in (1, 2, 3, 4, 6, 12) if each >= size), 24 * -(-size // 24))
        self.edges = np.r_[0 : len(hours) : size, len(hours)]
        self.title = f"means of {size} periods" if size > 1 else ""
        self.is_grouped, self._hours = size > 1, hours

    def means(self, values: Vector | pd.Series) -> Vector:
        sums = np.add.reduceat(np.asarray(values) * self._hours, self.edges[:-1])
        return sums / np.add.reduceat(self._hours, self.edges[:-1])


def _stack(axes: Axes, spans: _Spans, names: list[str], outputs: Matrix, is_store: Mask) -> Entries:
    """Stack the largest generators, the steadiest first; then the others; and then the stores."""
    energy = np.abs(outputs).sum(axis=0) * ~is_store
    largest = [n for n in np.argsort(-energy, kind="stable")[: len(OF_UNITS)] if energy[n]]
    largest.sort(key=lambda n: outputs[:, n].std() / energy[n])
    layers = [(names[n], outputs[:, [n]], OF_UNITS[at]) for at, n in enumerate(largest)]
    if others := [n for n in np.flatnonzero(energy) if n not in largest]:
        label = f"{len(others):,} others" if others[1:] else names[others[0]]
        layers.append((label, outputs[:, others], GREY))
    if (stores := np.flatnonzero(is_store)).size:
        label = f"{len(stores):,} stores" if len(stores) > 1 else names[stores[0]]
        layers.append((label, outputs[:, stores], OF_STORES))
    entries: Entries = []
    tops = np.zeros((2, len(spans.edges) - 1))  # above zero, and below it
    for label, own, colour in layers:
        for top, part in zip(tops, (own.clip(min=0), own.clip(max=0)), strict=True):
            base = top.copy()
            top += spans.means(part.sum(axis=1))
            area = axes.stairs(
                top.copy(), spans.edges, baseline=base, fill=True, color=colour, lw=0
            )
        entries.insert(0, (area, label))
    axes.axhline(0, color="0.2", linewidth=0.6)
    axes.use_sticky_edges = False
    return entries or [(axes.plot([], [], color=GREY)[0], "no output")]


def _draw_levels(axes: Axes, spans: _Spans, levels: Vector, initial: float) -> None:
    if spans.is_grouped:
        axes.stairs(spans.means(levels), spans.edges, baseline=None, color=OF_STORES)
    else:
        axes.plot(spans.edges, np.r_[initial, levels], color=OF_STORES)
    axes.set_ylim(bottom=0)
    axes.set_ylabel("energy stored")
