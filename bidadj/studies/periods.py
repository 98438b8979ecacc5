"""The one walk over a study's periods: in order, and on every core where that pays."""

import contextlib
import time
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, Future
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

from bidadj.errors import InfeasibleError, InputError, SolverError
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Vector
from bidadj.scenario.timeline.linking import Window
from bidadj.scenario.timeline.solving import PeriodSolver, windows_for
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.scenario.timeline.windows import ClearedWindow
from bidadj.summary.heading import InPeriod
from bidadj.workers import Workers

Progress = Callable[[int, int], None]  # is told the work done, and the work planned
WORTH_WORKERS = 4.0  # seconds of work left; they take about half as long to start
QUEUED = 4  # periods for each worker
WORKER_DIED = "its worker died, perhaps out of memory. The same command tries it again."


def unheeded(done: int, planned: int) -> None:
    """Stand in for a `Progress` that no one watches."""


class Period:
    """One horizon of a study. It is solved at true costs when its `stretch` is first asked for."""

    def __init__(self, timeline: Timeline, position: int, solver: PeriodSolver) -> None:
        self.timeline, self.position, self._solver = timeline, position, solver
        self.progress: Progress = unheeded  # of the work on this period alone

    @cached_property
    def stretch(self) -> Stretch:
        return self._solver.solved(self.position)

    @property
    def stamp(self) -> dict[str, Any]:
        """The fields of `InPeriod` that say when it is."""
        timeline, position = self.timeline, self.position
        start, end = timeline.span(position)
        when, hours = timeline.time(position), timeline.hours(position)
        return {"start": start, "end": end, "time": when, "hours": hours}

    @cached_property
    def window(self) -> ClearedWindow:
        """That of the linked periods among which it stands."""
        return self._solver.window(self.position)

    @property
    def identity(self) -> bytes:
        """Periods with the same one have the same answer. Linked ones differ in their past."""
        if self.timeline.linking:
            return b"%d" % self.position
        sources = self.timeline.sources_of(self.position)
        return b"".join(timeline.market(position).digest for timeline, position in sources)

    def for_a_worker(self) -> dict[str, Any]:
        """A worker gets the solved market, and not the timeline, which may hold a year of data."""
        solved = {"window": self.window} if self.timeline.linking else {"stretch": self.stretch}
        return {"position": self.position, "progress": unheeded, **solved}

    def __getstate__(self) -> dict[str, Any]:
        return self.for_a_worker()


def periods_of(timeline: Timeline) -> Iterator[Period]:
    solver = PeriodSolver(timeline)
    return (Period(timeline, position, solver) for position in range(len(timeline)))


def require_every_window(timeline: Timeline, progress: Progress | None) -> None:
    """Clear a linked timeline, and raise the error of the first window that has no optimum."""
    windows = windows_for(timeline)
    for position in range(len(timeline)):
        windows.around(position)
        (progress or unheeded)(position + 1, len(timeline))


class CutShort(KeyboardInterrupt):
    """An interrupt that brings with it what had been found in the period."""

    def __init__(self, row: InPeriod) -> None:
        self.row = row


class Accounted(NamedTuple):
    """A period's row, with who gets what in it. A study that gives these can be compared."""

    row: InPeriod
    surpluses: Vector
    details: Vector | None = None  # any numbers of the study's own that are too many for its row


# A slow study of linked periods is given each window's first, and answers all of that window's.
Solve = Callable[[Period], InPeriod | Accounted | list[Accounted]]
Answer = InPeriod | Accounted | list[Accounted] | str  # or why there is none
Answers = Generator[tuple[Period, Answer], None, None]


def _attempt(solve: Solve, period: Period) -> Answer:
    """Answer one period. A failure in the first is the scenario's, and refuses the whole study."""
    try:
        return solve(period)
    except (InfeasibleError, InputError, SolverError) as error:
        if not period.position:
            raise
        return str(error)


def in_turn(solve: Solve, periods: Iterator[Period]) -> Answers:
    return ((period, _attempt(solve, period)) for period in periods)


def shared_out(solve: Solve, periods: Iterator[Period], count: int, jobs: int) -> Answers:
    """Answer so many slow periods. Those whose markets are alike are solved only once."""
    with contextlib.closing(_Sharing(solve, count, jobs)) as sharing:
        waiting = deque[tuple[Period, bytes]]()
        for period in periods:
            waiting.append((period, sharing.begin(period)))
            while waiting and (sharing.is_done(waiting[0][1]) or len(waiting) > QUEUED * jobs):
                yield waiting[0][0], sharing.answer(*waiting.popleft())
        for period, key in waiting:
            yield period, sharing.answer(period, key)


def by_window(
    solve: Solve, periods: Iterator[Period], windows: list[Window], jobs: int
) -> Generator[list[tuple[Period, Answer]], None, None]:
    """Answer linked periods, with those of each window together."""
    ends, begun = [each.end for each in windows], deque[list[Period]]()

    def first_of_each() -> Iterator[Period]:
        for _, own in groupby(periods, lambda each: bisect_right(ends, each.position)):
            begun.append(list(own))
            yield begun[-1][0]

    with contextlib.closing(shared_out(solve, first_of_each(), len(windows), jobs)) as answers:
        for first, answer in answers:
            own = begun.popleft()
            if isinstance(answer, list):  # a journal may have the earlier ones already
                yield list(zip(own, answer[-len(own) :], strict=True))
                continue
            assert isinstance(answer, str)
            is_about_the_first = answer.startswith(first.timeline.when(first.position))
            later = f"its window has no answer: {answer}" if is_about_the_first else answer
            yield [(each, answer if each is first else later) for each in own]


class _Sharing:
    """It starts workers once it is clear that the rest will take a while."""

    def __init__(self, solve: Solve, count: int, jobs: int) -> None:
        self._solve, self._left, self._jobs = solve, count, jobs
        self._answers: dict[bytes, Future[Answer]] = {}  # by the digest of the market
        self._seconds: list[float] = []  # that each period took in this process
        self._workers: Workers | None = None

    def begin(self, period: Period) -> bytes:
        self._left -= 1
        key = period.identity
        if key not in self._answers or self._has_failed(key):  # a reason names its own period
            self._answers[key] = self._submitted(period)
        return key

    def is_done(self, key: bytes) -> bool:
        return self._answers[key].done()

    def _has_failed(self, key: bytes) -> bool:
        answer = self._answers[key]
        return answer.done() and not answer.exception() and isinstance(answer.result(), str)

    def _submitted(self, period: Period) -> Future[Answer]:
        if self._workers:
            with contextlib.suppress(InfeasibleError, InputError, SolverError):  # told below
                period.for_a_worker()
                return self._workers.submit(_attempt, self._solve, period)
        started, future = time.monotonic(), Future[Answer]()
        future.set_result(_attempt(self._solve, period))
        self._seconds.append(time.monotonic() - started)
        later = self._seconds[1:]  # the first may have waited for the compiler
        is_long = len(later) > 1 and sum(later) / len(later) * self._left > WORTH_WORKERS
        is_each_slow = self._left > 1 and min(self._seconds) > WORTH_WORKERS / 2
        if (is_long or is_each_slow) and self._jobs > 1 and not self._workers:
            self._workers = Workers(self._jobs)
        return future

    def answer(self, period: Period, key: bytes) -> Answer:
        """A worker's death fails all the work under way, so each of those gets a second try."""
        with contextlib.suppress(BrokenExecutor):
            return self._answers[key].result()
        self._answers[key] = self._submitted(period)
        try:
            return self._answers[key].result()
        except BrokenExecutor:
            return WORKER_DIED

    def close(self) -> None:
        if self._workers:
            self._workers.close()
