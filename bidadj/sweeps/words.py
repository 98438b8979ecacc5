"""A sweep's summary in words."""

import math
import shlex
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from bidadj.kinds import kind_named
from bidadj.report.text.changes import change_finding, change_parts
from bidadj.report.text.parts import Fact, Listing, Part, number, verdict_in_words
from bidadj.report.text.settings import as_text
from bidadj.summary.metrics import metric
from bidadj.sweeps.record import Estimate, Point, SweepSummary
from bidadj.sweeps.varied_words import changes_in, describe_varied, varied_facts
from bidadj.words import capitalised, counted, listed

MOST_GAIN_COLUMNS = 3
MOST_BEST_GAINS = 8
LONG_KEY = 16  # characters
# The metrics that lead, by what a sweep is about:
CONVERGENCE = "final_relative_gap", "settled_at", "tail_radius", "guaranteed_radius"
LOSSES = "welfare_loss", "closing_welfare_loss"
MONEY = "mean_price", "consumer_payment", "generator_revenue", *LOSSES
MARKET_POWER = "mean_price", "markup", *LOSSES
OVERALL = "overall_mean_price", "overall_peak_price", "overall_welfare_loss"
LEARNING = "mean_price", "profit_gain", "collusion_index", "colludes"
FROM_0_TO_1 = "profit_gain", "collusion_index"
WHEN_GAINED = {
    "gain": "gains are the last period's",
    "overall_gain": "gains are means over all the periods",
}
UNSEEN = 1e-4  # of a mean: a smaller margin is far under its last digit
MARKET_KEYS = (
    "market.settlement",
    "market.price",
    "market.lost_load",
    "market.elasticity",
    "market.redispatch",
    "market.transfer_limits",
    "market.mitigation",
    "market.carbon_price",
    "market.reference_price",
    "contracts",
    "fuels",
    "zones",
    "variant",
    "demand",
)
Cell = Callable[[Point], str]


def describe_sweep(summary: SweepSummary, folder: Path | None, most: int) -> list[Part]:
    if summary.study != "run":
        return describe_varied(summary, most)
    facts = []
    if summary.failed:
        runs = counted(summary.failed, "run")
        facts.append(Fact("failed", f"{runs}; the table's reason column says why", True))
    if summary.is_about_learners:
        facts.append(Fact("collude", _what_collusion_is(summary)))
    else:
        facts += _best_gains(summary)
    if folder:
        plugins = "".join(f" --plugin {shlex.quote(name)}" for name in summary.plugins)
        facts.append(Fact("replay", f"bidadj run {shlex.quote(str(folder))} --row N{plugins}"))
    gains = change_parts(changes, most) if (changes := changes_in(summary)) else []
    return [
        f"{summary.name}: {counted(summary.runs, 'run')}",
        *gains,
        _points(summary, most),
        facts,
    ]


def _what_collusion_is(summary: SweepSummary) -> str:
    if "collusion_index" not in summary.columns:
        return "by the looser test of an earlier release, which chance can pass. Sweep again"
    tested = sum(point.figures["colludes"].count for point in summary.points)
    if not tested:
        return "no verdict, as no run could be tested. The column untested_because says why"
    text = "means that punishment holds profits above any one-shot equilibrium found"
    if untested := summary.runs - summary.failed - tested:
        text += f". {counted(untested, 'run')} could not be tested; untested_because says why"
    return text


def shown_figure(point: Point, name: str) -> Estimate:
    """Return a point's figure, but no `settled_at` that would only reflect the run's length."""
    if name not in point.figures or (name == "settled_at" and not point.settled):
        return Estimate(0, math.nan, math.nan)
    return point.figures[name]


def _best_gains(summary: SweepSummary) -> Iterator[Fact]:
    """Say at which point each deviant and coalition gained most, the greatest first."""
    names, best = summary.deviants() | summary.coalitions(), {}
    for column in names:
        if measured := [point for point in summary.points if point.figures[column].count]:
            best[column] = max(measured, key=lambda point: point.figures[column].mean)
    ranked = sorted(best, key=lambda column: -best[column].figures[column].mean)
    for column in ranked[:MOST_BEST_GAINS]:
        text = f"{names[column]} {_estimate(column, summary.seeds, best[column])}"
        where = ", ".join(f"{key}={value}" for key, value in best[column].values.items())
        yield Fact("best gain", f"{text} at {where}" if where else text)
    if rest := ranked[MOST_BEST_GAINS:]:
        yield Fact("best gain", f"no more for {listed(names[column] for column in rest)}")


def _points(summary: SweepSummary, most: int) -> Listing:
    points, seeds, cells = summary.points, summary.seeds, _cells(summary)
    step, rows = math.ceil(len(points) / most), []
    for index, point in list(enumerate(points))[::step]:
        values = [
            each if isinstance(each, str) else f"{each:.6g}" for each in point.values.values()
        ]
        rows.append([str(1 + index * seeds), *values, *(cell(point) for cell in cells.values())])
    captions = [f"one point in {step}, of {len(points):,}"] if step > 1 else []
    if seeds > 1:
        captions.append(f"means of {seeds} seeds with 95% intervals; (n) if only n had a value")
    captions += _what_is_covered(summary)
    labels = 1 + len(summary.varied) + ("verdict" in cells)
    return Listing(
        ["run", *_short_keys(list(summary.varied)), *cells], rows, labels, "; ".join(captions)
    )


def _what_is_covered(summary: SweepSummary) -> Iterator[str]:
    """Say which figures are of all the stretches and which of the last, if the market moves."""
    if "overall_mean_price" not in summary.columns or summary.is_about_learners:
        return
    figures = "the figures"
    if summary.deviants():
        yield WHEN_GAINED[summary.gain]
        figures = "the other figures"
    if main_figures(summary) is not OVERALL:
        yield f"{figures} are the last period's"


def _short_keys(keys: list[str]) -> list[str]:
    """A long key goes by its last part, if that still tells the keys apart."""
    short = [
        key.rpartition(".")[2]
        if len(key) > LONG_KEY or key in ("market.offers", "stop.iterations")
        else key
        for key in keys
    ]
    return short if len(set(short)) == len(keys) else keys


def main_figures(summary: SweepSummary) -> tuple[str, ...]:
    """Return the metrics that say most about what was varied."""
    if summary.study != "run":
        return kind_named(summary.study).leading_among(summary.columns)
    if summary.is_about_learners:
        return tuple(name for name in LEARNING if name in summary.columns)
    if "overall_mean_price" in summary.columns and "stepsize" not in summary.varied:
        return OVERALL
    if any(point.outcomes and "at_rest" not in point.verdicts for point in summary.points):
        return MARKET_POWER
    if summary.deviants():
        return CONVERGENCE
    varies_the_market = any(key.startswith(MARKET_KEYS) for key in summary.varied)
    return MONEY if varies_the_market and "mean_price" in summary.columns else CONVERGENCE


def _cells(summary: SweepSummary) -> dict[str, Cell]:
    """Return each column's heading, and how to fill it."""
    deviants, seeds = summary.deviants(), summary.seeds
    cells: dict[str, Cell] = {}
    main = main_figures(summary)
    figures = {name: metric(name).label for name in main}
    if "collusion_index" in figures and len(summary.varied) > 2:  # there is no room for both
        figures.pop("profit_gain", None)
    if main in (MARKET_POWER, OVERALL) and deviants:
        gainers = dict(list((summary.coalitions() or deviants).items())[:MOST_GAIN_COLUMNS])
        figures = {column: f"{who} gain" for column, who in gainers.items()} | figures
        del figures["markup" if main is MARKET_POWER else "overall_peak_price"]
    elif main is MARKET_POWER or (main is CONVERGENCE and not deviants):
        if any(point.verdicts for point in summary.points):
            cells["verdict"] = _verdicts
    elif main is CONVERGENCE:
        gainers = summary.coalitions()
        if len(deviants) > MOST_GAIN_COLUMNS:
            cells["gains"] = partial(_each_gain, deviants, seeds)
        else:
            gainers = deviants | gainers
        figures = {column: f"{who} gain" for column, who in gainers.items()}
        if len(figures) < MOST_GAIN_COLUMNS:
            figures["tail_radius"] = metric("tail_radius").label
    for name, heading in figures.items():
        if any(shown_figure(point, name).count for point in summary.points):
            cells[heading] = partial(_estimate, name, seeds)
    if summary.failed:
        cells["failed"] = lambda point: str(point.failed or "")
    return cells


def _verdicts(point: Point) -> str:
    found = point.outcomes or point.verdicts
    counts = {verdict_in_words(verdict): count for verdict, count in found.items()}
    if len(counts) == 1:
        return next(iter(counts))
    return ", ".join(f"{count} {verdict}" for verdict, count in counts.items()) or "-"


def _each_gain(deviants: dict[str, str], seeds: int, point: Point) -> str:
    present = [column for column in deviants if point.figures[column].count]
    return listed(f"{deviants[each]} {_estimate(each, seeds, point)}" for each in present) or "-"


def _estimate(name: str, seeds: int, point: Point) -> str:
    figure = shown_figure(point, name)
    mean, margin = figure.mean, figure.margin
    if name in FROM_0_TO_1:
        mean, margin = round(mean, 2), round(margin, 2)
    text = number(mean, 3)
    if margin > UNSEEN * abs(mean):
        text += f" ± {number(margin, 2)}"
    elif math.isnan(margin) and figure.low < figure.high and seeds > 1:
        text = f"{figure.mean:.2f} [{figure.low:.2f},{figure.high:.2f}]"
    return f"{text} ({figure.count})" if 0 < figure.count < seeds else text


def _where(point: Point) -> str:
    return ", ".join(
        f"{key} = {value if isinstance(value, str) else number(value, 3)}"
        for key, value in point.values.items()
    )


def finding_of_a_sweep(summary: SweepSummary) -> list[str]:
    changes = changes_in(summary)
    return [*(change_finding(changes) if changes else ()), *_finding(summary)]


def _finding(summary: SweepSummary) -> list[str]:
    if summary.study != "run":
        return [capitalised(fact.text) for fact in varied_facts(summary)]
    gainers = summary.coalitions() or summary.deviants()
    figures = {name: metric(name).label for name in main_figures(summary)}
    if gainers and not summary.is_about_learners:
        figures = {
            column: "coalition's gain" if who == "coalition" else f"gain of {who}"
            for column, who in gainers.items()
        }
    sentences: list[str] = []
    for name, heading in figures.items():
        points = [
            each
            for each in summary.points
            if name in each.figures and shown_figure(each, name).count
        ]
        if points and not sentences:
            least, most = (
                pick(points, key=lambda each: each.figures[name].mean) for pick in (min, max)
            )
            low, high = (number(each.figures[name].mean, 3) for each in (least, most))
            text = f"runs from {low} at {_where(least)} to {high} at {_where(most)}"
            text = text if low != high else f"is {low}"
            sentences.append(f"Over {counted(summary.runs, 'run')}, the {heading} {text}")
    if summary.failed:
        sentences.append(f"{summary.failed:,} of the {counted(summary.runs, 'run')} failed")
    return sentences or [f"The sweep has {counted(summary.runs, 'run')}"]


def point_label(point: Point) -> str:
    return ", ".join(f"{key}={as_text(value, 6)}" for key, value in point.values.items())


def column_for(summary: SweepSummary, figure: str) -> str:
    """Return a figure's column, which is that over every stretch if the market moves."""
    return f"overall_{figure}" if f"overall_{figure}" in summary.columns else figure
