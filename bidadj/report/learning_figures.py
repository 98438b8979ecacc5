"""The figures of runs with learners."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from bidadj.report.style import COLOURS, DASHED, Entries, legend, new_figure
from bidadj.summary.learning import LearningSummary, Undercut
from bidadj.summary.sweep import SweepSummary


def learning_figures(learning: LearningSummary, offer: str) -> Iterator[tuple[str, str, Figure]]:
    """Each figure with its file's stem and its caption. `offer` names the number that is chosen."""
    figure, (axes,) = new_figure()
    path = learning.price_path
    entries: Entries = [(axes.plot(path.iterations, path.prices, color=COLOURS[0])[0], "paid")]
    _finish(axes, entries, [learning.competitive_price])
    yield "price", "The mean price that consumers pay while the learners learn.", figure
    if learning.undercut:
        caption = "One learner is made to undercut once, with learning frozen."
        yield "undercut", caption, _undercut(learning.undercut, offer)


def price_bands(summary: SweepSummary) -> tuple[str, str, Figure]:
    figure, (axes,) = new_figure()
    points, entries, competitive = [each for each in summary.points if each.price_band], [], []
    for point, colour in zip(points, COLOURS, strict=False):
        assert point.price_band is not None
        band, label = point.price_band, ", ".join(map(str, point.values.values())) or "mean"
        axes.fill_between(band.iterations, band.low, band.high, color=colour, alpha=0.2, lw=0)
        entries.append((axes.plot(band.iterations, band.mean, color=colour)[0], label))
        if "competitive_price" in point.figures:
            competitive.append(point.figures["competitive_price"].mean)
    _finish(axes, entries, competitive)
    caption = f"The mean price over {summary.seeds:,} seeds; a band holds the middle 80% of them."
    if len(points) > len(COLOURS):
        caption += f" These are the first {len(COLOURS)} of {len(points):,} points."
    return "price", caption + " A run that stopped early stays at its last price.", figure


def _finish(axes: Axes, entries: Entries, competitive: list[float]) -> None:
    lines = [
        axes.axhline(price, color="0.3", **DASHED)
        for price in np.unique(competitive)
        if np.isfinite(price)
    ]
    legend(axes, entries + [(line, "competitive") for line in lines[:1]])
    axes.set(xlabel="iteration", ylabel="mean price", title="The price as they learn")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))


def _undercut(undercut: Undercut, offer: str) -> Figure:
    figure, (axes,) = new_figure()
    steps = np.arange(len(undercut.prices)) - 1
    entries: Entries = [
        (
            axes.plot(steps, undercut.own_offers, "o-", color=COLOURS[3], ms=4)[0],
            ", ".join(undercut.by),
        ),
        (
            axes.plot(steps, undercut.others_offers, "s-", color=COLOURS[0], ms=3)[0],
            "the others' mean",
        ),
    ]
    legend(axes, entries)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="iterations after the undercut", ylabel=offer, title="Is an undercut punished?")
    return figure
