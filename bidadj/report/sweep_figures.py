"""The figures of a sweep."""

import math
from collections.abc import Iterator
from itertools import cycle, product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from bidadj.model.arrays import Matrix, Vector
from bidadj.report.learning_figures import price_bands
from bidadj.report.style import COLOURS, legend, log_scale, new_figure
from bidadj.report.sweep_view import shown_figure
from bidadj.summary.sweep import SweepSummary
from bidadj.words import shortened

MOST_TICKS = 12
MOST_MAPS = 3  # of single deviants' gains
MARKERS = "os^D"
LABELS = {
    "final_relative_gap": "relative gap",
    "settled_at": "settled at iteration",
    "tail_radius": "tail radius",
}


def sweep_figures(summary: SweepSummary) -> Iterator[tuple[str, str, Figure]]:
    """Each figure with its file's stem and its caption."""
    varied = {key: values for key, values in summary.varied.items() if len(values) > 1}
    intervals = " Bars are 95% intervals over the seeds." if summary.seeds > 1 else ""
    if summary.is_about_learners:
        yield price_bands(summary)
    yield (
        "tradeoff",
        f"Speed against accuracy, for the points that settled.{intervals}",
        _tradeoff(summary, varied),
    )
    if len(varied) == 1:
        ((key, values),) = varied.items()
        yield (
            "curves",
            f"Each figure against {key}.{intervals}",
            _curves(summary, key, values),
        )
    elif varied:
        more = ", averaged over the other keys" if len(varied) > 2 else ""
        yield (
            "heatmap",
            f"Each figure over two keys{more}. A blank cell has no value.",
            _heat_maps(summary, varied),
        )


def _figure(summary: SweepSummary, name: str) -> tuple[Vector, Vector]:
    figures = [shown_figure(point, name) for point in summary.points]
    means, margins = np.array([(each.mean, each.margin) for each in figures], dtype=float).T
    return means, np.nan_to_num(margins)


def _measured(summary: SweepSummary) -> dict[str, Vector]:
    """The figures of convergence that have a value at some point."""
    means = {name: _figure(summary, name)[0] for name in LABELS}
    return {name: each for name, each in means.items() if np.isfinite(each).any()} or means


def _text(value: Any) -> str:
    return shortened(value, 20) if isinstance(value, str) else f"{value:.3g}"


def _is_wide(values: Vector) -> bool:
    """Whether a log scale suits the values."""
    known = values[np.isfinite(values)]
    return bool(known.size and known.min() > 0 and known.max() > 20 * known.min())


def _tradeoff(summary: SweepSummary, varied: dict[str, list[Any]]) -> Figure:
    figure, (axes,) = new_figure()
    (x, x_margin), (y, y_margin) = _figure(summary, "settled_at"), _figure(summary, "tail_radius")
    axes.errorbar(x, y, y_margin, x_margin, "o", color=COLOURS[0], markersize=4, elinewidth=0.8)
    settled = np.flatnonzero(np.isfinite(x))
    if not settled.size:
        axes.text(0.5, 0.5, "no run settled", transform=axes.transAxes, ha="center")
    axes.margins(0.1)
    for which, values in (("x", x), ("y", y[settled])):
        if _is_wide(values):
            log_scale(axes, which)
    if 0 < len(settled) <= 2 * MOST_TICKS:
        points = [summary.points[index].values for index in settled]
        labels = [", ".join(_text(each[key]) for key in varied) for each in points]
        _annotate(axes, np.column_stack([x, y])[settled], labels)
    title = shortened(summary.name, 30) + (
        f", by {shortened(', '.join(varied), 50)}" if varied else ""
    )
    axes.set(xlabel=LABELS["settled_at"], ylabel=LABELS["tail_radius"], title=title)
    return figure


def _annotate(axes: Axes, points: Matrix, labels: list[str]) -> None:
    """Labels of points that nearly coincide are stacked, with the highest point's on top."""
    axes.autoscale_view()
    places = (axes.transScale + axes.transLimits).transform(points)
    for point, place, label in zip(points, places, labels, strict=True):
        near = np.flatnonzero((np.abs(places - place) < (0.08, 0.04)).all(axis=1))
        below = sum(tuple(places[other][::-1]) < tuple(place[::-1]) for other in near)
        axes.annotate(label, point, (5, 4 + 8 * below), textcoords="offset points", fontsize=7)


def _curves(summary: SweepSummary, key: str, values: list[Any]) -> Figure:
    names, gainers = list(_measured(summary)), summary.coalitions() | summary.deviants()
    count = len(names) + (1 if gainers else 0)
    figure, panels = new_figure(count, height=1 + 1.6 * count, sharex=True)
    is_numeric = not isinstance(values[0], str)
    x = np.array(values if is_numeric else range(len(values)), dtype=float)
    order = np.argsort(x)

    def draw(axes: Axes, name: str, colour: str, marker: str = "o") -> Any:
        y, margin = _figure(summary, name)
        style: dict[str, Any] = {
            "linestyle": "-" if is_numeric else "",
            "markersize": 3,
            "elinewidth": 0.8,
        }
        return axes.errorbar(
            x[order], y[order], margin[order], marker=marker, color=colour, **style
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
        panels[0].set_ylabel("gain")
    for axes, name in zip(panels[-len(names) :], names, strict=True):
        measured, shown = draw(axes, name, COLOURS[0]), _figure(summary, name)[0]
        bound = _figure(summary, "guaranteed_radius")[0]
        if name == "tail_radius" and np.isfinite(bound).any():
            guaranteed = draw(axes, "guaranteed_radius", COLOURS[3], "s")
            legend(axes, [(measured, "measured"), (guaranteed, "guaranteed")])
            shown = np.concatenate([shown, bound])
        if _is_wide(shown):
            log_scale(axes, "y")
        axes.set_ylabel(LABELS[name])
    if not is_numeric:
        _ticks(panels[-1], "x", values)
    elif _is_wide(x):
        log_scale(panels[-1], "x")
    panels[0].set_title(shortened(summary.name))
    panels[-1].set_xlabel(shortened(key))
    return figure


def _gain_maps(summary: SweepSummary) -> dict[str, Vector]:
    """A map for each deviant; or if there are many, for the one that did best, and worst."""
    deviants, coalitions = summary.deviants(), summary.coalitions()
    gains = {
        f"gain of {shortened(who, 16)}": _figure(summary, column)[0]
        for column, who in (
            coalitions if len(deviants) > MOST_MAPS else deviants | coalitions
        ).items()
    }
    if len(deviants) > MOST_MAPS:
        each = [_figure(summary, column)[0] for column in deviants]
        gains |= {"greatest gain": np.fmax.reduce(each), "least gain": np.fmin.reduce(each)}
    return gains


def _heat_maps(summary: SweepSummary, varied: dict[str, list[Any]]) -> Figure:
    (down, rows), (across, columns), *_ = varied.items()
    gains = _gain_maps(summary)
    maps = gains | {LABELS[name]: means for name, means in _measured(summary).items()}
    pairs = math.ceil(len(maps) / 2)
    figure, panels = new_figure(pairs, 2, height=3 * pairs)
    for axes, (title, means) in zip(panels, maps.items(), strict=False):
        cells = np.ma.masked_invalid(means).reshape(len(rows), len(columns), -1).mean(axis=2)
        is_wide = title not in gains and _is_wide(cells.compressed())
        image = axes.imshow(
            cells,
            origin="lower",
            aspect="auto",
            norm=LogNorm() if is_wide else None,
            interpolation="nearest",
        )
        bar = figure.colorbar(image, ax=axes, format=FuncFormatter(lambda value, _: f"{value:.4g}"))
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
        _ticks(axes, "x", columns)
        _ticks(axes, "y", rows)
        axes.set(title=title, xlabel=shortened(across, 36), ylabel=shortened(down, 36))
    for axes in panels[len(maps) :]:
        axes.set_visible(False)
    return figure


def _ticks(axes: Axes, which: str, values: list[Any]) -> None:
    places = range(0, len(values), math.ceil(len(values) / MOST_TICKS))
    slant = {"rotation": 45, "ha": "right"} if which == "x" else {}
    getattr(axes, f"set_{which}ticks")(places, [_text(values[place]) for place in places], **slant)
