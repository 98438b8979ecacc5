"""The time limit of a search."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class TimeIsUp(Exception):
    """The search stops here, and keeps what it has found."""


class Clock:
    """`progress` is told the whole seconds that have passed, and the limit."""

    def __init__(self, seconds: float, progress: Callable[[int, int], None]) -> None:
        self._limit, self._progress = seconds, progress
        self._started, self._told = time.monotonic(), -1.0

    @property
    def seconds_left(self) -> float:
        return self._started + self._limit - time.monotonic()

    def look(self) -> None:
        passed = time.monotonic() - self._started
        if passed > self._limit:
            raise TimeIsUp
        if int(passed) > self._told:
            self._told = int(passed)
            self._progress(int(passed), max(1, round(self._limit)))

    def drop_limit(self) -> None:
        """Once the search is over, so that what it found can be described."""
        self._limit = self._told = math.inf

    @contextmanager
    def stopped(self) -> Iterator[None]:
        """For compiling, so that a first search finds what a later one would."""
        before = time.monotonic()
        yield
        self._started += time.monotonic() - before
