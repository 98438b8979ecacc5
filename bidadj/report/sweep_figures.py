"""The figures of a sweep."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from bidadj.model.arrays import Matrix, Vector
from bidadj.report.style import COLOURS, legend, log_scale, new_figure
from bidadj.report.sweep_view import gain_columns
from bidadj.report.views import Summary
from bidadj.words import shortened

MOST_TICKS = 12
LABELS = {"settled_at": "settled at iteration", "tail_radius": "tail radius"}


def sweep_figures(summary: Summary) -> Iterator[tuple[str, str, Figure]]:
    """Each figure with its file's stem and its caption."""
    varied = {key: values for key, values in summary["varied"].items() if len(values) > 1}
    gains = gain_columns(summary)[:4]
    intervals = " Bars are 95% intervals over the seeds." if summary["seeds"] > 1 else ""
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
            _curves(summary, key, values, [*gains, *LABELS]),
        )
    elif varied:
        more = ", averaged over the other keys" if len(varied) > 2 else ""
        yield (
            "heatmap",
            f"Each figure over two keys{more}. A blank cell has no value.",
            _heat_maps(summary, varied, [*gains[:2], *LABELS]),
        )


def _figure(summary: Summary, name: str) -> tuple[Vector, Vector]:
    figures = [point["figures"][name] for point in summary["points"]]
    means, margins = np.array(
        [(each["mean"], each["margin"] or 0) for each in figures], dtype=float
    ).T
    return means, margins


def _label(name: str) -> str:
    return LABELS.get(name) or f"gain of {shortened(name.removesuffix('.gain'), 16)}"


def _text(value: Any) -> str:
    return shortened(value, 20) if isinstance(value, str) else f"{value:.3g}"


def _is_wide(values: Vector) -> bool:
    """Whether a log scale suits the values."""
    known = values[np.isfinite(values)]
    return bool(known.size and known.min() > 0 and known.max() > 20 * known.min())


def _tradeoff(summary: Summary, varied: Summary) -> Figure:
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
        points = [summary["points"][index]["values"] for index in settled]
        labels = [", ".join(_text(each[key]) for key in varied) for each in points]
        _annotate(axes, np.column_stack([x, y])[settled], labels)
    title = shortened(summary["name"], 30) + (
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


def _curves(summary: Summary, key: str, values: list[Any], names: list[str]) -> Figure:
    figure, panels = new_figure(len(names), height=1 + 1.6 * len(names), sharex=True)
    is_numeric = not isinstance(values[0], str)
    x = np.array(values if is_numeric else range(len(values)), dtype=float)
    order, marks = np.argsort(x), "o-" if is_numeric else "o"
    for axes, name in zip(panels, names, strict=True):
        y, margin = _figure(summary, name)
        measured = axes.errorbar(
            x[order],
            y[order],
            margin[order],
            fmt=marks,
            color=COLOURS[0],
            markersize=3,
            elinewidth=0.8,
        )
        if (
            name == "tail_radius"
            and np.isfinite(bound := _figure(summary, "guaranteed_radius")[0]).any()
        ):
            (line,) = axes.plot(
                x[order], bound[order], "s--" if is_numeric else "s", color=COLOURS[3], markersize=3
            )
            legend(axes, [(measured, "measured"), (line, "guaranteed")])
            y = np.concatenate([y, bound])
        if name not in LABELS:
            axes.axhline(0, color="0.5", linewidth=0.6)
        elif _is_wide(y):
            log_scale(axes, "y")
        axes.set_ylabel(_label(name))
    if not is_numeric:
        _ticks(panels[-1], "x", values)
    elif _is_wide(x):
        log_scale(panels[-1], "x")
    panels[0].set_title(shortened(summary["name"]))
    panels[-1].set_xlabel(shortened(key))
    return figure


def _heat_maps(summary: Summary, varied: Summary, names: list[str]) -> Figure:
    (down, rows), (across, columns), *_ = varied.items()
    figure, panels = new_figure(-(-len(names) // 2), 2, height=3 * -(-len(names) // 2))
    for axes, name in zip(panels, names, strict=False):
        cells = (
            np.ma.masked_invalid(_figure(summary, name)[0])
            .reshape(len(rows), len(columns), -1)
            .mean(axis=2)
        )
        is_wide = name in LABELS and _is_wide(cells.compressed())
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
        axes.set(title=_label(name), xlabel=shortened(across, 36), ylabel=shortened(down, 36))
    for axes in panels[len(names) :]:
        axes.set_visible(False)
    return figure


def _ticks(axes: Axes, which: str, values: list[Any]) -> None:
    places = range(0, len(values), -(-len(values) // MOST_TICKS))
    slant = {"rotation": 45, "ha": "right"} if which == "x" else {}
    getattr(axes, f"set_{which}ticks")(places, [_text(values[place]) for place in places], **slant)
