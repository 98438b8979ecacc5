"""Where a sweep's runs are played: in this process, on this machine's cores, or on a cluster."""

import logging
import os
import sys
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from typing import Any

import cloudpickle
import loky

from bidadj.errors import BidadjError, InputError
from bidadj.startup import start_local_worker
from bidadj.sweeps.plan import Plan
from bidadj.sweeps.rows import failed_row
from bidadj.sweeps.worker import Batch, play_batch
from bidadj.version import __version__

log = logging.getLogger("bidadj")
BATCH_SECONDS = 0.1  # quick runs travel together, so that handing them out costs little
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerDied(Exception):
    pass


class ThisProcess:
    capacity = 1

    def submit(self, plan: bytes, runs: list[int]) -> Future[Batch]:
        future: Future[Batch] = Future()
        future.set_result(play_batch(plan, runs))
        return future

    def result(self, future: Future[Batch]) -> Batch:
        return future.result()

    def close(self) -> None:
        """There is nothing to stop."""


class Cores(ThisProcess):
    def __init__(self, jobs: int) -> None:
        self._jobs, self.capacity = jobs, 2 * jobs
        self._executor = self._started()

    def _started(self) -> Any:
        return loky.ProcessPoolExecutor(
            self._jobs, env=ONE_THREAD, initializer=start_local_worker, initargs=(os.getpid(),)
        )

    def submit(self, plan: bytes, runs: list[int]) -> Future[Batch]:
        try:
            return self._executor.submit(play_batch, plan, runs)
        except BrokenExecutor:
            self._executor = self._started()
            return self._executor.submit(play_batch, plan, runs)

    def result(self, future: Future[Batch]) -> Batch:
        try:
            return future.result()
        except BrokenExecutor:
            raise WorkerDied from None

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


class Cluster(ThisProcess):
    """Dask plays the work of a lost worker again by itself."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs Dask. Install it from the bidadj source folder with: "
                'pip install ".[cluster]"'
            ) from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"no Dask scheduler answers at {address}. Start one with `dask scheduler`, "
                "and give its address."
            ) from None
        self._executor = self._client.get_executor(pure=False)
        threads = self._client.nthreads().values()
        self.capacity = 2 * max(8, sum(threads))
        if max(threads, default=1) > 1:
            log.info("A worker plays one run at a time: start more of them, with --nthreads 1.")
        elif not threads:
            log.info("Waiting for workers to join the scheduler.")

    def submit(self, plan: bytes, runs: list[int]) -> Future[Batch]:
        def task(version: str, plan: bytes, runs: list[int]) -> Batch:  # travels by value
            import bidadj.sweeps.worker

            if bidadj.__version__ != version:
                raise ImportError(f"it has bidadj {bidadj.__version__}")
            return bidadj.sweeps.worker.play_batch(plan, runs)

        self.capacity = max(self.capacity, 2 * sum(self._client.nthreads().values()))
        return self._executor.submit(task, __version__, plan, runs)

    def result(self, future: Future[Batch]) -> Batch:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            raise WorkerDied from None
        except ImportError as error:
            raise InputError(
                f"a worker cannot play the sweep ({error}). "
                f"Install bidadj {__version__} on every worker."
            ) from None
        except Exception as error:
            raise BidadjError(
                f"the cluster failed ({error!r}). Give the same command again to resume."
            ) from None

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=5)


def open_pool(jobs: int | None, scheduler: str | None, runs: int) -> ThisProcess:
    if scheduler:
        return Cluster(scheduler)
    workers = min(runs, jobs or loky.cpu_count())
    return Cores(workers) if workers > 1 else ThisProcess()


def play_runs(pool: ThisProcess, plan: Plan, runs: list[int]) -> Iterator[Batch]:
    """Yield batches as they finish. Runs that were under way when a worker died are tried alone."""
    pickled, waiting, size = _pickled(plan), deque(runs), 1
    suspects: list[int] = []
    under_way: dict[Future[Batch], list[int]] = {}
    while waiting or under_way:
        while waiting and len(under_way) < pool.capacity:
            share = max(1, min(size, len(waiting) // pool.capacity))
            chosen = [waiting.popleft() for _ in range(share)]
            under_way[pool.submit(pickled, chosen)] = chosen
        for future in wait(under_way, return_when=FIRST_COMPLETED).done:
            chosen = under_way.pop(future)
            try:
                batch = pool.result(future)
            except WorkerDied:
                suspects += chosen
                continue
            size = min(2 * size, max(1, int(BATCH_SECONDS * len(chosen) / batch.seconds)))
            yield batch
    for run in sorted(suspects):
        try:
            yield pool.result(pool.submit(pickled, [run]))
        except WorkerDied:
            yield Batch(
                [failed_row(run, plan.scenario(run), "its worker died, perhaps out of memory.")]
            )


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
