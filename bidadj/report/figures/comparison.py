"""Results of one kind, drawn over one another."""

from functools import partial
from typing import Any

import numpy as np

from bidadj.report.figures.canvas import COLOURS, Canvas, Plot
from bidadj.report.figures.changes import change_plots
from bidadj.report.side_by_side import SideBySide
from bidadj.report.text.parts import number
from bidadj.words import shortened

STYLES = ("-", "--", "-.", ":")  # so that curves that coincide still show


def comparison_plots(sides: SideBySide) -> list[Plot]:
    caption = "The leading figures of each result, as in the table."
    bars = Plot("figures", "Side by side", caption, partial(_bars, sides))
    return sides.kind.overlaid(sides.results, [bars] if sides.leading else []) + (
        change_plots(sides.changes) if sides.changes else []
    )


def _bars(sides: SideBySide, canvas: Canvas) -> None:
    names, places = sides.leading[: 1 if canvas.has_one_axes else 3], range(len(sides.results))
    panels = canvas.panels(1, len(names), height=1.4 + 0.3 * len(places), sharey=True)
    for axes, name in zip(panels, names, strict=True):
        values = sides.accounts[name]
        bars = axes.barh(places, np.nan_to_num(values), color=COLOURS[: len(places)])
        axes.bar_label(bars, [number(each, 4) for each in values], padding=2, fontsize=7)
        axes.margins(x=0.25)
        axes.locator_params("x", nbins=3)
        axes.set_xlabel(canvas.label_of(name, "\n", sides.kind.totals_among(sides.accounts)))
    panels[0].set_yticks(places, [shortened(label, 24) for label in sides.results])
    panels[0].invert_yaxis()


def style_of(position: int) -> dict[str, Any]:
    return {"color": COLOURS[position], "linestyle": STYLES[position % len(STYLES)]}
