"""The figures of a sweep."""

import math
from functools import partial
from itertools import cycle, product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, NullFormatter

from bidadj.kinds import kind_named
from bidadj.model.arrays import Mask, Matrix, Vector
from bidadj.report.figures.canvas import (
    BAND,
    COLOURS,
    Canvas,
    Entries,
    Plot,
    legend,
    log_scale,
    say,
)
from bidadj.report.figures.ticks import MOST_TICKS, set_ticks, tick_text
from bidadj.studies.run.figures.learning import TITLE, finish_price_axes
from bidadj.summary.metrics import metric
from bidadj.sweeps.record import Point, SweepSummary
from bidadj.sweeps.words import main_figures, shown_figure
from bidadj.words import capitalised, listed, shortened

MOST_LISTED = 40
MOST_MAPS = 3  # of single deviants' gains
SECTIONS = ("market", "network", "stop", "generators", "strategies", "equilibrium")
AT_NASH = ("nash", "nash_but_for_ticks")
NO_EQUILIBRIUM = "not shown to be\nan equilibrium"
CROSS: dict[str, Any] = {"marker": "x", "color": COLOURS[3], "linestyle": "", "zorder": 5}
BESIDE_THE_PAYMENT = {
    "most_consumer_payment": ("dearest equilibrium", "v", COLOURS[3]),
    "truthful_payment": ("if all are truthful", "D", COLOURS[1]),
}
SUBJECTS = {"consumer_payment": "what consumers pay", "settled_at": "iterations to settle"}
MARKERS = "os^D"
NOT_DRAWN_ALONE = "guaranteed_radius", "competitive_price", "markup", "generator_revenue"
CONVERGENCE = ("final_relative_gap", "settled_at", "tail_radius")


def sweep_plots(summary: SweepSummary) -> list[Plot]:
    varied = {key: values for key, values in summary.varied.items() if len(values) > 1}
    intervals = " Bars are 95% intervals over the seeds." if summary.seeds > 1 else ""
    plots = [price_bands_plot(summary)] if summary.is_about_learners else []
    if "collusion_index" in summary.columns and 1 < len(summary.points) <= MOST_LISTED:
        caption = f"The late price, and the share of the seeds that collude.{intervals}"
        plots.insert(0, Plot("collusion", "Who colludes", caption, partial(_collusion, summary)))
    if len(varied) == 1:
        ((key, values),) = varied.items()
        title = _title(summary, [key])
        shown = listed(metric(name).label for name in _drawn(summary)) or "the gains"
        caption = f"For each value of {key}: {shown}.{intervals}"
        plots.append(Plot("curves", title, caption, partial(_curves, summary, key, values)))
    elif varied:
        more = ", averaged over the other keys" if len(varied) > 2 else ""
        keys = listed(list(varied)[:2])
        caption = f"Each cell is one pair of {keys}{more}. A blank cell has no value."
        if _no_equilibrium(summary).any():
            caption += " A cross marks offers that were not shown to be an equilibrium."
        title = _title(summary, list(varied)[:2])
        plots.append(Plot("heatmap", title, caption, partial(_heat_maps, summary, varied)))
    caption = f"How soon the bids settled, and how near, for the points that did.{intervals}"
    tradeoff = Plot(
        "tradeoff", "Speed against accuracy", caption, partial(_tradeoff, summary, varied)
    )
    if summary.study != "run":
        return plots if _measured(summary) else []
    is_about_speed = set(main_figures(summary)) & set(CONVERGENCE)
    return [*plots, tradeoff] if is_about_speed or not plots else plots


def _title(summary: SweepSummary, keys: list[str]) -> str:
    """Name the first figure that is drawn, and what it is drawn against."""
    first = next(iter(_measured(summary)), None)
    subject = SUBJECTS.get(first, metric(first).label) if first else "gains"
    if keys == ["variant"]:
        variants = [shortened(each, 20) for each in summary.varied["variant"]]
        which = listed(variants, last="or") if len(variants) <= 3 else f"{len(variants)} variants"
        return capitalised(f"{subject}: {which}")
    return capitalised(f"{subject}, by {listed(map(key_in_words, keys))}")


def _drawn(summary: SweepSummary) -> list[str]:
    """Name the figures that get a panel each."""
    return [name for name in _measured(summary) if name not in BESIDE_THE_PAYMENT]


def _totals(summary: SweepSummary) -> tuple[str, ...]:
    return kind_named(summary.study).totals_among(summary.columns)


def key_in_words(key: str) -> str:
    """market.price_cap is "price cap"."""
    parts = key.split(".")
    parts = parts[1:] if len(parts) > 1 and parts[0] in SECTIONS else parts
    return shortened(" ".join(it for it in parts if it != "*").replace("_", " "), 36)


def _no_equilibrium(summary: SweepSummary) -> Mask:
    """Say of each point whether some run's last offers were not shown to be an equilibrium."""
    if summary.is_about_learners or not any(point.outcomes for point in summary.points):
        return np.zeros(len(summary.points), np.bool_)
    at_nash = [sum(point.outcomes.get(each, 0) for each in AT_NASH) for point in summary.points]
    return np.array(at_nash) < summary.seeds


def means_and_margins(summary: SweepSummary, name: str) -> tuple[Vector, Matrix]:
    """The margins have a row for below the means, and one for above."""
    figures = [shown_figure(point, name) for point in summary.points]
    means = np.array([each.mean for each in figures], dtype=float)
    return means, np.nan_to_num(np.array([each.reach for each in figures], dtype=float).T)


def _measured(summary: SweepSummary) -> dict[str, Vector]:
    """The figures that the sweep is about, and that have a value at some point."""
    names = [
        name
        for name in main_figures(summary)
        if name not in NOT_DRAWN_ALONE or summary.study == "opf"
    ]
    means = {name: means_and_margins(summary, name)[0] for name in names if name in summary.columns}
    if np.array_equal(means.get("least_consumer_payment", []), means.get("consumer_payment", [0])):
        del means["least_consumer_payment"]  # it would be the same picture again
    return {name: each for name, each in means.items() if np.isfinite(each).any()} or means


def needs_log_scale(values: Vector) -> bool:
    """Say whether a log scale suits the values."""
    known = values[np.isfinite(values)]
    return bool(known.size and known.min() > 0 and known.max() > 20 * known.min())


def _tradeoff(summary: SweepSummary, varied: dict[str, list[Any]], canvas: Canvas) -> None:
    (axes,) = canvas.panels()
    (x, x_margin) = means_and_margins(summary, "settled_at")
    (y, y_margin) = means_and_margins(summary, "tail_radius")
    axes.errorbar(x, y, y_margin, x_margin, "o", color=COLOURS[0], markersize=4, elinewidth=0.8)
    settled = np.flatnonzero(np.isfinite(x))
    if not settled.size:
        say(axes, "no run settled")
    axes.margins(0.1)
    for which, values in (("x", x), ("y", y[settled])):
        if needs_log_scale(values):
            log_scale(axes, which)
    if 0 < len(settled) <= 2 * MOST_TICKS:
        points = [summary.points[index].values for index in settled]
        labels = [", ".join(tick_text(each[key]) for key in varied) for each in points]
        _annotate(axes, np.column_stack([x, y])[settled], labels)
    by = f"\neach point is a value of {', '.join(map(key_in_words, varied))}" if varied else ""
    axes.set(xlabel=canvas.label_of("settled_at") + by, ylabel=canvas.label_of("tail_radius"))


def _annotate(axes: Axes, points: Matrix, labels: list[str]) -> None:
    """Labels of points that nearly coincide are stacked, with the highest point's on top."""
    axes.autoscale_view()
    places = (axes.transScale + axes.transLimits).transform(points)
    for point, place, label in zip(points, places, labels, strict=True):
        near = np.flatnonzero((np.abs(places - place) < (0.08, 0.04)).all(axis=1))
        below = sum(tuple(places[other][::-1]) < tuple(place[::-1]) for other in near)
        axes.annotate(label, point, (5, 4 + 8 * below), textcoords="offset points", fontsize=7)


def _collusion(summary: SweepSummary, canvas: Canvas) -> None:
    names, places = ["mean_price", "colludes"], range(len(summary.points))
    panels = canvas.panels(1, len(names), height=1.4 + 0.2 * len(places), sharey=True)
    for axes, name in zip(panels, names, strict=True):
        means, margins = means_and_margins(summary, name)
        axes.errorbar(means, places, None, margins, "o", color=COLOURS[0], ms=3, elinewidth=0.8)
        axes.set_xlabel(canvas.label_of(name))
    panels[1].set_xlim(-0.05, 1.05)
    labels = [", ".join(map(shortened, point.values.values())) for point in summary.points]
    panels[0].set_yticks(places, labels)
    panels[0].set_ylabel(
        ", ".join(key.rpartition(".")[2].replace("_", " ") for key in summary.varied)
    )
    panels[0].invert_yaxis()


def _curves(summary: SweepSummary, key: str, values: list[Any], canvas: Canvas) -> None:
    names = _drawn(summary)
    gainers = summary.coalitions() | summary.deviants()
    count = len(names) + (1 if gainers else 0)
    panels = canvas.panels(count, height=1 + 1.6 * count, sharex=True)
    is_numeric = not isinstance(values[0], str)
    x = np.array(values if is_numeric else range(len(values)), dtype=float)
    order = np.argsort(x)

    def draw(axes: Axes, name: str, colour: str, marker: str = "o") -> Any:
        y, margin = means_and_margins(summary, name)
        if not is_numeric and name in names and not needs_log_scale(y):
            return axes.bar(x, y, 0.6, yerr=margin if margin.any() else None, color=colour)
        style: dict[str, Any] = {
            "linestyle": "-" if is_numeric else "",
            "markersize": 3,
            "elinewidth": 0.8,
        }
        return axes.errorbar(
            x[order], y[order], margin[:, order], marker=marker, color=colour, **style
        )

    if gainers:
        styles = cycle(product(MARKERS, COLOURS))
        entries = [
            (draw(panels[0], column, colour, marker), who)
            for (column, who), (marker, colour) in zip(gainers.items(), styles, strict=False)
        ]
        if len(entries) <= MOST_TICKS:
            legend(panels[0], entries)
        panels[0].axhline(0, color="0.5", linewidth=0.6)
        panels[0].set_ylabel(canvas.label("gain", "money").replace(" (", "\n(", 1))
    for axes, name in zip(panels[-len(names) :], names, strict=True):
        measured, shown = draw(axes, name, COLOURS[0]), means_and_margins(summary, name)[0]
        bound = means_and_margins(summary, "guaranteed_radius")[0]
        if name == "tail_radius" and np.isfinite(bound).any():
            guaranteed = draw(axes, "guaranteed_radius", COLOURS[3], "s")
            legend(axes, [(measured, "measured"), (guaranteed, "guaranteed")])
            shown = np.concatenate([shown, bound])
        if name == "consumer_payment" and "truthful_payment" in summary.columns:
            legend(axes, [(measured, "cheapest equilibrium"), *_beside(axes, summary, x)])
        if (is_off := _no_equilibrium(summary)).any():
            (crosses,) = axes.plot(x[is_off], shown[: len(x)][is_off], **CROSS)
            if name == names[0]:
                legend(axes, [(crosses, NO_EQUILIBRIUM)])
        if needs_log_scale(shown):
            log_scale(axes, "y")
        elif not shown.any():
            axes.set_yticks([0])
            say(axes, "0 throughout")
        axes.set_ylabel(canvas.label_of(name, "\n", _totals(summary)))
    if not is_numeric:
        set_ticks(panels[-1], "x", values)
        panels[-1].set_xlim(-0.5, len(values) - 0.5)
    elif needs_log_scale(x):
        log_scale(panels[-1], "x")
    panels[-1].set_xlabel(key_in_words(key))


def _beside(axes: Axes, summary: SweepSummary, x: Vector) -> Entries:
    """The other payments to which that in the cheapest equilibrium compares."""
    entries: Entries = []
    for name, (label, marker, colour) in BESIDE_THE_PAYMENT.items():
        y = means_and_margins(summary, name)[0]
        entries.append((axes.plot(x, y, marker, color=colour, markersize=5)[0], label))
    return entries


def _gain_maps(summary: SweepSummary) -> dict[str, Vector]:
    """A map for each deviant; or if there are many, for the one that did best, and worst."""
    deviants, coalitions = summary.deviants(), summary.coalitions()
    gains = {
        f"gain of {shortened(who, 16)}": means_and_margins(summary, column)[0]
        for column, who in (
            coalitions if len(deviants) > MOST_MAPS else deviants | coalitions
        ).items()
    }
    if len(deviants) > MOST_MAPS:
        each = [means_and_margins(summary, column)[0] for column in deviants]
        gains |= {"greatest gain": np.fmax.reduce(each), "least gain": np.fmin.reduce(each)}
    return gains


def _heat_maps(summary: SweepSummary, varied: dict[str, list[Any]], canvas: Canvas) -> None:
    (down, rows), (across, columns), *_ = varied.items()
    gains = _gain_maps(summary)
    maps = gains | {
        canvas.label_of(name, " ", _totals(summary)): means
        for name, means in _measured(summary).items()
    }
    pairs = math.ceil(len(maps) / 2)
    panels = canvas.panels(pairs, 2, height=3 * pairs)
    for axes, (title, means) in zip(panels, maps.items(), strict=False):
        cells = np.ma.masked_invalid(means).reshape(len(rows), len(columns), -1).mean(axis=2)
        is_wide = title not in gains and needs_log_scale(cells.compressed())
        image = axes.imshow(
            cells,
            origin="lower",
            aspect="auto",
            norm=LogNorm() if is_wide else None,
            interpolation="nearest",
        )
        bar = canvas.figure.colorbar(
            image, ax=axes, format=FuncFormatter(lambda value, _: f"{value:.4g}")
        )
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
        set_ticks(axes, "x", columns)
        set_ticks(axes, "y", rows)
        axes.set(title=title, xlabel=key_in_words(across), ylabel=key_in_words(down))
        is_off = _no_equilibrium(summary).reshape(len(rows), len(columns), -1).any(axis=2)
        axes.plot(*np.nonzero(is_off)[::-1], **CROSS)
    for axes in panels[len(maps) :]:
        axes.set_visible(False)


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
    finish_price_axes(canvas, axes, entries, competitive)
