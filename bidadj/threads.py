"""How many threads the work in hand may use."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

MOST_THREADS = 8
_limit = ContextVar("threads", default=MOST_THREADS)


def usable_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _limit.get(), MOST_THREADS)


@contextmanager
def threads_limited_to(count: int) -> Iterator[None]:
    token = _limit.set(min(count, _limit.get()))
    try:
        yield
    finally:
        _limit.reset(token)
