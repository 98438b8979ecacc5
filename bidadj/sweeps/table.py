"""A sweep's rows as its table, and as means over the seeds of each point."""

import math
from collections import Counter

import numpy as np
from scipy.special import ndtri, stdtrit

from bidadj.studies.study import RETRY
from bidadj.summary.documents import from_document
from bidadj.summary.run import Convergence
from bidadj.summary.welfare import CHANGES, Change, mean_change
from bidadj.sweeps.changes import add_changes
from bidadj.sweeps.plan import Plan
from bidadj.sweeps.record import Band, Estimate, Point, Row
from bidadj.sweeps.rows import (
    COLUMNS,
    OF_COLLUSION,
    OF_EVERY_STUDY,
    ONLY_OF_RUNS,
    PRICE_PATH,
    column_type,
)

LEVEL = 0.975  # the upper end of a 95% interval
BAND_QUANTILES = 0.1, 0.9
TYPES = {int: "int64", float: "double", str: "string"}


def labelled(plan: Plan, rows: dict[int, Row]) -> tuple[dict[str, str], list[Row], list[Change]]:
    """Return each column's type, the rows in grid order with their values, and their changes."""
    labels = [axis.labels() for axis in plan.axes]
    ordered = []
    for run, row in sorted(rows.items()):
        places = zip(plan.axes, labels, plan.positions(run), strict=False)
        ordered.append({axis.key: values[at] for axis, values, at in places} | row)
        ordered[-1].pop(RETRY, None)
    changes = add_changes(ordered, plan.seeds)
    columns = {"run": "int64"} | {
        axis.key: TYPES[type(values[0])] for axis, values in zip(plan.axes, labels, strict=True)
    }
    others = [
        key
        for row in ordered
        for key in row
        if row[key] is not None or "." in key or key in OF_COLLUSION
    ]
    others += ["emissions", *CHANGES] if _is_compared(plan) else []
    first, left_out = (OF_EVERY_STUDY, ONLY_OF_RUNS) if plan.study else (COLUMNS, (PRICE_PATH,))
    for name in dict.fromkeys([*first, *others]):
        if name not in left_out:
            columns.setdefault(name, column_type(name, plan.study))
    return columns, ordered, changes


def _is_compared(plan: Plan) -> bool:
    return not plan.study or plan.study.has_welfare


def points(
    plan: Plan, columns: dict[str, str], rows: list[Row], changes: list[Change]
) -> list[Point]:
    """Return each point of the grid, with each figure's mean over the seeds that have it."""
    keys = [axis.key for axis in plan.axes]
    figures = [
        name
        for name, kind in columns.items()
        if kind != "string" and name not in ("run", "seed", *keys)
    ]
    words = [name for name, kind in columns.items() if kind == "string"] if plan.study else []
    described, is_compared = [], _is_compared(plan)
    for first in range(0, len(rows), plan.seeds):
        repeats = rows[first : first + plan.seeds]
        described.append(
            Point(
                change=mean_change(changes[first : first + plan.seeds]) if is_compared else None,
                holds_demand=first // plan.seeds in plan.holding_demand,
                values={key: repeats[0][key] for key in keys},
                failed=sum(row["status"] == "failed" for row in repeats),
                verdicts=dict(Counter(row["verdict"] for row in repeats if row.get("verdict"))),
                outcomes=dict(Counter(row["outcome"] for row in repeats if row.get("outcome"))),
                price_band=_band([row[PRICE_PATH] for row in repeats if row.get(PRICE_PATH)]),
                texts={name: repeats[0][name] for name in words if repeats[0].get(name)},
                settled=all(_has_settled(row) for row in repeats if row.get("settled_at")),
                figures={
                    name: _estimate(
                        name, [row[name] for row in repeats if row.get(name) is not None]
                    )
                    for name in figures
                },
            )
        )
    return described


def _band(paths: list[dict[str, list[float]]]) -> Band | None:
    """A run that stopped early stays at its last price."""
    if not paths:
        return None
    iterations = max((path["iterations"] for path in paths), key=lambda each: each[-1])
    prices = np.array(
        [
            np.interp(iterations, path["iterations"], np.array(path["prices"], dtype=float))
            for path in paths
        ]
    )
    low, high = np.quantile(prices, BAND_QUANTILES, axis=0).tolist()
    return Band(iterations, prices.mean(axis=0).tolist(), low, high)


def _has_settled(row: Row) -> bool:
    figures = {key: row.get(key) for key in ("trend", "tail_radius", "settled_at", "rate")}
    return from_document(Convergence, figures).has_settled


def _estimate(name: str, values: list[float]) -> Estimate:
    count = len(values)
    if name == "colludes" and count:
        return _share_of_seeds(sum(values) / count, count)
    if count < 2:
        return Estimate(count, values[0] if values else math.nan, math.nan)
    offsets = np.array(values, dtype=float) - values[0]  # equal values then give exactly no margin
    margin = float(stdtrit(count - 1, LEVEL) * offsets.std(ddof=1) / math.sqrt(count))
    mean = values[0] + float(offsets.mean())
    if name == "deterred":  # it is a share too, but of deviations
        return Estimate(count, mean, math.nan, max(0.0, mean - margin), min(1.0, mean + margin))
    return Estimate(count, mean, margin, mean - margin, mean + margin)


def _share_of_seeds(share: float, count: int) -> Estimate:
    """Estimate a share with Wilson's score interval, which stays within 0 and 1."""
    spread = float(ndtri(LEVEL)) ** 2 / count
    centre = (share + spread / 2) / (1 + spread)
    half = math.sqrt(spread * (share * (1 - share) + spread / 4)) / (1 + spread)
    low, high = centre - half if share > 0 else 0.0, centre + half if share < 1 else 1.0
    return Estimate(count, share, math.nan, low, high)
