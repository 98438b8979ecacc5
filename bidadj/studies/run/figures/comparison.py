"""Several runs, drawn over one another."""

from functools import partial

from matplotlib.axes import Axes

from bidadj.model.tolerances import ROUNDING
from bidadj.report.figures.canvas import COLOURS, Canvas, Entries, Plot, legend
from bidadj.report.figures.comparison import style_of
from bidadj.report.stored import Stored
from bidadj.studies.run.figures.money import draw_bars, ledger_bars
from bidadj.studies.run.figures.series import RunSeries, draw_curve, draw_on_a_log_axis


def overlaid_runs(results: dict[str, Stored]) -> list[Plot]:
    runs = {label: RunSeries(each) for label, each in results.items()}
    caption = "What generators get for a unit: the consumers' price, less any congestion rent."
    plots = [Plot("price", "What generators get in each run", caption, partial(_prices, runs))]
    have_gaps = all(run.summary.has_a_gap for run in runs.values())
    column, what = ("gap", "The gap") if have_gaps else ("bid_change", "The change of the offers")
    caption = f"{what}, as a running mean within its extremes."
    plots.append(
        Plot("convergence", f"{what} in each run", caption, partial(_convergence, runs, column))
    )
    totals = {label: run.summary.whole_accounts for label, run in runs.items()}
    if bars := {label: ledger_bars(each) for label, each in totals.items() if each}:
        caption = "Means over the last half of each run, or of each of its periods."
        plots.append(Plot("accounts", "Who pays what", caption, partial(_accounts, bars, [*runs])))
    return plots


def _finish(axes: Axes, runs: dict[str, RunSeries], entries: Entries) -> None:
    legend(axes, entries, "running means")
    max(runs.values(), key=lambda run: run.summary.iterations).draw_time([axes])


def _prices(runs: dict[str, RunSeries], canvas: Canvas) -> None:
    (axes,), entries = canvas.panels(), []
    for at, (label, run) in enumerate(runs.items()):
        curve = run.mean_price.smoothed().spread(0)
        entries.append((draw_curve(axes, curve, run.mean_price.jumps(), **style_of(at)), label))
    axes.set_ylabel(canvas.label("price to generators", "price"))
    _finish(axes, runs, entries)


def _convergence(runs: dict[str, RunSeries], column: str, canvas: Canvas) -> None:
    (axes,), curves = canvas.panels(), []
    for at, run in enumerate(runs.values()):
        negligible = ROUNDING * abs(run.summary.optimum.cost) if column == "gap" else 0
        curves.append((run.of_the_market[column], negligible, style_of(at)))
    entries: Entries = [*zip(draw_on_a_log_axis(axes, curves), runs, strict=True)]
    axes.set_ylabel(canvas.label("gap", "money") if column == "gap" else "change of the offers")
    _finish(axes, runs, entries)


def _accounts(bars: dict[str, dict[str, float]], labels: list[str], canvas: Canvas) -> None:
    (axes,) = canvas.panels(height=1.6 + 0.6 * len(bars))
    legend(axes, draw_bars(axes, bars, tuple(COLOURS[labels.index(label)] for label in bars)))
    axes.set_xlabel(canvas.label("amount", "money"))
