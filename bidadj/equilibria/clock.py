"""The time limit of a search, and the shares of it that its parts get."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

_COMPILING = event.TimingListener()
event.register("numba:compiler_lock", _COMPILING)


def _now() -> float:
    """Leave out the time of compiling, so that a first search finds what a later one would."""
    return time.monotonic() - (_COMPILING.duration if _COMPILING.done else 0.0)


class TimeIsUp(Exception):
    """The search stops here, and keeps what it has found."""


class _ShareIsUp(TimeIsUp):
    """One part of the search gives way to the next."""


class Clock:
    """`progress` is told the whole seconds that have passed, and the limit."""

    def __init__(self, seconds: float, progress: Callable[[int, int], None]) -> None:
        self._limit, self._progress = seconds, progress
        self._started, self._told = _now(), -1.0
        self._end_of_share = math.inf
        self.has_cut_a_part = False

    @property
    def _passed(self) -> float:
        return _now() - self._started

    @property
    def seconds_left(self) -> float:
        return min(self._limit, self._end_of_share) - self._passed

    def look(self) -> None:
        passed = self._passed
        if passed > self._limit:
            raise TimeIsUp
        if passed > self._end_of_share:
            raise _ShareIsUp
        if int(passed) > self._told:
            self._told = int(passed)
            self._progress(int(passed), max(1, round(self._limit)))

    @contextmanager
    def share(self, share: float) -> Iterator[None]:
        """End the enclosed work, with no error, once it has had this share of the time left."""
        self._end_of_share = self._passed + share * self.seconds_left
        try:
            yield
        except _ShareIsUp:
            self.has_cut_a_part = True
        finally:
            self._end_of_share = math.inf

    def extend_share(self, share: float) -> None:
        """Give the work under way at least this share of all the time that is left."""
        passed = self._passed
        self._end_of_share = max(self._end_of_share, passed + share * (self._limit - passed))

    def drop_limit(self) -> None:
        """Lift the limit once the search is over, so that what it found can be described."""
        self._limit = self._told = math.inf
