"""A sweep's rows as its table, and as means over the seeds of each point."""

import io
import math
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet
from scipy.special import stdtrit

from bidadj.experiment.grid import Plan
from bidadj.experiment.worker import FIGURES
from bidadj.storage.journal import Row
from bidadj.storage.tables import guarded, to_csv

WHOLE = ("run", "seed", "iterations", "settled_at", "unserved_draws")
WORDS = ("status", "stop_reason", "reason", "engine", "ties", "played_by")
TYPES = {int: "int64", float: "double", str: "string"}


def labelled(plan: Plan, rows: dict[int, Row]) -> tuple[dict[str, str], list[Row]]:
    """Each column's type, and the rows in grid order with their varied values."""
    labels = [axis.labels() for axis in plan.axes]
    ordered = []
    for run, row in sorted(rows.items()):
        places = zip(plan.axes, labels, plan.positions(run), strict=False)
        ordered.append({axis.key: values[at] for axis, values, at in places} | row)
    columns = {"run": "int64"} | {
        axis.key: TYPES[type(values[0])] for axis, values in zip(plan.axes, labels, strict=True)
    }
    always = ["seed", "status", "iterations", *FIGURES, "stop_reason", "reason"]
    for name in dict.fromkeys(
        always
        + [key for row in ordered for key, value in row.items() if value is not None or "." in key]
    ):
        is_word = name in WORDS or name.endswith(".verdict")
        columns.setdefault(name, "int64" if name in WHOLE else "string" if is_word else "double")
    return columns, ordered


def as_table(columns: dict[str, str], rows: list[Row]) -> pa.Table:
    return pa.Table.from_pylist(
        rows, pa.schema((name, pa.type_for_alias(kind)) for name, kind in columns.items())
    )


def table_bytes(columns: dict[str, str], rows: list[Row], table_format: str) -> bytes:
    if table_format == "csv":
        safe = [
            {key: guarded(value) if isinstance(value, str) else value for key, value in row.items()}
            for row in rows
        ]
        return to_csv(as_table(columns, safe), with_header=True)
    sink = io.BytesIO()
    parquet.write_table(as_table(columns, rows), sink)
    return sink.getvalue()


def points(plan: Plan, columns: dict[str, str], rows: list[Row]) -> list[dict[str, Any]]:
    """For each point of the grid, each figure's mean over the seeds that have it."""
    keys = [axis.key for axis in plan.axes]
    figures = [
        name
        for name, kind in columns.items()
        if kind != "string" and name not in ("run", "seed", *keys)
    ]
    described = []
    for first in range(0, len(rows), plan.seeds):
        repeats = rows[first : first + plan.seeds]
        described.append(
            {
                "values": {key: repeats[0][key] for key in keys},
                "failed": sum(row["status"] == "failed" for row in repeats),
                "figures": {
                    name: _mean([row[name] for row in repeats if row.get(name) is not None])
                    for name in figures
                },
            }
        )
    return described


def _mean(values: list[float]) -> dict[str, Any]:
    """`margin` is the half-width of Student's 95% confidence interval for the mean."""
    count = len(values)
    if count < 2:
        return {"count": count, "mean": values[0] if values else None, "margin": None}
    offsets = np.array(values, dtype=float) - values[0]  # equal values then give exactly no margin
    margin = stdtrit(count - 1, 0.975) * offsets.std(ddof=1) / math.sqrt(count)
    return {"count": count, "mean": values[0] + float(offsets.mean()), "margin": float(margin)}
