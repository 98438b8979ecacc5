"""A run's tables as curves, with the colours and the time axis that all its figures share."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from bidadj.model.tolerances import LONG_SUM
from bidadj.report.figures.canvas import BAND, COLOURS, GREY, log_scale, plain_number, say
from bidadj.report.figures.ticks import label_times
from bidadj.report.stored import Stored
from bidadj.studies.run.figures.thinning import Buckets, Series, Trace, thin
from bidadj.studies.run.results import stretches_table
from bidadj.summary.run import RunSummary
from bidadj.words import shortened

LONG_RUN = 1000  # iterations
MOST_EVENT_LINES = 12
DEVIANT_MARKERS = "o^sDvP*X"


class RunSeries:
    def __init__(self, stored: Stored) -> None:
        self.stored = stored
        self.summary: RunSummary = stored.summary
        self.names = list(self.summary.final.bids)

    @cached_property
    def stretches(self) -> pd.DataFrame:
        """Those that were played one after another, which linked periods are not."""
        table = stretches_table(self.stored)
        return table[:0] if self.summary.window else table

    @cached_property
    def buckets(self) -> Buckets:
        """A long run in one market moves most early on, which a linear axis would hide."""
        summary = self.summary
        is_plain = summary.last_start == 1 and not summary.incentives and not summary.ending
        starts = self.stretches["start"].tolist()
        return Buckets.of(summary.iterations, starts, is_plain and summary.iterations > LONG_RUN)

    @cached_property
    def by_generator(self) -> dict[str, Series]:
        columns = ["bid", "desired", "allocation", "payoff", "slope"]
        return thin(self.stored.pieces("iterations"), columns, self.buckets, len(self.names))

    @cached_property
    def of_the_market(self) -> dict[str, Series]:
        columns = ["distance", "gap", "bid_change", "payment"]
        return thin(self.stored.pieces("convergence"), columns, self.buckets, 1)

    @cached_property
    def mean_price(self) -> Series:
        """What sellers get for a unit."""
        sellers = ~np.isin(self.names, self.summary.optimum.buyers)
        served = self.by_generator["allocation"].mean[:, sellers].sum(axis=1, keepdims=True)
        per_unit = np.divide(1, served, out=np.full_like(served, np.nan), where=served > 0)
        return self.of_the_market["payment"].scaled(per_unit)

    @cached_property
    def styles(self) -> dict[str, dict[str, Any]]:
        """For those that get a colour: the deviants, then the marginal units, the largest first."""
        summary, optimum = self.summary, self.summary.optimum

        def rank(name: str) -> tuple[bool, bool, float]:
            is_marginal = optimum.lowest_bids[name] == optimum.highest_bids[name]
            return name not in summary.incentives, not is_marginal, -optimum.dispatch[name]

        ranked = sorted(self.names, key=rank)
        if window := summary.window:  # each unit has many bids, of which most never move
            moves = dict(
                zip(self.names, np.ptp(self.by_generator["bid"].mean, axis=0), strict=True)
            )
            ranked.sort(key=lambda name: (not moves[name], name in window.run_by_the_iso))
        shown = [name for name in self.names if name in ranked[: len(COLOURS)]]
        styles: dict[str, dict[str, Any]] = {}
        for at, name in enumerate(shown):
            styles[name] = {"color": COLOURS[at]}
            if name in summary.incentives:
                spacing = (at / 100, 0.1)
                styles[name] |= {
                    "marker": DEVIANT_MARKERS[at],
                    "markevery": spacing,
                    "markersize": 3.5,
                }
        return styles

    def label(self, name: str) -> str:
        incentive = self.summary.incentives.get(name)
        return f"{shortened(name, 12)} ({incentive.strategy})" if incentive else name

    def draw_time(self, panels: list[Axes], first: int = 1) -> None:
        """Draw the x axis, with a line at each of a few events."""
        starts = self.buckets.starts[1:]
        for axes in panels:
            if len(starts) <= MOST_EVENT_LINES:
                for start in starts:
                    axes.axvline(start, color=GREY, linewidth=0.6, zorder=0)
            axes.set_xlim(first, max(first + 1, self.summary.iterations))
            if self.buckets.is_logarithmic:
                log_scale(axes, "x")
            else:
                axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
                axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
        panels[-1].set_xlabel("iteration")
        if first == 1 and self.stretches["time"].notna().any():
            starts, times = self.stretches["start"].tolist(), self.stretches["time"].fillna("")
            for axes in panels:
                label_times(axes, starts, times.tolist())
            panels[-1].set_xlabel("time")


def draw_curve(axes: Axes, curve: Trace, with_band: bool, **style: Any) -> Line2D:
    if len(curve.mean) == 1:
        style = style | {"marker": style.get("marker", "."), "markevery": None}
    if with_band:
        axes.fill_between(curve.iterations, curve.low, curve.high, color=style["color"], **BAND)
    return axes.plot(curve.iterations, curve.mean, **style)[0]


def draw_on_a_log_axis(
    axes: Axes, curves: list[tuple[Series, float, dict[str, Any]]]
) -> list[Line2D]:
    """Running means within their extremes, each with its size that counts as zero, and its style.

    If one is ever zero, the axis runs on down to 0.
    """
    lines, means = [], []
    for series, negligible, style in curves:
        iterations, *parts = series.smoothed().extremes(0)
        zero = max(negligible, LONG_SUM * np.nan_to_num(parts[2], posinf=0).max())
        curve = Trace(iterations, *(np.where(each <= zero, 0, each) for each in parts))
        lines.append(draw_curve(axes, curve, True, **style))
        means += curve.mean[np.isfinite(curve.mean)].tolist()
    positive = [each for each in means if each > 0]
    if not positive:
        axes.set_yticks([0])
        say(axes, "0 throughout")
        return lines
    top = 2 * axes.dataLim.y1
    if min(means) > 0:
        axes.set_ylim(min(positive) / 5, top)
        log_scale(axes, "y")
        return lines
    least = 10 ** np.floor(np.log10(min(positive) / 5))
    axes.set_yscale("symlog", linthresh=least)
    axes.set_ylim(-least / 5, top)
    axes.yaxis.set_major_formatter(plain_number)
    axes.yaxis.get_major_locator().set_params(numticks=7)  # type: ignore[call-arg]
    if len(curves) == 1 and means[-1] == 0:
        since = curve.iterations[np.flatnonzero(curve.mean)[-1] + 1]
        say(axes, f"0 from iteration {since:,.0f}")
    return lines
