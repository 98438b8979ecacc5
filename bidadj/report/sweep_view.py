"""A sweep's summary in words."""

import shlex
from pathlib import Path

from bidadj.report.views import Fact, Listing, Part, Summary, number
from bidadj.words import counted

CONVERGENCE = {
    "settled_at": "settled at",
    "tail_radius": "tail radius",
    "guaranteed_radius": "guaranteed",
    "final_gap": "final gap",
}


def gain_columns(summary: Summary) -> list[str]:
    return [
        name
        for name in summary["columns"]
        if name.endswith(".gain") and name not in summary["varied"]
    ]


def describe_sweep(summary: Summary, folder: Path | None, most: int) -> list[Part]:
    gains, facts = gain_columns(summary)[:3], []
    if summary["failed"]:
        runs = counted(summary["failed"], "run")
        facts.append(Fact("failed", f"{runs}; the table's reason column says why", True))
    for name in gains:
        if measured := [point for point in summary["points"] if point["figures"][name]["count"]]:
            best = max(measured, key=lambda point: point["figures"][name]["mean"])
            gain = _estimate(best["figures"][name], summary["seeds"])
            where = ", ".join(f"{key}={value}" for key, value in best["values"].items())
            text = f"{name.removesuffix('.gain')} {gain}"
            facts.append(Fact("best gain", f"{text} at {where}" if where else text))
    if folder:
        plugins = "".join(f" --plugin {shlex.quote(name)}" for name in summary["plugins"])
        facts.append(Fact("replay", f"bidadj run {shlex.quote(str(folder))} --row N{plugins}"))
    title = f"{summary['name']}: {counted(summary['runs'], 'run')}"
    return [title, _points(summary, gains, most), facts]


def _points(summary: Summary, gains: list[str], most: int) -> Listing:
    points, seeds = summary["points"], summary["seeds"]
    wanted = [*gains, "tail_radius"] if gains else CONVERGENCE
    shown = [name for name in wanted if any(point["figures"][name]["count"] for point in points)]
    headings = ["run", *summary["varied"]]
    headings += [CONVERGENCE.get(name) or name.removesuffix(".gain") + " gain" for name in shown]
    headings += ["failed"] if summary["failed"] else []
    step, rows = -(-len(points) // most), []
    for index, point in list(enumerate(points))[::step]:
        row = [str(1 + index * seeds)]
        row += [
            each if isinstance(each, str) else f"{each:.6g}" for each in point["values"].values()
        ]
        row += [_estimate(point["figures"][name], seeds) for name in shown]
        rows.append([*row, str(point["failed"] or "")] if summary["failed"] else row)
    captions = [f"one point in {step}, of {len(points):,}"] if step > 1 else []
    if seeds > 1:
        captions.append(f"means of {seeds} seeds ± 95% intervals; (n) if only n had a value")
    return Listing(headings, rows, 1 + len(summary["varied"]), "; ".join(captions))


def _estimate(figure: Summary, seeds: int) -> str:
    text = number(figure["mean"], 3)
    if figure["margin"]:
        text += f" ± {number(figure['margin'], 2)}"
    return text + f" ({figure['count']})" * (0 < figure["count"] < seeds)
