"""The strategic price against the competitive one: over time, and on the network."""

from functools import partial

import numpy as np
import pandas as pd

from bidadj.report.figures.canvas import BAND, COLOURS, GREY, Canvas, Entries, Plot, legend
from bidadj.report.figures.network import Pricing, draw_network
from bidadj.report.figures.ticks import label_periods
from bidadj.studies.equilibria.record import ESTIMATE, EquilibriaSummary, Money


def price_plots(summary: EquilibriaSummary) -> list[Plot]:
    plots, shown = [], summary.overall or summary.leading
    if summary.overall:
        caption = "What consumers pay for a unit in each period, with and without strategic firms."
        plots.append(Plot("price", "The price over time", caption, partial(_over_time, summary)))
    if shown and shown.prices and summary.network and summary.network.lines:
        caption = "Each bus's price" + ", as a mean over the periods" * bool(summary.overall)
        caption += ". The strategic ones are an estimate." if shown is summary.closest else "."
        draw = partial(_on_the_network, summary, shown)
        title = f"{'Mean prices' if summary.overall else 'Prices'} across the network"
        plots.append(Plot("network", title, caption, draw))
    return plots


def _over_time(summary: EquilibriaSummary, canvas: Canvas) -> None:
    (axes,), table = canvas.panels(), pd.DataFrame(map(vars, summary.stretches))
    edges, prices = np.arange(len(table) + 1), table["mean_price"]
    entries: Entries = [
        (axes.stairs(table[key], edges, baseline=None, color=colour, lw=1.5), label)
        for key, colour, label in (
            ("mean_price", COLOURS[0], "strategic"),
            ("competitive_price", GREY, "competitive"),
        )
    ]
    least, most = (
        prices * table[f"{end}_consumer_payment"] / table["consumer_payment"]
        for end in ("least", "most")
    )
    if (most > least).any():
        band = axes.stairs(most, edges, baseline=least, fill=True, **BAND)
        entries.append((band, "range of the play found"))
    if (is_estimate := table["kind"] == ESTIMATE).any():
        middles = np.flatnonzero(is_estimate) + 0.5
        (marks,) = axes.plot(middles, prices[is_estimate], "o", ms=4, mfc="white", c=COLOURS[0])
        entries.append((marks, "only an estimate"))
    axes.use_sticky_edges = False
    legend(axes, entries)
    label_periods(axes, table)
    axes.set_ylabel(canvas.label("price", "price"))


def _on_the_network(summary: EquilibriaSummary, shown: Money, canvas: Canvas) -> None:
    assert summary.network is not None
    no_price = dict.fromkeys(summary.competitive.prices, np.nan)
    pricings = [
        Pricing("if competitive", no_price | (summary.overall or summary).competitive.prices),
        Pricing("with strategic firms", no_price | shown.prices),
    ]
    draw_network(canvas, summary.network, pricings[1:] if canvas.has_one_axes else pricings)
