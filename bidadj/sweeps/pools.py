"""Where a sweep's runs are played: in this process, or on this machine's cores."""

import sys
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from pathlib import Path

import cloudpickle

from bidadj.model.tolerances import SHORTEST_TIME
from bidadj.sweeps.plan import Plan
from bidadj.sweeps.rows import failed_row
from bidadj.sweeps.worker import Batch, play_batch
from bidadj.workers import Workers

BATCH_SECONDS = 0.1  # quick runs travel together, so that handing them out costs little


class WorkerDied(Exception):
    pass


class ThisProcess:
    capacity = 1  # batches under way at once

    def __init__(self, tables: Path | None) -> None:
        self._tables = tables

    def submit(self, plan: bytes, runs: list[int]) -> Future[Batch]:
        future: Future[Batch] = Future()
        future.set_result(play_batch(plan, runs, self._tables))
        return future

    def result(self, future: Future[Batch]) -> Batch:
        return future.result()

    def close(self) -> None:
        """There is nothing to stop."""


class Cores(ThisProcess):
    def __init__(self, jobs: int, tables: Path | None) -> None:
        super().__init__(tables)
        self._workers, self.capacity = Workers(jobs), 2 * jobs

    def submit(self, plan: bytes, runs: list[int]) -> Future[Batch]:
        return self._workers.submit(play_batch, plan, runs, self._tables)

    def result(self, future: Future[Batch]) -> Batch:
        try:
            return future.result()
        except BrokenExecutor:
            raise WorkerDied from None

    def close(self) -> None:
        self._workers.close()


def play_runs(pool: ThisProcess, plan: Plan, runs: list[int]) -> Iterator[Batch]:
    """Yield batches as they finish. Runs that were under way when a worker died are tried alone."""
    pickled, waiting, size = _pickled(plan), deque(runs), 1
    suspects: list[int] = []
    under_way: dict[Future[Batch], list[int]] = {}
    while waiting or under_way:
        while waiting and len(under_way) < pool.capacity:
            share = max(1, min(size, len(waiting) // pool.capacity))
            taken = [waiting.popleft() for _ in range(share)]
            under_way[pool.submit(pickled, taken)] = taken
        for future in wait(under_way, return_when=FIRST_COMPLETED).done:
            taken = under_way.pop(future)
            try:
                batch = pool.result(future)
            except WorkerDied:
                suspects += taken
                continue
            seconds = max(batch.seconds, SHORTEST_TIME)
            size = min(2 * size, max(1, int(BATCH_SECONDS * len(taken) / seconds)))
            yield batch
    for run in sorted(suspects):
        try:
            yield pool.result(pool.submit(pickled, [run]))
        except WorkerDied:
            why = "its worker died, perhaps out of memory."
            yield Batch([failed_row(run, plan.scenario(run), why, retry=True)])


def _pickled(plan: Plan) -> bytes:
    """With the code of the user's strategies, which the workers may not have."""
    modules = {
        sys.modules[kind.__module__] for kind in plan.strategies if kind.__module__ in sys.modules
    }
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(plan)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
