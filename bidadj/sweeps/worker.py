"""What a worker does: play some runs of a plan, and return their rows."""

import pickle
import tempfile
import threading
import time
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from bidadj.errors import BidadjError
from bidadj.experiment.outcome import Outcome
from bidadj.experiment.preparation import prepare
from bidadj.experiment.run import run
from bidadj.scenario.scenario import Scenario
from bidadj.summary.documents import from_document
from bidadj.summary.run import RunSummary
from bidadj.summary.sweep import Row
from bidadj.sweeps.plan import Plan
from bidadj.sweeps.rows import failed_row, played_row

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
            batch.rows.append(played_row(number, scenario, summary))
    batch.seconds = time.perf_counter() - started
    return batch


@lru_cache(maxsize=2)
def _unpickled(pickled_plan: bytes) -> Plan:
    return pickle.loads(pickled_plan)


def _summary(scenario: Scenario) -> RunSummary:
    outcome, never = Outcome(scenario, prepare(scenario)), threading.Event()
    outcome.play(lambda _: None, never, None)
    return outcome.summary(never)


def _with_tables(scenario: Scenario, number: int, batch: Batch) -> RunSummary:
    """The files go back with the row, because a worker may share no disk with the sweep."""
    with tempfile.TemporaryDirectory() as temporary:
        summary = from_document(RunSummary, run(scenario, out=temporary).summary)
        for path in Path(temporary).iterdir():
            batch.files[f"runs/{number}/{path.name}"] = path.read_bytes()
    if summary.stop_reason == "interrupted":
        raise KeyboardInterrupt  # half a run must never be recorded as a finished one
    return summary
