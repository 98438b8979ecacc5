"""The figures of a study of market power."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import FuncFormatter

from bidadj.report.figures.canvas import (
    COLOURS,
    GREY,
    TOTAL,
    Canvas,
    Entries,
    Plot,
    legend,
    short_number,
)
from bidadj.report.figures.changes import merger_plots
from bidadj.report.figures.schedule import caption_on_length, draw_schedule
from bidadj.report.figures.ticks import label_times
from bidadj.report.stored import Stored
from bidadj.studies.power.record import FirmPower, FirmTotals, PowerSummary, Structure, is_estimate
from bidadj.words import shortened

MOST_BARS = 15
COLUMNS = 3


def power_plots(stored: Stored) -> list[Plot]:
    summary, plots = stored.summary, []
    if summary.windows:  # a store gives up money in one period to make more in another
        plots += _schedule_plots(stored)
    elif summary.totals:
        caption = "What each firm can gain in each period. A dot marks a gain that the cap sets."
        caption += " A grey period has no answer." * bool(summary.unanswered)
        plots.append(Plot("hours", "Who can gain, and when", caption, partial(_hours, summary)))
    if summary.firms:
        caption = (
            "What each firm can gain over offering its true costs, and what consumers then pay"
        )
        caption += ", over all the periods." if summary.totals else "."
        if any(each.at_cap for each in summary.ranking.values()):
            caption += " Hatching marks a gain that the cap sets."
        plots.append(Plot("ranking", "Who can raise prices", caption, partial(_ranking, summary)))
    if summary.curves:
        caption = (
            "The leading units' residual demand: each one's price against its own output. "
            "The other units of its firm make their best bids."
        ) + (" This is the first period." if summary.stretches else "")
        title = "The price that each unit can get"
        plots.append(Plot("residual_demand", title, caption, partial(_curves, summary)))
    if summary.stretches and summary.firms:
        caption = "Each firm's residual supply index. Under 1, the others lack the capacity to "
        caption += "meet the load. A dot marks a period in which it is needed, given the lines too."
        draw = partial(_supply_indices, summary)
        plots.append(Plot("rsi", "Who is needed, and when", caption, draw))
    return plots + merger_plots(summary.change)


def _schedule_plots(stored: Stored) -> list[Plot]:
    """Draw the firm that gains most; and if that has no store, the first that has one."""
    summary, plots = stored.summary, list[Plot]()
    first, stores = next(iter(summary.totals)), set(summary.stores)
    owners = [firm for firm in summary.totals if stores & set(summary.firms[firm].units)]
    firms = {"schedule": first}
    if owners and owners[0] != first:
        firms["store_schedule"] = owners[0]
    for name, firm in firms.items():
        best = "best schedule" if summary.totals[firm].exact else "best schedule found"
        caption = f"The firm's {best}, against what it does at true costs, with the prices of each."
        caption += caption_on_length(len(summary.stretches))
        title = f"The {best} for {shortened(firm, 30)}"
        draw = partial(draw_schedule, stored, [firm], stores)
        plots.append(Plot(name, title, caption, draw, leads=not plots))
    return plots


def _ranking(summary: PowerSummary, canvas: Canvas) -> None:
    firms = _gainers(summary)
    gains, payments = canvas.panels(1, 2, height=1.3 + 0.22 * len(firms), sharey=True)
    places, hatches = np.arange(len(firms)), ["////" * bool(each.at_cap) for each in firms.values()]
    for axes, key, colour in (
        (gains, "gain", COLOURS[0]),
        (payments, "payment_change", COLOURS[1]),
    ):
        amounts = [getattr(each, key) for each in firms.values()]
        axes.locator_params("x", nbins=4)
        axes.xaxis.set_major_formatter(short_number)
        axes.barh(places, amounts, color=colour, edgecolor="white", linewidth=0, hatch=hatches)
    labels = [
        shortened(name, 20) + _hedge(each) + " (at the cap)" * bool(each.at_cap)
        for name, each in firms.items()
    ]
    gains.set_yticks(places, labels)
    gains.invert_yaxis()
    for axes, text in ((gains, "the firm's gain"), (payments, "change in what consumers pay")):
        axes.set_xlabel(canvas.label(text, TOTAL if summary.totals else "money"))


def _hedge(power: FirmPower | FirmTotals) -> str:
    return " (an estimate)" if is_estimate(power) else " (at least)" * (not power.exact)


def _gainers(summary: PowerSummary) -> dict[str, FirmPower | FirmTotals]:
    """Return those who gain most; or if none gains, the first."""
    firms = list(summary.ranking.items())[:MOST_BARS]
    return dict([(name, each) for name, each in firms if each.gain > 0] or firms[:1])


def _every_period(summary: PowerSummary) -> list[Structure]:
    """List them in order, with an empty one for each that has no answer."""
    empty = replace(summary.stretches[0], moves={}, rsi={})
    gaps = [replace(empty, **vars(each)) for each in summary.unanswered]
    return sorted([*summary.stretches, *gaps], key=lambda each: each.start)


def _hours(summary: PowerSummary, canvas: Canvas) -> None:
    firms, stretches = list(_gainers(summary)), _every_period(summary)
    (axes,) = canvas.panels(height=1.6 + 0.26 * len(firms))
    moves = [[each.moves.get(firm) for each in stretches] for firm in firms]
    gains = np.array([[move.gain if move else np.nan for move in row] for row in moves])
    colours = colormaps["Blues"].with_extremes(bad=GREY)
    image = axes.imshow(gains, aspect="auto", cmap=colours, vmin=0, interpolation="nearest")
    canvas.figure.colorbar(
        image,
        ax=axes,
        label=canvas.label("gain an hour", "money"),
        format=FuncFormatter(short_number),
    )
    rows, columns = np.nonzero([[bool(move and move.at_cap) for move in row] for row in moves])
    axes.plot(columns, rows, ".", color=COLOURS[1], markersize=min(5, 400 / len(stretches)))
    axes.set_yticks(range(len(firms)), [shortened(firm, 20) for firm in firms])
    starts = np.arange(len(stretches)) - 0.5  # the left edge of each cell
    label_times(axes, starts.tolist(), [each.time or f"{each.start:,}" for each in stretches])
    when = "period" if stretches[0].time else "first iteration of the period"
    axes.set_xlabel(when + " (a dot marks a gain that the cap sets)" * bool(rows.size))


def _curves(summary: PowerSummary, canvas: Canvas) -> None:
    columns = min(COLUMNS, len(summary.curves))
    rows = math.ceil(len(summary.curves) / columns)
    panels = canvas.panels(rows, columns, height=0.8 + 2 * rows)
    for axes, (unit, curve) in zip(panels, summary.curves.items(), strict=False):
        demand, cost = np.array(curve.residual_demand), np.array(curve.marginal_cost)
        entries: Entries = [
            (axes.plot(*demand.T, color=COLOURS[0])[0], "residual demand"),
            (axes.plot(*cost.T, color=GREY)[0], "marginal cost"),
            (axes.plot(*curve.competitive, "o", color="black", mfc="none")[0], "competitive"),
            (axes.plot(*curve.best, "o", color=COLOURS[3], ms=4)[0], "best"),
        ]
        # At the unit's limits the curve runs on to the floor and the cap, which shows nothing.
        inner = demand[1:-1, 1] if len(demand) > 2 else demand[:0, 1]
        marked = np.array([curve.competitive[1], curve.best[1]])
        prices = np.r_[inner, marked[np.isfinite(marked)], cost[:, 1]]
        room = 0.1 * (np.ptp(prices) or abs(prices.max()) or 1)
        axes.set(title=shortened(unit, 20), ylim=(prices.min() - room, prices.max() + room))
        axes.set_xlabel(canvas.label("output", "power"))
    for axes in panels[::columns]:
        axes.set_ylabel(canvas.label("price", "price"))
    for axes in panels[len(summary.curves) :]:
        axes.set_visible(False)
    legend(panels[columns - 1], entries)


def _supply_indices(summary: PowerSummary, canvas: Canvas) -> None:
    (axes,) = canvas.panels()
    stretches = _every_period(summary)
    edges = list(range(len(stretches) + 1))
    names = sorted(summary.firms, key=lambda name: -summary.firms[name].capacity)
    entries: Entries = []
    for name, colour in zip(names, COLOURS, strict=False):
        values = [each.rsi.get(name, np.nan) for each in stretches]
        entries.append((axes.stairs(values, edges, baseline=None, color=colour), name))
        needed = np.flatnonzero([name in each.pivotal for each in stretches])
        axes.plot(needed + 0.5, np.take(values, needed), "o", color=colour, markersize=3)
    if any(each.pivotal for each in summary.stretches):
        entries.append(
            (axes.plot([], [], "o", color="0.3", markersize=3)[0], "pivotal, given\nthe lines")
        )
    axes.axhline(1, color=GREY, linewidth=0.8)
    times = [each.time or f"{each.start:,}" for each in stretches]
    label_times(axes, edges[:-1], times)
    when = "period" if summary.stretches[0].time else "first iteration of the period"
    axes.set(xlabel=when, ylabel="residual supply index")
    legend(axes, entries, "the largest" if len(names) > len(COLOURS) else "")
