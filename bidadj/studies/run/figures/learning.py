"""The figures of runs with learners."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from bidadj.model.offers import BID
from bidadj.report.figures.canvas import BAND, COLOURS, DASHED, Canvas, Entries, Plot, legend
from bidadj.studies.run.figures.series import RunSeries
from bidadj.summary.learning import LearningSummary
from bidadj.words import shortened

TITLE = "The price as they learn"


def learning_plots(run: RunSeries) -> list[Plot]:
    if not (learning := run.summary.learning):
        return []
    caption = "The mean price that consumers pay while the learners learn."
    plots = [Plot("price", TITLE, caption, partial(_price, learning))]
    if learning.undercut:
        caption = (
            "One learner is made to undercut once, with learning frozen. It is an example: the "
            "verdict counts every tempting deviation."
        )
        draw = partial(_undercut, run, learning)
        plots.append(Plot("undercut", "Is an undercut punished?", caption, draw))
    return plots


def _price(learning: LearningSummary, canvas: Canvas) -> None:
    (axes,), path = canvas.panels(), learning.price_path
    (line,) = axes.plot(path.iterations, path.prices, color=COLOURS[0])
    entries = [(line, "mean price"), *_one_shot(axes, learning)]
    finish_price_axes(canvas, axes, entries, [learning.competitive_price])


def _one_shot(axes: Axes, learning: LearningSummary) -> Entries:
    if not learning.nash_price or not np.isfinite(learning.nash_price).all():
        return []
    low, high = learning.nash_price
    line = axes.axhline(high, color=COLOURS[2], linewidth=0.8)
    band = axes.axhspan(low, high, color=COLOURS[2], **BAND)
    return [(band, "one-shot prices") if low < high else (line, "one-shot price")]


def finish_price_axes(
    canvas: Canvas, axes: Axes, entries: Entries, competitive: list[float]
) -> None:
    lines = [
        axes.axhline(price, color="0.3", **DASHED)
        for price in np.unique(competitive)
        if np.isfinite(price)
    ]
    legend(axes, entries + [(line, "competitive") for line in lines[:1]])
    axes.set(xlabel="iteration", ylabel=canvas.label("mean price", "price"))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))


def _undercut(run: RunSeries, learning: LearningSummary, canvas: Canvas) -> None:
    undercut, moved = learning.undercut, run.summary.offer_format.moved
    assert undercut is not None
    is_a_price = moved == BID  # so it can share its axes with the mean price
    has_two = not is_a_price and not canvas.has_one_axes
    panels = canvas.panels(1 + has_two, height=3.4 + 1.2 * has_two, sharex=True)
    offers, prices, steps = panels[0], panels[-1], np.arange(len(undercut.prices)) - 1
    own: dict[str, Any] = run.styles.get(undercut.by[0], {"color": COLOURS[3]}) | {"markevery": 1}
    who = shortened(", ".join(undercut.by), 12)
    entries: Entries = [
        (offers.plot(steps, undercut.own_offers, **own)[0], f"{who}, who undercuts"),
        (
            offers.plot(steps, undercut.others_offers, ".-", color="0.4")[0],
            "the others, on average",
        ),
    ]
    if is_a_price or has_two:
        (line,) = prices.plot(steps, undercut.prices, ":", color="black")
        entries += [(line, "mean price"), *_one_shot(prices, learning)]
        prices.set_ylabel(canvas.label("mean price", "price"))
    legend(offers, entries)
    bid, quantity = canvas.label("bid or price", "price"), canvas.label("quantity", "power")
    offers.set_ylabel((bid, "slope (price / power)", quantity)[moved])
    prices.xaxis.set_major_locator(MaxNLocator(integer=True))
    prices.set_xlabel("iterations after the undercut")
