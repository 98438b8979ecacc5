"""The figures of runs with learners."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from bidadj.report.figures.canvas import BAND, COLOURS, DASHED, Canvas, Entries, Plot, legend
from bidadj.report.figures.run_series import RunSeries
from bidadj.summary.learning import LearningSummary, Undercut
from bidadj.summary.sweep import Point, SweepSummary

TITLE = "The price as they learn"


def learning_plots(run: RunSeries) -> list[Plot]:
    if not (learning := run.summary.learning):
        return []
    caption = "The mean price that consumers pay while the learners learn."
    plots = [Plot("price", TITLE, caption, partial(_price, learning))]
    if learning.undercut:
        caption = "One learner is made to undercut once, with learning frozen."
        draw = partial(_undercut, run, learning.undercut)
        plots.append(Plot("undercut", "Is an undercut punished?", caption, draw))
    return plots


def _price(learning: LearningSummary, canvas: Canvas) -> None:
    (axes,), path = canvas.panels(), learning.price_path
    (line,) = axes.plot(path.iterations, path.prices, color=COLOURS[0])
    _finish(canvas, axes, [(line, "paid")], [learning.competitive_price])


def price_bands_plot(summary: SweepSummary) -> Plot:
    points = {
        ", ".join(map(str, each.values.values())) or "mean": each
        for each in summary.points
        if each.price_band
    }
    caption = f"The mean price over {summary.seeds:,} seeds; a band holds the middle 80% of them."
    if len(points) > len(COLOURS):
        caption += f" These are the first {len(COLOURS)} of {len(points):,} points."
    caption += " A run that stopped early stays at its last price."
    return Plot("price", TITLE, caption, partial(draw_price_bands, points))


def draw_price_bands(points: dict[str, Point], canvas: Canvas) -> None:
    (axes,), entries, competitive = canvas.panels(), [], []
    for (label, point), colour in zip(points.items(), COLOURS, strict=False):
        assert point.price_band is not None
        band = point.price_band
        axes.fill_between(band.iterations, band.low, band.high, color=colour, **BAND)
        entries.append((axes.plot(band.iterations, band.mean, color=colour)[0], label))
        if "competitive_price" in point.figures:
            competitive.append(point.figures["competitive_price"].mean)
    _finish(canvas, axes, entries, competitive)


def _finish(canvas: Canvas, axes: Axes, entries: Entries, competitive: list[float]) -> None:
    lines = [
        axes.axhline(price, color="0.3", **DASHED)
        for price in np.unique(competitive)
        if np.isfinite(price)
    ]
    legend(axes, entries + [(line, "competitive") for line in lines[:1]])
    axes.set(xlabel="iteration", ylabel=canvas.label("mean price", "price"))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))


def _undercut(run: RunSeries, undercut: Undercut, canvas: Canvas) -> None:
    (axes,), steps = canvas.panels(), np.arange(len(undercut.prices)) - 1
    own: dict[str, Any] = run.styles.get(undercut.by[0], {"color": COLOURS[3]}) | {"markevery": 1}
    entries: Entries = [
        (
            axes.plot(steps, undercut.own_offers, **own)[0],
            f"{', '.join(undercut.by)}, who undercuts",
        ),
        (axes.plot(steps, undercut.others_offers, ".-", color="0.4")[0], "the others' mean"),
    ]
    entries.append((axes.axvline(0, color="0.3", **DASHED), "the undercut"))
    legend(axes, entries)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    bid, quantity = canvas.label("bid", "price"), canvas.label("quantity", "power")
    label = (bid, "slope (price / power)", quantity)[run.summary.offer_format.moved]
    axes.set(xlabel="iterations after the undercut", ylabel=label)
