"""The figures of a study that draws none of its own: each of its numbers, over the periods."""

from functools import partial

from bidadj.report.figures.canvas import COLOURS, Canvas, Plot
from bidadj.report.figures.ticks import label_periods
from bidadj.report.stored import Stored
from bidadj.summary.metrics import metric
from bidadj.words import capitalised


def period_plots(stored: Stored, table: str, columns: list[str]) -> list[Plot]:
    plots = []
    for column in columns:
        label = metric(column).label
        draw = partial(_over_time, stored, table, column)
        plots.append(Plot(column, capitalised(label), f"The {label} in each period.", draw))
    return plots


def _over_time(stored: Stored, name: str, column: str, canvas: Canvas) -> None:
    (axes,), table = canvas.panels(), stored.table(name)
    axes.step(range(len(table)), table[column], ".-", where="mid", color=COLOURS[0])
    label_periods(axes, table)
    axes.set_ylabel(canvas.label_of(column))
