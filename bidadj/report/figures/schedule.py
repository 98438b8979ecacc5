"""A strategic schedule over linked periods, drawn against a price-taker's, with both prices."""

from collections.abc import Container

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bidadj.folders.schedule_table import SCHEDULES
from bidadj.model.arrays import Matrix
from bidadj.report.figures.canvas import COLOURS, GREY, Canvas, Entries, legend
from bidadj.report.figures.ticks import label_periods
from bidadj.report.stored import Stored
from bidadj.words import shortened

MOST_PERIODS = 96


def caption_on_length(periods: int) -> str:
    text = f" These are the {MOST_PERIODS} periods in a row in which the prices differ most."
    return text if periods > MOST_PERIODS else ""


def draw_schedule(stored: Stored, firms: list[str], stores: Container[str], canvas: Canvas) -> None:
    """Draw these firms' stores together, their generators together, and the largest one's price."""
    table = pd.concat([each[each["firm"].isin(firms)] for each in stored.pieces(SCHEDULES)])
    units = list(table["generator"].unique())
    outputs, prices = (  # by the way of playing, the period and the unit
        table[[f"competitive_{key}", key]].to_numpy().T.reshape(2, -1, len(units))
        for key in ("output", "price")
    )
    is_store, trade = np.array([each in stores for each in units]), np.abs(outputs).sum(axis=(0, 1))
    largest = int(np.argmax(np.where(is_store, trade, -1) if is_store.any() else trade))
    curves = {
        canvas.label(f"{whose} output", "power"): outputs[:, :, own].sum(axis=2)
        for whose, own in (("stores'", is_store), ("generators'", ~is_store))
        if own.any()
    }
    has_one_price = np.allclose(prices, prices[:, :, :1], equal_nan=True)
    where = "" if has_one_price else f" at\n{shortened(units[largest], 16)}"
    curves[canvas.label(f"price{where}", "price")] = prices[:, :, largest]

    shown, count = _most_telling(prices[:, :, largest]), 1 if canvas.has_one_axes else len(curves)
    panels = canvas.panels(count, height=1.2 + 1.4 * count, sharex=True)
    for axes, (label, both) in zip(panels, curves.items(), strict=False):
        entries = _draw_both(axes, both[:, shown])
        axes.set_ylabel(label)
    legend(panels[0], entries)
    periods = table[:: len(units)][shown]
    panels[-1].set_xlim(0, len(periods))
    label_periods(panels[-1], periods)


def _most_telling(prices: Matrix) -> slice:
    differences = np.nan_to_num(np.abs(prices[1] - prices[0]))
    in_a_row = np.convolve(differences, np.ones(min(MOST_PERIODS, len(differences))), "valid")
    first = int(np.argmax(in_a_row))
    return slice(first, first + MOST_PERIODS)


def _draw_both(axes: Axes, both: Matrix) -> Entries:
    edges = np.arange(both.shape[1] + 1)
    usual = axes.stairs(both[0], edges, baseline=None, color=GREY, linewidth=3)
    strategic = axes.stairs(both[1], edges, baseline=None, color=COLOURS[3], linewidth=1.2)
    if (both < 0).any():
        axes.axhline(0, color="0.2", linewidth=0.5)
    axes.use_sticky_edges = False
    return [(strategic, "strategic"), (usual, "price-taking")]
