"""The figures of a run's money: prices, who paid what, and what deviants earned."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from bidadj.folders.stretch_table import BUS_PRICE
from bidadj.report.figures.canvas import COLOURS, DASHED, GREY, Canvas, Entries, Plot, legend
from bidadj.report.text.parts import known, number, signed
from bidadj.studies.run.figures.series import RunSeries, draw_curve
from bidadj.summary.metrics import Totals
from bidadj.summary.run import Accounts
from bidadj.words import shortened

MOST_FIRMS, MOST_DEVIANTS = 8, 4
MOST_STEPS = 1000  # stretches; more are drawn as the means of groups


def money_plots(run: RunSeries) -> tuple[list[Plot], list[Plot]]:
    """That of the price, and any of the accounts."""
    summary, accounts = run.summary, run.summary.accounts
    caption = (
        "What generators get for a unit, on average, against that at the optimum's nodal prices."
    )
    price = Plot("price", "The price through the run", caption, partial(_price, run))
    if summary.last_start > 1 and len(run.stretches):
        caption = "What consumers pay for a unit in each period, against its optimum; and the load."
        price = Plot("price", "Prices over time", caption, partial(_price_by_stretch, run))
    if not accounts:
        return [price], []
    when = "the last period" if summary.last_start > 1 else "the run"
    caption = f"Means over the last half of {when}, against the optimum at nodal prices."
    title = "Who pays what" + (", in the last period" if summary.last_start > 1 else "")
    return [price], [Plot("accounts", title, caption, partial(_accounts, accounts))]


def _price(run: RunSeries, canvas: Canvas) -> None:
    (axes,) = canvas.panels()
    series, accounts = run.mean_price, run.summary.accounts
    is_jumpy = series.jumps()
    curve = (series.smoothed() if is_jumpy else series).spread(0)
    entries: Entries = [(draw_curve(axes, curve, is_jumpy, color=COLOURS[0]), "this run")]
    if accounts and accounts.competitive.served > 0 and run.summary.last_start == 1:
        level = accounts.competitive.generator_revenue / accounts.competitive.served
        entries.append((axes.axhline(level, color="0.3", **DASHED), "competitive"))
    legend(axes, entries, "running mean" if is_jumpy else "")
    axes.set_ylabel(canvas.label("price to generators", "price"))
    run.draw_time([axes])


def _price_by_stretch(run: RunSeries, canvas: Canvas) -> None:
    table = run.stretches
    buses = table.filter(like=BUS_PRICE).astype(float)
    table = table.assign(lowest=buses.min(axis=1), highest=buses.max(axis=1))
    size = 1 if len(table) <= MOST_STEPS else 24 * -(-len(table) // (24 * MOST_STEPS))
    groups = table.groupby(np.arange(len(table)) // size)
    edges = np.r_[groups["start"].min(), run.summary.iterations + 1]
    has_load = table["served"].notna().any() and not canvas.has_one_axes
    rows: dict[str, Any] = {"height_ratios": [2, 1]} if has_load else {}
    panels = canvas.panels(1 + has_load, height=4.2 if has_load else 3.4, sharex=True, **rows)
    axes, entries = panels[0], list[tuple[object, str]]()
    lines = {
        "mean_price": ("paid", {"color": COLOURS[0], "linewidth": 1.3}),
        "competitive_price": ("competitive", {"color": "black", **DASHED}),
    }
    for column, (label, style) in lines.items():
        if table[column].notna().any():
            entries.append(
                (axes.stairs(groups[column].mean(), edges, baseline=None, **style), label)
            )
    lowest, highest = groups["lowest"].min().to_numpy(), groups["highest"].max().to_numpy()
    band = axes.fill_between(
        edges,
        np.r_[lowest, lowest[-1]],
        np.r_[highest, highest[-1]],
        step="post",
        color=COLOURS[1],
        alpha=0.3,
        linewidth=0,
    )
    legend(
        axes,
        [*entries, (band, "range over the buses,\nat the optimum")],
        f"means of {size} rows" if size > 1 else "",
    )
    axes.set_ylabel(canvas.label("price", "price"))
    if has_load:
        panels[1].stairs(groups["served"].mean(), edges, baseline=None, color="0.3")
        panels[1].set_ylabel(canvas.label("served", "power"))
    run.draw_time(panels)


def ledger_bars(ledger: Totals) -> dict[str, float]:
    return {
        "consumers pay": ledger.consumer_payment,
        "production cost": ledger.production_cost,
        "generators' profit": ledger.generator_revenue - ledger.production_cost,
        "congestion rent": ledger.congestion_rent,
    }


def draw_bars(axes: Axes, groups: dict[str, dict[str, float]], colours: tuple[str, ...]) -> Entries:
    """Draw a row for each key of the first group, with a bar and its figure for each group."""
    names, height, entries = list(next(iter(groups.values()))), 0.8 / len(groups), []
    for at, (label, values) in enumerate(groups.items()):
        widths = [known(values[name]) for name in names]
        bars = axes.barh(np.arange(len(names)) + at * height, widths, height, color=colours[at])
        axes.bar_label(bars, [number(values[name], 3) for name in names], padding=2, fontsize=7)
        entries.append((bars, label))
    axes.set_yticks(
        np.arange(len(names)) + 0.4 - height / 2, [shortened(name, 20) for name in names]
    )
    axes.axvline(0, color="0.3", linewidth=0.6)
    axes.invert_yaxis()
    axes.margins(x=0.35)
    axes.xaxis.set_major_locator(MaxNLocator(3))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 4)))
    return [*entries]


def _accounts(accounts: Accounts, canvas: Canvas) -> None:
    panels = canvas.panels(1, 1 if canvas.has_one_axes else 2, height=3.2)
    ledgers = {"this run": accounts, "competitive": accounts.competitive}
    colours = (COLOURS[0], GREY)
    entries = draw_bars(
        panels[0], {key: ledger_bars(each) for key, each in ledgers.items()}, colours
    )
    panels[0].set_xlabel(canvas.label("amount", "money"))
    legend(panels[-1], entries)
    for axes in panels[1:]:
        largest = sorted(accounts.firms, key=lambda name: -abs(accounts.firms[name]))[:MOST_FIRMS]
        firms = [name for name in accounts.firms if name in largest]
        draw_bars(
            axes,
            {key: {name: each.firms[name] for name in firms} for key, each in ledgers.items()},
            colours,
        )
        axes.set_xlabel(canvas.label("profit", "money"))
        if len(firms) < len(accounts.firms):
            axes.set_ylabel(f"{len(firms)} of {len(accounts.firms):,} firms")


def deviant_plots(run: RunSeries) -> list[Plot]:
    if not run.summary.incentives:
        return []
    benchmark = run.summary.benchmark
    together = (
        f"Each deviant's payoff less its {benchmark} payoff. Above 0, it earns more than there."
    )
    apart = f"Each deviant's payoff, against its {benchmark} one and any bracket on u_max."
    is_shown = not run.summary.everyone_is_strategic
    return [
        Plot("collusion", "Does deviating pay?", together, partial(_excess_payoffs, run), is_shown),
        Plot("payoffs", "The deviants' payoffs", apart, partial(_payoffs, run), is_shown),
    ]


def _excess_payoffs(run: RunSeries, canvas: Canvas) -> None:
    """The paper's figure, and under it the late iterations. It covers the last stretch."""
    summary, first = run.summary, run.summary.last_start
    names = [name for name in run.styles if name in summary.incentives]
    usual = np.array([summary.incentives[name].equilibrium_payoff for name in names])
    series = (
        run.by_generator["payoff"].columns(map(run.names.index, names), first).scaled(less=usual)
    )
    panels = canvas.panels(1 if canvas.has_one_axes else 2, height=4.6)
    late_from = min(summary.incentives[name].late_from for name in names)
    for axes, since in zip(panels, (first, late_from), strict=False):
        is_jumpy = series.columns(range(len(names)), since).jumps()
        part = (series.smoothed() if is_jumpy else series).columns(range(len(names)), since)
        entries: Entries = [
            (draw_curve(axes, part.spread(at), is_jumpy, **run.styles[name]), run.label(name))
            for at, name in enumerate(names)
        ]
        entries.append((axes.axhline(0, color="0.3", **DASHED), summary.benchmark))
        legend(axes, entries, "running means" if is_jumpy else "")
        axes.set_ylabel(
            canvas.label(f"payoff less {summary.benchmark}\npayoff", "money")
            if since == first
            else "the same, late in the run"
        )
        run.draw_time([axes], since)


def _payoffs(run: RunSeries, canvas: Canvas) -> None:
    incentives = run.summary.incentives
    names = [name for name in run.styles if name in incentives][:MOST_DEVIANTS]
    panels = canvas.panels(len(names), height=1.6 + 1.3 * len(names), sharex=True)
    for axes, name in zip(panels, names, strict=True):
        each, series = incentives[name], run.by_generator["payoff"].columns([run.names.index(name)])
        is_jumpy = series.jumps()
        curve = (series.smoothed() if is_jumpy else series).spread(0)
        late = [each.late_from, run.summary.iterations]
        entries: Entries = [
            (draw_curve(axes, curve, is_jumpy, **run.styles[name]), run.label(name)),
            (
                axes.plot(late, [each.mean_payoff] * 2, color="black")[0],
                f"late mean: gain {signed(each.gain)}",
            ),
            (axes.axhline(each.equilibrium_payoff, color="0.3", **DASHED), run.summary.benchmark),
        ]
        if np.isfinite(bracket := (each.u_max_lower, each.u_max_upper)).all():
            entries.append((axes.axhspan(*bracket, color=GREY, alpha=0.6, linewidth=0.8), "u_max"))
        legend(axes, entries)
    panels[len(panels) // 2].set_ylabel(canvas.label("payoff", "money"))
    run.draw_time(panels)
