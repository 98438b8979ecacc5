"""Several sweeps, drawn over one another."""

from functools import partial

import numpy as np

from bidadj.report.figures.canvas import COLOURS, Canvas, Plot, legend, log_scale
from bidadj.report.figures.comparison import style_of
from bidadj.report.figures.ticks import set_ticks
from bidadj.sweeps.figures import draw_price_bands, key_in_words, means_and_margins, needs_log_scale
from bidadj.sweeps.record import SweepSummary
from bidadj.sweeps.words import column_for, main_figures, point_label

SWEPT = ("mean_price", "welfare_loss", "final_relative_gap", "profit_gain")


def overlaid_sweeps(sweeps: dict[str, SweepSummary]) -> list[Plot]:
    caption = "Each figure at each point. Bars are 95% intervals over any seeds."
    plots = [Plot("curves", "The sweeps, point by point", caption, partial(_curves, sweeps))]
    bands = {
        f"{label}\n{point_label(point)}".strip(): point
        for label, sweep in sweeps.items()
        for point in sweep.points
        if point.price_band
    }
    if bands:
        caption = (
            f"The mean price, and the middle 80% of the seeds, for up to {len(COLOURS)} points."
        )
        plots.append(
            Plot("price", "The price as they learn", caption, partial(draw_price_bands, bands))
        )
    return plots


def _curves(sweeps: dict[str, SweepSummary], canvas: Canvas) -> None:
    """Against the one key that all vary, if it is a number; or else against each point's name."""
    points = [point for sweep in sweeps.values() for point in sweep.points]
    keys = list(dict.fromkeys(key for point in points for key in point.values))
    values = [point.values.get(keys[0]) for point in points] if len(keys) == 1 else [None]
    is_numeric = all(isinstance(value, int | float) for value in values)
    places = list(dict.fromkeys(map(point_label, points)))
    first = next(iter(sweeps.values()))
    wanted = SWEPT if first.study == "run" else main_figures(first)
    names = [name for name in wanted if any(name in each.columns for each in sweeps.values())]
    names = names[:1] if canvas.has_one_axes else names
    panels = canvas.panels(len(names), height=1 + 1.5 * len(names), sharex=True)
    for axes, name in zip(panels, names, strict=True):
        entries, shown = [], []
        for at, (label, sweep) in enumerate(sweeps.items()):
            if (column := column_for(sweep, name)) not in sweep.columns:
                continue
            y, margin = means_and_margins(sweep, column)
            x = np.array(
                [
                    each.values[keys[0]] if is_numeric else places.index(point_label(each))
                    for each in sweep.points
                ]
            )
            order, style = np.argsort(x), style_of(at)
            if not is_numeric:
                style["linestyle"] = ""
            bars = axes.errorbar(
                x[order],
                y[order],
                margin[:, order],
                marker="os^D"[at % 4],
                ms=4,
                mfc="none",
                **style,
            )
            entries.append((bars, label))
            shown += y.tolist()
        if needs_log_scale(np.array(shown)):
            log_scale(axes, "y")
        axes.set_ylabel(canvas.label_of(name, "\n"))
        if axes is panels[0]:
            legend(axes, entries)
    if not is_numeric:
        set_ticks(
            panels[-1],
            "x",
            [", ".join(part.partition("=")[2] for part in place.split(", ")) for place in places],
        )
    elif needs_log_scale(np.array(values, dtype=float)):
        log_scale(panels[-1], "x")
    panels[-1].set_xlabel(", ".join(map(key_in_words, keys)))
