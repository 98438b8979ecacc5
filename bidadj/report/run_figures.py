"""The figures of a run."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bidadj.model.tolerances import LONG_SUM
from bidadj.report.learning_figures import learning_figures
from bidadj.report.network_figure import network_figure
from bidadj.report.style import COLOURS, DASHED, GREY, Entries, legend, log_scale, new_figure
from bidadj.report.thinning import Series, bucket_edges, thin
from bidadj.report.views import excerpt, known, signed
from bidadj.storage.results import RunResults
from bidadj.summary.optimum import OptimumSummary
from bidadj.summary.run import RunSummary
from bidadj.words import shortened


def run_figures(results: RunResults, summary: RunSummary) -> Iterator[tuple[str, str, Figure]]:
    """Each figure with its file's stem and its caption."""
    plot = _RunPlot(results, summary)
    if summary.learning:
        moved = {"quantity": "capacity", "supply_function": "slope", "free": "slope"}
        yield from learning_figures(summary.learning, moved.get(summary.offers, "bid"))
    if summary.offers != "price":
        yield from _offer_figures(plot, summary)
        return
    yield "bids", "Each generator's bid, and its equilibrium bid dashed.", plot.bids()
    yield "convergence", "Distance to the equilibrium bids, and the gap.", plot.convergence()
    yield (
        "desired",
        "What each generator wants to produce, and its optimal dispatch dashed.",
        plot.outputs("desired", "desired output"),
    )
    if summary.incentives:
        yield (
            "payoffs",
            "Each deviant's payoff against the equilibrium's, and the bracket on u_max.",
            plot.payoffs(),
        )
    yield "network", "Prices and congested lines at the optimum.", network_figure(summary)


def _offer_figures(plot: "_RunPlot", summary: RunSummary) -> Iterator[tuple[str, str, Figure]]:
    """No equilibrium is known beforehand, so the dashed lines are the competitive optimum's."""
    if summary.offers in ("price_capacity", "free"):
        yield "bids", "Each generator's bid, and its competitive bid dashed.", plot.bids()
    if summary.final.slopes:
        yield "slopes", "The slope of each generator's offer.", plot.slopes()
    caption = "What each generator sells, and its optimal dispatch dashed."
    yield "allocation", caption, plot.outputs("allocation", "allocation")
    yield "convergence", "How far the offers change in an iteration.", plot.convergence()
    if summary.incentives:
        yield "payoffs", "Each deviant's payoff, and its competitive one dashed.", plot.payoffs()
    yield "network", "Prices and congested lines at the optimum.", network_figure(summary)


class _Span(NamedTuple):
    start: int
    end: int
    optimum: OptimumSummary


class _RunPlot:
    def __init__(self, results: RunResults, summary: RunSummary) -> None:
        self._summary = summary
        self._names, last = list(summary.final.bids), summary.iterations
        spans = [_Span(each.start, each.end, each.optimum) for each in summary.stretches]
        self._stretches = spans or [_Span(1, last, summary.optimum)]
        # A long run in one market does most of its moving early, which a linear axis would hide.
        self._logarithmic = last > 1000 and not summary.stretches and not summary.incentives
        edges = bucket_edges(last, self._logarithmic)
        columns = ["bid", "desired", "allocation", "payoff"]
        if summary.final.slopes:
            columns.append("slope")
        self._measures = ["distance", "gap"] if summary.offers == "price" else ["bid_change"]
        self._series = thin(results._pieces("iterations"), columns, edges, len(self._names))
        self._series |= thin(results._pieces("convergence"), self._measures, edges, 1)

    def bids(self) -> Figure:
        final = self._summary.final.bids
        targets = [
            {name: each.optimum.nearest_efficient_bid(name, final[name]) for name in self._names}
            for each in self._stretches
        ]
        return self._against(self._series["bid"], targets, "bid", self._benchmark)

    @property
    def _benchmark(self) -> str:
        is_like_the_paper = (
            self._summary.settlement == "pay_as_bid" and not self._summary.seeks_nash
        )
        return "equilibrium" if is_like_the_paper else "competitive"

    def slopes(self) -> Figure:
        last = [self._summary.final.slopes] * len(self._stretches)
        return self._against(self._series["slope"], last, "slope", "last")

    def outputs(self, column: str, label: str) -> Figure:
        targets = [each.optimum.dispatch for each in self._stretches]
        return self._against(self._series[column], targets, label, "optimal dispatch")

    def _against(
        self, series: Series, targets: list[dict[str, float]], label: str, target_label: str
    ) -> Figure:
        """Where the first iterations dwarf the rest, a second panel magnifies the rest."""
        later = series.iterations > self._summary.iterations / 5
        levels = [level for target in targets for level in target.values()]
        values = np.r_[series.least[later].ravel(), series.greatest[later].ravel(), levels]
        low, span = values.min(), np.ptp(values)
        is_dwarfed = bool(0 < 5 * span < series.greatest.max() - series.least.min())
        rows = 2 if is_dwarfed else 1
        figure, panels = new_figure(rows, height=2 + 1.4 * rows, sharex=True)
        for axes in panels:
            entries, title = self._draw(axes, series, targets)
            axes.set_ylabel(label)
        if is_dwarfed:
            panels[1].set(ylim=(low - span / 10, low + 1.1 * span), ylabel="the same, magnified")
        entries.append((Line2D([], [], color="0.3", **DASHED), target_label))
        legend(panels[0], entries, title)
        panels[0].set_title(shortened(self._summary.name))
        self._finish(panels)
        return figure

    def _draw(
        self, axes: Axes, series: Series, targets: list[dict[str, float]]
    ) -> tuple[Entries, str]:
        """With many generators, those that end furthest from their targets get the colours."""
        column = {name: position for position, name in enumerate(self._names)}
        misses = {name: abs(series.mean[-1, at] - targets[-1][name]) for name, at in column.items()}
        shown, caption = excerpt(self._names, misses.get, len(COLOURS), "")
        entries: Entries = []
        for name, colour in zip(shown, COLOURS, strict=False):
            marker = "." if len(series.mean) == 1 else ""
            (line,) = axes.plot(*series.zigzag(column[name]), color=colour, marker=marker, lw=0.9)
            steps = [
                (end, target[name])
                for each, target in zip(self._stretches, targets, strict=True)
                for end in (each.start, each.end)
            ]
            axes.plot(*np.transpose(steps), color=colour, zorder=3, **DASHED)
            entries.append((line, name))
        if not caption:
            return entries, ""
        rest = [
            np.column_stack(series.zigzag(column[name])) for name in column if name not in shown
        ]
        axes.add_collection(LineCollection(rest, colors=GREY, lw=0.4, zorder=1, rasterized=True))
        return [*entries, (Line2D([], [], color=GREY), f"{len(rest):,} others")], "furthest off"

    def convergence(self) -> Figure:
        figure, panels = new_figure(
            len(self._measures), height=1.6 + 1.4 * len(self._measures), sharex=True
        )
        entries: Entries = []
        for axes, name in zip(panels, self._measures, strict=True):
            x, y = self._series[name].zigzag(0)
            (line,) = axes.plot(
                x, y, color=COLOURS[0], linewidth=0.8, marker="." if len(x) == 2 else ""
            )
            axes.set_ylabel("change of the offers" if name == "bid_change" else name)
            entries = entries or [(line, "this run")]
            theory = self._summary.theory
            if name == "distance" and theory.rate is not None and theory.radius is not None:
                decay = y[0] * theory.rate ** (x - 1)
                bound = (
                    decay + theory.radius
                    if theory.disturbance_bound
                    else np.maximum(decay, theory.radius)
                )
                entries.append(
                    (axes.plot(x, bound, color=COLOURS[3], **DASHED)[0], "theorem's envelope")
                )
            if (y > 0).any():  # a zero runs off the bottom of the axis
                log_scale(axes, "y")
                axes.set_ylim(bottom=max(y[y > 0].min(), LONG_SUM * np.nanmax(y)) / 2)
        if len(self._stretches) > 1:
            entries.append((Line2D([], [], color=GREY, linewidth=0.7), "event"))
        if len(entries) > 1:
            legend(panels[0], entries)
        panels[0].set_title(shortened(self._summary.name))
        self._finish(panels)
        return figure

    def payoffs(self) -> Figure:
        """For each deviant: the whole run against u_max, and beside it the late iterations."""
        incentives, series = self._summary.incentives, self._series["payoff"]
        shown, _ = excerpt(incentives, lambda name: abs(known(incentives[name].gain)), 4, "")
        figure, panels = new_figure(len(shown), 2, height=1.2 + 1.4 * len(shown))
        brackets: Entries = []
        for whole, late, name in zip(panels[::2], panels[1::2], shown, strict=True):
            each, (x, y) = incentives[name], series.zigzag(self._names.index(name))
            is_late = x >= each.late_from
            whole.plot(x, y, color=COLOURS[0], lw=0.6)
            whole.axhline(each.equilibrium_payoff, color="black", **DASHED)
            entries = [
                (late.plot(x[is_late], y[is_late], color=COLOURS[0], lw=0.5)[0], "payoff"),
                (late.axhline(each.mean_payoff, color=COLOURS[3], lw=1.6), "late mean"),
                (late.axhline(each.equilibrium_payoff, color="black", **DASHED), self._benchmark),
            ]
            if np.isfinite(bracket := (each.u_max_lower, each.u_max_upper)).all():
                brackets = [(whole.axhspan(*bracket, color=COLOURS[1], alpha=0.3, lw=0.8), "u_max")]
            who = f"{shortened(name, 14)}, {shortened(each.strategy, 12)}"
            whole.set(ylabel="payoff", title=f"{who}: gain {signed(each.gain)}")
            late.locator_params("x", nbins=4)
        legend(panels[1], entries + brackets)
        panels[1].set_title("late iterations")
        panels[-1].set_xlabel("iteration")
        self._finish(panels[::2])
        return figure

    def _finish(self, panels: list[Axes]) -> None:
        for axes in panels:
            starts = [each.start for each in self._stretches[1:]]
            width = 0.7 if len(starts) < 50 else 0.1
            axes.vlines(
                starts,
                0,
                1,
                transform=axes.get_xaxis_transform(),
                color=GREY,
                linewidth=width,
                zorder=0,
            )
            axes.set_xlim(1, max(2, self._summary.iterations))
            if self._logarithmic:
                log_scale(axes, "x")
        panels[-1].set_xlabel("iteration")
