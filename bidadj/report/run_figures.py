"""The figures of a run."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bidadj.report.network_figure import network_figure
from bidadj.report.run_view import nearest_efficient
from bidadj.report.style import COLOURS, GREY, legend, log_scale, new_figure
from bidadj.report.thinning import Series, bucket_edges, thin
from bidadj.report.views import Summary, excerpt
from bidadj.storage.results import RunResults
from bidadj.words import shortened

DASHED: dict[str, Any] = {"linestyle": (0, (4, 3)), "linewidth": 0.8}


def run_figures(results: RunResults) -> Iterator[tuple[str, str, Figure]]:
    """Each figure with its file's stem and its caption."""
    plot = _RunPlot(results)
    yield "bids", "Each generator's bid, and its equilibrium bid dashed.", plot.bids()
    yield "convergence", "Distance to the equilibrium bids, and the gap.", plot.convergence()
    yield (
        "desired",
        "What each generator wants to produce, and its optimal dispatch dashed.",
        plot.desired(),
    )
    if results.summary["incentives"]:
        yield (
            "payoffs",
            "Each deviant's payoff against the equilibrium's, and the bracket on u_max.",
            plot.payoffs(),
        )
    yield "network", "Prices and congested lines at the optimum.", network_figure(results.summary)


class _RunPlot:
    def __init__(self, results: RunResults) -> None:
        self._summary = summary = results.summary
        self._names, last = list(summary["final"]["bids"]), summary["iterations"]
        self._stretches = summary["stretches"] or [
            {"start": 1, "end": last, "optimum": summary["optimum"]}
        ]
        # A long run in one market does most of its moving early, which a linear axis would hide.
        self._logarithmic = last > 1000 and not summary["stretches"] and not summary["incentives"]
        edges = bucket_edges(last, self._logarithmic)
        self._series = thin(
            results._pieces("iterations"), ["bid", "desired", "payoff"], edges, len(self._names)
        )
        self._series |= thin(results._pieces("convergence"), ["distance", "gap"], edges, 1)

    def bids(self) -> Figure:
        final = self._summary["final"]["bids"]
        targets = [
            {name: nearest_efficient(each["optimum"], name, final[name]) for name in self._names}
            for each in self._stretches
        ]
        return self._against(self._series["bid"], targets, "bid", "equilibrium")

    def desired(self) -> Figure:
        targets = [each["optimum"]["dispatch"] for each in self._stretches]
        return self._against(self._series["desired"], targets, "desired output", "optimal dispatch")

    def _against(
        self, series: Series, targets: list[Summary], label: str, target_label: str
    ) -> Figure:
        """With many generators, those that end furthest from their targets get the colours."""
        figure, (axes,) = new_figure()
        column = {name: position for position, name in enumerate(self._names)}
        shown, caption = excerpt(
            self._names,
            lambda name: abs(series.mean[-1:, column[name]] - targets[-1][name]).sum(),
            len(COLOURS),
            "",
        )
        entries: list[tuple[Any, str]] = []
        for name, colour in zip(shown, COLOURS, strict=False):
            (line,) = axes.plot(
                *series.zigzag(column[name]), color=colour, marker="." * (len(series.mean) == 1)
            )
            steps = [
                (each[end], target[name])
                for each, target in zip(self._stretches, targets, strict=True)
                for end in ("start", "end")
            ]
            axes.plot(*np.transpose(steps), color=colour, zorder=3, **DASHED)
            entries.append((line, name))
        if caption:
            others = [
                np.column_stack(series.zigzag(column[name]))
                for name in self._names
                if name not in shown
            ]
            axes.add_collection(
                LineCollection(
                    others, colors=GREY, linewidths=0.4, alpha=0.5, zorder=1, rasterized=True
                )
            )
            entries.append((Line2D([], [], color=GREY), f"{len(others):,} others"))
        legend(
            axes,
            [*entries, (Line2D([], [], color="0.3", **DASHED), target_label)],
            "furthest off" if caption else None,
        )
        axes.set(ylabel=label, title=shortened(self._summary["name"]))
        self._finish([axes])
        return figure

    def convergence(self) -> Figure:
        figure, panels = new_figure(2, height=4.4, sharex=True)
        entries: list[tuple[Any, str]] = []
        for axes, name in zip(panels, ("distance", "gap"), strict=True):
            x, y = self._series[name].zigzag(0)
            (line,) = axes.plot(x, y, color=COLOURS[0], linewidth=0.8, marker="." * (len(x) == 2))
            axes.set_ylabel(name)
            entries = entries or [(line, "this run")]
            if name == "distance" and (theory := self._summary["theory"])["applies"]:
                decay = y[0] * theory["rate"] ** (x - 1)
                bound = (
                    decay + theory["radius"]
                    if theory["disturbance_bound"]
                    else np.maximum(decay, theory["radius"])
                )
                entries.append(
                    (axes.plot(x, bound, color=COLOURS[3], **DASHED)[0], "theorem's envelope")
                )
            if (y > 0).any():  # a zero runs off the bottom of the axis
                log_scale(axes, "y")
                axes.set_ylim(bottom=max(y[y > 0].min(), 1e-12 * np.nanmax(y)) / 2)
        if len(self._stretches) > 1:
            entries.append((Line2D([], [], color=GREY, linewidth=0.7), "event"))
        legend(panels[0], entries)
        panels[0].set_title(shortened(self._summary["name"]))
        self._finish(panels)
        return figure

    def payoffs(self) -> Figure:
        incentives, series = self._summary["incentives"], self._series["payoff"]
        shown, _ = excerpt(incentives, lambda name: incentives[name]["gain"] or 0, 4, "")
        figure, panels = new_figure(len(shown), height=1.2 + 1.4 * len(shown), sharex=True)
        for axes, name in zip(panels, shown, strict=True):
            each, column = incentives[name], self._names.index(name)
            late = each["late_from"], self._summary["iterations"]
            entries = [
                (axes.plot(*series.zigzag(column), color=COLOURS[0], linewidth=0.6)[0], "payoff"),
                (
                    axes.plot(late, [each["mean_payoff"]] * 2, color=COLOURS[3], linewidth=1.6)[0],
                    "late mean",
                ),
                (axes.axhline(each["equilibrium_payoff"], color="black", **DASHED), "equilibrium"),
                (
                    axes.axhspan(
                        each["u_max_lower"],
                        each["u_max_upper"],
                        color=COLOURS[1],
                        alpha=0.25,
                        linewidth=0,
                    ),
                    "u_max",
                ),
            ]
            who = f"{shortened(name, 30)}, {shortened(each['strategy'], 20)}"
            axes.set(ylabel="payoff", title=f"{who}: verdict {each['verdict']}")
        legend(panels[0], entries)
        self._finish(panels)
        return figure

    def _finish(self, panels: list[Axes]) -> None:
        for axes in panels:
            starts = [each["start"] for each in self._stretches[1:]]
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
            axes.set_xlim(1, max(2, self._summary["iterations"]))
            if self._logarithmic:
                log_scale(axes, "x")
        panels[-1].set_xlabel("iteration")
