"""Worker processes on this machine, each with one thread for its libraries."""

import contextlib
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from functools import cache
from typing import Any, TypeVar

import loky
from loky.backend import get_context
from threadpoolctl import ThreadpoolController

from bidadj.clearing.solvers.methods import limit_highs_threads
from bidadj.errors import InputError
from bidadj.startup import start_local_worker
from bidadj.threads import threads_limited_to

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"), "1"
)
Result = TypeVar("Result")


def how_many(jobs: int | None) -> int:
    """Return the number of workers, which by default is one for each core."""
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}. Give 1 or more.")
    return jobs or int(loky.cpu_count())


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> contextlib.AbstractContextManager[object]:
    """Limit BLAS, which is then faster on small products, and rounds alike on every machine."""
    return _thread_pools().limit(limits=1)


def _on_one_thread(work: Callable[..., Result], *arguments: Any) -> Result:
    limit_highs_threads()
    with threads_limited_to(1):
        return work(*arguments)


class Workers:
    """If one dies, the work under way fails with BrokenExecutor, and new ones take the next."""

    def __init__(self, jobs: int) -> None:
        # The system closes our end when we die, however we die and on every platform.
        self._lifeline, self._our_end = get_context().Pipe(duplex=False)
        self._jobs = jobs
        self._executor = self._started()

    def _started(self) -> Any:
        return loky.ProcessPoolExecutor(
            self._jobs, env=ONE_THREAD, initializer=start_local_worker, initargs=(self._lifeline,)
        )

    def submit(self, work: Callable[..., Result], *arguments: Any) -> Future[Result]:
        try:
            return self._executor.submit(_on_one_thread, work, *arguments)
        except BrokenExecutor:
            self._executor = self._started()
            return self._executor.submit(_on_one_thread, work, *arguments)

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)
        self._lifeline.close()
        self._our_end.close()
