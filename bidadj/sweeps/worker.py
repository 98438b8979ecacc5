"""What a worker does: play some runs of a plan, and return their rows."""

import contextlib
import pickle
import threading
import time
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from bidadj.errors import BidadjError, DiskFullError, InfeasibleError, SolverError
from bidadj.folders.folder import Folder
from bidadj.interrupts import Interrupt
from bidadj.scenario.deriving import as_played
from bidadj.scenario.scenario import Scenario
from bidadj.studies.driver import figures_of_a_point
from bidadj.studies.run.expectations import reads_stretches
from bidadj.studies.run.preparation import prepare
from bidadj.studies.run.run import play_scenario
from bidadj.studies.run.runner import Runner
from bidadj.summary.run import RunSummary
from bidadj.sweeps.plan import Plan
from bidadj.sweeps.record import Row
from bidadj.sweeps.rows import failed_row, played_row, studied_row
from bidadj.threads import threads_limited_to

# A Dask worker may have several threads, but cvxpy and pydantic's first use are not thread-safe.
_one_at_a_time = threading.Lock()


@dataclass
class Batch:
    rows: list[Row] = field(default_factory=list)
    seconds: float = 0.0


def play_batch(pickled_plan: bytes, runs: list[int], tables: Path | None) -> Batch:
    """If there is a folder for `tables`, each run writes its own in there, under its number."""
    with _one_at_a_time, threads_limited_to(1):
        plan, started = _unpickled(pickled_plan), time.perf_counter()
        for strategy in plan.strategies:
            strategy.register()
        scenarios = {number: plan.scenario(number) for number in runs}  # faster all at once
        rows = [_row(plan, number, scenario, tables) for number, scenario in scenarios.items()]
        return Batch(rows, time.perf_counter() - started)


@lru_cache(maxsize=2)
def _unpickled(pickled_plan: bytes) -> Plan:
    return pickle.loads(pickled_plan)


def _row(plan: Plan, number: int, scenario: Scenario, tables: Path | None) -> Row:
    try:
        if plan.study:
            return studied_row(number, scenario, figures_of_a_point(plan.study, scenario))
        summary = _with_tables(scenario, tables / str(number)) if tables else _summary(scenario)
    except (InfeasibleError, SolverError) as error:
        return failed_row(number, scenario, str(error), retry=False)
    except (BidadjError, OSError, MemoryError) as error:
        return failed_row(number, scenario, str(error) or "it ran out of memory.", retry=True)
    return played_row(number, scenario, summary)


def _summary(scenario: Scenario) -> RunSummary:
    scenario = as_played(scenario)
    runner = Runner(scenario, prepare(scenario), Interrupt(), reads_stretches(scenario))
    with contextlib.closing(runner):
        return runner.play(lambda _: None)


def _with_tables(scenario: Scenario, folder: Path) -> RunSummary:
    """Half a run must never be recorded as a finished one."""
    summary = play_scenario(scenario, folder, True, None).summary
    if full := summary.full_disk():
        Folder(folder).clear()  # the journal needs the space more
        raise DiskFullError(f"{full}.")
    if summary.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return summary
