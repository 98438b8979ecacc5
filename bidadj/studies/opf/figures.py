"""The figures of an optimum."""

import math
from functools import partial

import numpy as np

from bidadj.folders.stretch_table import BUS_PRICE, STRETCHES
from bidadj.report.figures.bid_stack import bid_stack_plot
from bidadj.report.figures.canvas import BAND, COLOURS, Canvas, Plot, legend
from bidadj.report.figures.dispatch import dispatch_plot
from bidadj.report.figures.ticks import label_periods, set_ticks
from bidadj.report.stored import Stored
from bidadj.studies.last_clearing import clearing_of
from bidadj.studies.opf.record import OpfSummary


def optimum_plots(stored: Stored) -> list[Plot]:
    overall = stored.summary.overall
    if stored.summary.is_linked:
        caption = "The mean price in each period, within the range over the buses."
        return [
            dispatch_plot(
                stored, "The dispatch and its price", "competitive_price", overall.stores
            ),
            Plot("price", "The competitive price", caption, partial(_over_time, stored)),
        ]
    whose = "The true costs" + " in the first period" * bool(overall)
    bid_stack = bid_stack_plot(whose, partial(clearing_of, stored))
    if overall and overall.stretches > 1:
        caption = "The mean price at each period's optimum, within the range over the buses."
        price = Plot("price", "The competitive price", caption, partial(_over_time, stored))
        return [price, bid_stack]
    caption = "The price (LMP) of each bus at the optimum, from the lowest up."
    return [bid_stack, Plot("price", "Nodal prices", caption, partial(_by_bus, stored.summary))]


def _by_bus(summary: OpfSummary, canvas: Canvas) -> None:
    (axes,) = canvas.panels()
    prices = {bus: price for bus, price in summary.prices.items() if math.isfinite(price)}
    buses = sorted(prices, key=prices.__getitem__)
    axes.bar(range(len(buses)), [prices[bus] for bus in buses], color=COLOURS[0])
    if buses:
        set_ticks(axes, "x", buses)
    axes.set(xlabel="bus", ylabel=canvas.label("price", "price"))


def _over_time(stored: Stored, canvas: Canvas) -> None:
    (axes,), table = canvas.panels(), stored.table(STRETCHES)
    prices, edges = table.filter(like=BUS_PRICE), np.arange(len(table) + 1)
    band = axes.stairs(prices.max(axis=1), edges, baseline=prices.min(axis=1), fill=True, **BAND)
    line = axes.stairs(table["competitive_price"], edges, baseline=None, color=COLOURS[0])
    axes.use_sticky_edges = False
    legend(axes, [(line, "mean price"), (band, "range over the buses")])
    label_periods(axes, table)
    axes.set_ylabel(canvas.label("price", "price"))
