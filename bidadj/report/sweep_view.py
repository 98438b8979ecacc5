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
    points, seeds, gains = summary["points"], summary["seeds"], gain_columns(summary)
    shown = (
        {name: name.replace(".gain", " gain") for name in gains[:3]}
        | {"tail_radius": "tail radius"}
        if gains
        else CONVERGENCE
    )
    shown = {
        name: heading
        for name, heading in shown.items()
        if any(point["figures"][name]["count"] for point in points)
    }
    step = -(-len(points) // most)
    rows = [
        [
            str(1 + index * seeds),
            *(
                value if isinstance(value, str) else f"{value:.6g}"
                for value in point["values"].values()
            ),
            *(_estimate(point["figures"][name], seeds) for name in shown),
            *[str(point["failed"] or "")] * bool(summary["failed"]),
        ]
        for index, point in list(enumerate(points))[::step]
    ]
    headings = ["run", *summary["varied"], *shown.values(), *["failed"] * bool(summary["failed"])]
    captions = [f"one point in {step}, of {len(points):,}"] * (step > 1)
    captions += [f"means of {seeds} seeds ± 95% intervals; (n) if only n had a value"] * (seeds > 1)

    facts = []
    if summary["failed"]:
        facts.append(
            Fact(
                "failed",
                f"{counted(summary['failed'], 'run')}; the table's reason column says why",
                True,
            )
        )
    for name in gains[:3]:
        if measured := [point for point in points if point["figures"][name]["count"]]:
            best = max(measured, key=lambda point: point["figures"][name]["mean"])
            where = ", ".join(f"{key}={value}" for key, value in best["values"].items())
            facts.append(
                Fact(
                    "best gain",
                    f"{name.removesuffix('.gain')} {_estimate(best['figures'][name], seeds)}"
                    + f" at {where}" * bool(where),
                )
            )
    if folder:
        facts.append(
            Fact(
                "replay",
                f"bidadj run {shlex.quote(str(folder))} --row N"
                + "".join(f" --plugin {shlex.quote(name)}" for name in summary["plugins"]),
            )
        )
    return [
        f"{summary['name']}: {counted(summary['runs'], 'run')}",
        Listing(headings, rows, 1 + len(summary["varied"]), "; ".join(captions)),
        facts,
    ]


def _estimate(figure: Summary, seeds: int) -> str:
    text = number(figure["mean"], 3)
    if figure["margin"]:
        text += f" ± {number(figure['margin'], 2)}"
    return text + f" ({figure['count']})" * (0 < figure["count"] < seeds)
