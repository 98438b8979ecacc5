"""The figures of a study of markups: two prices over time, a firm's curves, and the output gaps."""

import math
from functools import partial

import numpy as np
import pandas as pd

from bidadj.folders.stretch_table import STRETCHES
from bidadj.report.figures.canvas import BAND, COLOURS, DASHED, Canvas, Entries, Plot, legend
from bidadj.report.figures.ticks import label_periods
from bidadj.report.stored import Stored
from bidadj.studies.markups.record import FirmCurves
from bidadj.studies.markups.tables import FIRM_STRETCHES
from bidadj.studies.markups.words import NO_INTENT
from bidadj.words import capitalised, shortened

MOST_FIRMS, FEW_PERIODS, MOST_PERIODS = 12, 200, 400
HEADROOM = 3  # times the price, or the dearest cost: higher offers run off the top


def markup_plots(stored: Stored) -> list[Plot]:
    summary = stored.summary
    caption = "What consumers paid for a unit, and what they would pay if all offered their costs."
    title = "The price against the competitive one"
    plots = [Plot("price", title, caption, partial(_prices, stored), leads=True)]
    if curves := summary.curves:
        caption = "Its offers and its costs in the period in which they mattered most."
        if curves.residual_demand:
            caption += " Its residual demand is what the others' offers left for it at each price."
        title = f"The offers of {shortened(curves.firm, 30)} at {curves.when}"
        plots.append(Plot("offers", title, caption, partial(_curves, curves)))
    if summary.overall.output_gap:
        caption = (
            f"What cost less than the price, but was offered above it. {capitalised(NO_INTENT)}."
        )
        plots.append(Plot("gap", "The output gap of each firm", caption, partial(_gaps, stored)))
    return plots


def _thinned(by_period: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """Return the means of so many periods at a time that they can be told apart; and how many."""
    merged = math.ceil(len(by_period) / MOST_PERIODS)
    return by_period.groupby(np.arange(len(by_period)) // merged).mean(), merged


def _prices(stored: Stored, canvas: Canvas) -> None:
    (axes,), table = canvas.panels(), stored.table(STRETCHES)
    means, merged = _thinned(table[["price", "competitive_price"]].astype(float))
    price, usual = means.to_numpy().T
    edges = np.minimum(merged * np.arange(len(means) + 1), len(table))
    width = 1.5 if len(means) < FEW_PERIODS else 0.7
    entries: Entries = [
        (axes.stairs(price, edges, baseline=None, color=COLOURS[0], lw=width), "as offered"),
        (axes.stairs(usual, edges, baseline=None, color="0.45", lw=width), "competitive"),
    ]
    least, most = np.nan_to_num([usual, np.fmax(price, usual)])
    if (most > least).any():
        markup = axes.stairs(most, edges, baseline=least, fill=True, color=COLOURS[0], **BAND)
        entries.append((markup, "markup"))
    axes.use_sticky_edges = False
    legend(axes, entries, f"means of {merged} periods" if merged > 1 else "")
    label_periods(axes, table)
    axes.set_ylabel(canvas.label("price", "price"))


def _curves(curves: FirmCurves, canvas: Canvas) -> None:
    (axes,), offers, costs = canvas.panels(), np.array(curves.offers), np.array(curves.costs)
    usual = np.abs([curves.price, *costs[:, 1]]).max() or 1.0
    shown = np.clip([*offers[:, 1], *costs[:, 1], curves.price, 0], -usual, HEADROOM * usual)
    low, high = np.nanmin(shown), np.nanmax(shown)
    low, high = low - 0.05 * (high - low or usual), high + 0.25 * (high - low or usual)
    entries: Entries = [
        (axes.plot(*offers.T, color=COLOURS[0], lw=1.8)[0], "its offers"),
        (axes.plot(*costs.T, color=COLOURS[2], lw=1.4)[0], "its costs"),
    ]
    if residual := curves.residual_demand:
        (most, lowest), (least, highest) = residual[0], residual[-1]
        corners = np.array([[most, min(low, lowest)], *residual, [least, max(high, highest)]])
        entries.append((axes.plot(*corners.T, color=COLOURS[1], lw=1.4)[0], "residual demand"))
    price = axes.axhline(curves.price, color="0.3", **DASHED)
    entries.append((price, "the price" if residual else "its buses' price"))
    start, end = min(offers[0, 0], 0), offers[-1, 0]
    axes.set(xlim=(start, end + 0.15 * (end - start)), ylim=(low, high))
    what = "sales less purchases" if start < 0 else "output"
    axes.set(xlabel=canvas.label(what, "power"), ylabel=canvas.label("price", "price"))
    legend(axes, entries)


def _gaps(stored: Stored, canvas: Canvas) -> None:
    firms, periods = stored.summary.firms, stored.table(STRETCHES)
    names = [name for name in firms if firms[name].output_gap]
    names = sorted(names, key=lambda name: -firms[name].output_gap)[:MOST_FIRMS]
    table = stored.table(FIRM_STRETCHES)
    gaps = table[table["firm"].isin(names)].pivot(
        index="firm", columns="start", values="output_gap"
    )
    gaps = gaps.reindex(index=names, columns=periods["start"])
    gaps, merged = _thinned(gaps.T)
    (axes,) = canvas.panels(height=max(2.2, 1.4 + 0.25 * len(names)))
    what = f"mean gap of {merged} periods" if merged > 1 else "output gap"
    extent = 0, len(periods), len(names) - 0.5, -0.5
    image = axes.imshow(
        gaps.T, "Blues", aspect="auto", vmin=0, extent=extent, interpolation="nearest"
    )
    canvas.figure.colorbar(image, ax=axes, label=canvas.label(what, "power"))
    axes.set_yticks(range(len(names)), [shortened(name, 20) for name in names])
    label_periods(axes, periods)
