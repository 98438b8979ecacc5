"""The figures of a run, and those of them that follow the offers."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from bidadj.model.tolerances import ROUNDING
from bidadj.report.figures.bid_stack import bid_stack_plot
from bidadj.report.figures.canvas import COLOURS, DASHED, GREY, Canvas, Entries, Plot, legend
from bidadj.report.figures.dispatch import dispatch_plot
from bidadj.report.stored import Stored
from bidadj.studies.last_clearing import clearing_of
from bidadj.studies.run.figures.learning import learning_plots
from bidadj.studies.run.figures.money import deviant_plots, money_plots
from bidadj.studies.run.figures.network import network_plot
from bidadj.studies.run.figures.series import RunSeries, draw_curve, draw_on_a_log_axis
from bidadj.studies.run.figures.thinning import MOST_MARKED, Series
from bidadj.summary.optimum import OptimumSummary

JUMPS = " Where values jump, a line is their running mean, and any band one standard deviation."
Corners = list[tuple[int, float]]
COVERED_WIDTH = 2.8  # of a line that another would hide
DWARFS = 5  # times the range of the later values


def run_plots(stored: Stored) -> list[Plot]:
    run = RunSeries(stored)
    summary, plots = run.summary, learning_plots(run)
    if summary.window:
        if summary.closing:
            stores = summary.window.stores
            plots.append(dispatch_plot(stored, "The closing dispatch", "mean_price", stores))
        return [*plots, *_offer_plots(run), _convergence_plot(run)]
    offers, (price, accounts) = _offer_plots(run), money_plots(run)
    price_leads = summary.last_start > 1 or summary.seeks_nash
    if price_leads and not summary.learning:
        plots += price
    if summary.incentives and not summary.seeks_nash and not summary.everyone_is_strategic:
        plots += [*deviant_plots(run), *offers, _convergence_plot(run)]
    else:
        plots += [*offers, _convergence_plot(run), *deviant_plots(run)]
    if not price_leads and not summary.learning:
        plots += price
    return [
        *plots,
        bid_stack_plot("The last offers", partial(clearing_of, stored)),
        *accounts,
        *([network_plot(stored)] if summary.network.lines else []),
    ]


def _offer_plots(run: RunSeries) -> list[Plot]:
    summary, benchmark = run.summary, run.summary.benchmark
    dashed = f"Each generator's bid, with its {benchmark} bid dashed."
    words = {  # a capacity shows in the allocation
        "bid": ("bids", f"Bids against the {benchmark} ones", dashed + JUMPS),
        "slope": ("slopes", "Slopes of the offers", "The slope of each generator's offer." + JUMPS),
    }
    plots = [
        Plot(*words[number], partial(_by_generator, run, number))
        for number in summary.offer_format.numbers
        if number in words
    ]
    if summary.has_a_gap:
        caption = "What each would like to produce at its bid, with its optimal dispatch dashed."
        title = "Desired outputs against the optimal dispatch"
        plots.append(
            Plot("desired", title, caption + JUMPS, partial(_by_generator, run, "desired"))
        )
    caption = "What each generator sells, with its optimal dispatch dashed." + JUMPS
    title = "Allocations against the optimal dispatch"
    return [*plots, Plot("allocation", title, caption, partial(_by_generator, run, "allocation"))]


def _targets(run: RunSeries, column: str, name: str) -> Corners:
    """The corners of a dashed line. Of many stretches, there is none."""
    summary = run.summary
    spans: list[tuple[int, int, OptimumSummary]] = []
    if summary.last_start == 1:
        spans = [(1, summary.iterations, summary.optimum)]
    elif len(summary.stretches) <= MOST_MARKED:
        spans = [(each.start, each.end, each.optimum) for each in summary.stretches]
    corners = []
    for start, end, optimum in spans if column != "slope" else ():
        level = optimum.dispatch[name]
        if column == "bid":
            bids = run.by_generator["bid"]
            bucket = max(0, int(np.searchsorted(bids.iterations, end, side="right")) - 1)
            level = optimum.nearest_efficient_bid(name, bids.mean[bucket, run.names.index(name)])
        corners += [(start, level), (end, level)]
    return corners


def _by_generator(run: RunSeries, column: str, canvas: Canvas) -> None:
    """Where the first iterations dwarf the rest, a second panel shows the rest."""
    series, summary = run.by_generator[column], run.summary
    targets = {name: _targets(run, column, name) for name in run.styles}
    late_from = max(1, summary.iterations // 5)
    late = series.columns(range(len(run.names)), late_from)
    whole, later = (np.nanmax(each.mean) - np.nanmin(each.mean) for each in (series, late))
    is_dwarfed = ROUNDING * whole < DWARFS * later < whole and not canvas.has_one_axes
    panels = canvas.panels(2 if is_dwarfed else 1, height=4.8 if is_dwarfed else 3.4)
    for axes, since in zip(panels, (1, late_from), strict=False):
        entries, is_jumpy = _draw_generators(axes, run, series, targets, since)
        if any(targets.values()):
            target = summary.benchmark if column == "bid" else "optimal dispatch"
            entries.append((Line2D([], [], color="0.3", **DASHED), target))
        if since == 1:
            legend(axes, entries, "running means" if is_jumpy else "")
        else:
            axes.set_ylabel("the same, later" + (":\nrunning means" if is_jumpy else ""))
        run.draw_time([axes], since)
    labels = {
        "bid": canvas.label("bid", "price"),
        "desired": canvas.label("desired output", "power"),
        "allocation": canvas.label("allocation", "power"),
        "slope": "slope: the rise in price for each unit",
    }
    panels[0].set_ylabel(labels[column])


def _draw_generators(
    axes: Axes, run: RunSeries, series: Series, targets: dict[str, Corners], since: int
) -> tuple[Entries, bool]:
    """Draw the curves, and say whether they are running means. A later part has fewer."""
    places = [run.names.index(name) for name in run.styles]
    is_jumpy = series.columns(places, since).jumps() or (since == 1 and series.jumps())
    series = series.smoothed() if is_jumpy else series
    shown, entries = series.columns(places, since), list[tuple[object, str]]()
    with_bands = is_jumpy and shown.has_room_for_bands()
    for at, (name, style) in enumerate(run.styles.items()):
        is_covered = any(np.allclose(shown.mean[:, at], each) for each in shown.mean.T[at + 1 :])
        width = COVERED_WIDTH if is_covered else None
        line = draw_curve(axes, shown.spread(at), with_bands, linewidth=width, **style)
        if targets[name]:
            axes.plot(*np.transpose(targets[name]), color=style["color"], zorder=3, **DASHED)
        entries.append((line, run.label(name)))
    rest = [
        np.column_stack([series.iterations, series.mean[:, at]])
        for at, name in enumerate(run.names)
        if name not in run.styles
    ]
    if not rest or since > 1:
        return entries, is_jumpy
    faint = min(1.0, 0.15 + 20 / len(rest))
    axes.add_collection(
        LineCollection(rest, colors=GREY, lw=0.5, alpha=faint, zorder=1, rasterized=True)
    )
    axes.autoscale_view()
    return [*entries, (Line2D([], [], color=GREY), f"{len(rest):,} others")], is_jumpy


def _convergence_plot(run: RunSeries) -> Plot:
    band = " A line is a running mean, and its band holds the extremes."
    if not run.summary.has_a_gap:
        caption = "How far the offers change in an iteration." + band
        return Plot(
            "convergence", "Do the offers come to rest?", caption, partial(_convergence, run)
        )
    target = f"the {run.summary.benchmark} bids"
    caption = f"The distance to {target}, and the gap, which is 0 only there." + band
    return Plot("convergence", f"How near to {target}?", caption, partial(_convergence, run))


def _convergence(run: RunSeries, canvas: Canvas) -> None:
    summary = run.summary
    labels = {"distance": canvas.label("distance", "price"), "gap": canvas.label("gap", "money")}
    sizes = {
        "distance": max(map(abs, summary.final.bids.values())),
        "gap": abs(summary.optimum.cost),
    }
    if not summary.has_a_gap:
        labels = {"bid_change": "change of the offers"}
    elif canvas.has_one_axes:
        del labels["distance"]
    panels = canvas.panels(len(labels), height=1.6 + 1.4 * len(labels), sharex=True)
    for axes, (name, label) in zip(panels, labels.items(), strict=True):
        series = run.of_the_market[name]
        axes.set_ylabel(label)
        negligible = ROUNDING * sizes.get(name, 0)
        (line,) = draw_on_a_log_axis(axes, [(series, negligible, {"color": COLOURS[0]})])
        entries: Entries = [(line, "running mean")]
        if name == "distance" and summary.theory.applies:
            entries.append((_draw_envelope(axes, run, series), "theorem's bound"))
        legend(axes, entries)
    run.draw_time(panels)


def _draw_envelope(axes: Axes, run: RunSeries, distances: Series) -> Line2D:
    theory, iterations = run.summary.theory, distances.iterations
    decay = distances.greatest[0, 0] * (theory.rate or 1) ** (iterations - 1)
    radius = theory.radius or 0
    bound = decay + radius if theory.disturbance_bound else np.maximum(decay, radius)
    axes.set_ylim(top=max(axes.get_ylim()[1], 2 * bound.max()))
    return axes.plot(iterations, bound, color=COLOURS[3], **DASHED)[0]
