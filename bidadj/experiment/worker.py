"""What a worker does: play some runs of a plan, and return their rows."""

import pickle
import tempfile
import threading
import time
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from bidadj.errors import BidadjError
from bidadj.experiment.expectations import failures
from bidadj.experiment.grid import Plan
from bidadj.experiment.outcome import Outcome
from bidadj.experiment.preparation import prepare
from bidadj.experiment.run import run
from bidadj.scenario.scenario import Scenario
from bidadj.storage.journal import Row
from bidadj.version import __version__

FIGURES = {  # a row's columns, and where the summary has each
    "final_distance": ("final", "distance"),
    "final_gap": ("final", "gap"),
    "tail_radius": ("convergence", "tail_radius"),
    "settled_at": ("convergence", "settled_at"),
    "final_relative_gap": ("final", "relative_gap"),
    "rate": ("convergence", "rate"),
    "guaranteed_radius": ("theory", "radius"),
}
INCENTIVE_FIGURES = ("verdict", "mean_payoff", "gain", "u_max_lower", "u_max_upper")
# A Dask worker may have several threads, but cvxpy and pydantic's first use are not thread-safe.
_one_at_a_time = threading.Lock()


@dataclass
class Batch:
    rows: list[Row] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)  # by their path in the sweep's folder
    seconds: float = 0.0


def play_batch(pickled_plan: bytes, runs: list[int]) -> Batch:
    with _one_at_a_time:
        return _played(_unpickled(pickled_plan), runs)


def _played(plan: Plan, runs: list[int]) -> Batch:
    batch, started = Batch(), time.perf_counter()
    for strategy in plan.strategies:
        strategy.register()
    scenarios = {number: plan.scenario(number) for number in runs}  # faster than one between runs
    for number, scenario in scenarios.items():
        try:
            summary = (
                _with_tables(scenario, number, batch) if plan.keeps_tables else _summary(scenario)
            )
        except BidadjError as error:
            batch.rows.append(failed_row(number, scenario, str(error)))
        else:
            batch.rows.append(_heading(number, scenario) | _row(number, summary))
    batch.seconds = time.perf_counter() - started
    return batch


@lru_cache(maxsize=2)
def _unpickled(pickled_plan: bytes) -> Plan:
    return pickle.loads(pickled_plan)


def _summary(scenario: Scenario) -> dict[str, Any]:
    outcome, never = Outcome(scenario, prepare(scenario)), threading.Event()
    outcome.play(lambda _: None, never, None)
    return outcome.summary(never)


def _with_tables(scenario: Scenario, number: int, batch: Batch) -> dict[str, Any]:
    """The files go back with the row, because a worker may share no disk with the sweep."""
    with tempfile.TemporaryDirectory() as temporary:
        summary = run(scenario, out=temporary).summary
        for path in Path(temporary).iterdir():
            batch.files[f"runs/{number}/{path.name}"] = path.read_bytes()
    if summary["stop_reason"] == "interrupted":
        raise KeyboardInterrupt  # half a run must never be recorded as a finished one
    return summary


def failed_row(number: int, scenario: Scenario, reason: str) -> Row:
    return _heading(number, scenario) | {"status": "failed", "reason": reason}


def _heading(number: int, scenario: Scenario) -> Row:
    how = {"engine": scenario.engine, "ties": scenario.ties, "played_by": __version__}
    return {"run": number, "seed": scenario.spec.seed, **how}


def _row(number: int, summary: dict[str, Any]) -> Row:
    unmet = failures(summary)
    row = {"run": number, "status": "failed" if unmet else "ok", "reason": "; ".join(unmet) or None}
    row |= {key: summary[key] for key in ("seed", "iterations", "stop_reason", "unserved_draws")}
    row |= {column: summary[part][key] for column, (part, key) in FIGURES.items()}
    for name, incentive in summary["incentives"].items():
        row["payment_change"] = incentive["payment_change"]
        row |= {f"{name}.{key}": incentive[key] for key in INCENTIVE_FIGURES}
        if incentive["regret"]:
            row[f"{name}.regret"] = incentive["regret"]["average"]
    return row
