"""A linked timeline, cleared window by window. Each starts where the one before left off."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from bidadj.clearing.linked.infeasibility import feasible_periods, why_infeasible
from bidadj.clearing.linked.markups import over_the_horizon
from bidadj.clearing.linked.optimum import LinkedOptimum, true_problem
from bidadj.clearing.linked.solver import LinkedSolver
from bidadj.clearing.linked.ties import evened
from bidadj.clearing.optimum.markups import Markups
from bidadj.errors import InfeasibleError, InputError, SolverError
from bidadj.game.stretch import Stretch
from bidadj.model.horizon import Horizon
from bidadj.model.market import Market
from bidadj.responses.linked.firm_window import Baseline
from bidadj.scenario.market_rules import require_minimums
from bidadj.scenario.timeline.linking import Window
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.threads import usable_threads

MarkupsIn = Callable[[Market], Markups]
NO_START = (
    "an earlier window has no optimum, so the levels and outputs to start from are not known."
)


class SolvedWindow(NamedTuple):
    window: Window
    optimum: LinkedOptimum


class ClearedWindow(NamedTuple):
    """What came of a window, with nothing of its solver, so that it can travel to a worker."""

    baseline: Baseline
    stretches: list[Stretch]  # of its own periods, with each unit whole


@dataclass(frozen=True, eq=False, kw_only=True)
class LinkedStretch(Stretch):
    """One period's part of its window's optimum."""

    window: LinkedOptimum
    place: int  # among the window's periods


class Windows:
    """Periods are best asked for in order, as an earlier one makes it start again.

    While one window's prices and accounts are worked out, a second thread solves the next.
    """

    def __init__(
        self,
        timeline: Timeline,
        market_at: Callable[[int], Market],
        windows: list[Window] | None = None,
        markups_in: MarkupsIn | None = None,
    ) -> None:
        """With `markups_in`, each window has the equilibrium of a conjecture for its optimum."""
        self._timeline, self._market_at, self._markups_in = timeline, market_at, markups_in
        self._windows = windows or timeline.windows
        self._start_again()

    def _start_again(self) -> None:
        self._solver, self._done = LinkedSolver(), 0
        self._markets: dict[int, Market] = {}  # by position, for the next window to use again
        self._latest: SolvedWindow | None = None
        self._begun: Horizon | None = None  # the next window's, if the solver has it already
        self._failure: Exception | None = None  # of the first window that is not done

    def stretch(self, position: int) -> LinkedStretch:
        solved = self.around(position)
        place, optimum = position - solved.window.first, solved.optimum
        market, start = optimum.horizon.markets[place], self._timeline.starts[position]
        return LinkedStretch(start, market, optimum.of_period(place), window=optimum, place=place)

    def cleared(self, position: int) -> ClearedWindow:
        window, optimum = self.around(position)
        linked = map(self.stretch, range(window.first, window.end))
        return ClearedWindow(
            Baseline.of(optimum, is_last=window.end == len(self._timeline)),
            [Stretch(each.start, each.market, each.optimum) for each in linked],
        )

    def around(self, position: int) -> SolvedWindow:
        """Return the window that clears this period. An error names the period that causes it."""
        if self._latest and position < self._latest.window.first:
            self._start_again()
        while not self._latest or position >= self._latest.window.end:
            if self._failure:
                raise self._error_at(position, self._failure)
            try:
                self._solve_the_next()
            except (InfeasibleError, InputError, SolverError) as error:
                self._failure = error
        return self._latest

    def _error_at(self, position: int, error: Exception) -> Exception:
        if position >= self._windows[self._done].end:
            return type(error)(NO_START)
        if not position or str(error).startswith(self._timeline.when(position)):
            return error
        return type(error)(f"its window has no optimum: {error}")

    def _solve_the_next(self) -> None:
        window, horizon = (
            self._windows[self._done],
            self._begun or self._begin(in_the_background=False),
        )
        try:
            cleared = self._solver.finish()
        except InfeasibleError:
            horizon = self._feasible_part(window, horizon)
            cleared = self._solver.clear(true_problem(horizon), self._markups(horizon))
        optimum = LinkedOptimum(
            horizon, *evened(cleared), window.end - window.first, not window.first
        )
        self._latest, self._done, self._begun = SolvedWindow(window, optimum), self._done + 1, None
        if self._done < len(self._windows) and usable_threads() > 1:
            self._begun = self._begin(in_the_background=True)

    def _feasible_part(self, window: Window, horizon: Horizon) -> Horizon:
        """A window looks ahead only as far as the load can be met. The next one then fails."""
        feasible, own = feasible_periods(horizon), window.end - window.first
        if feasible < own or window.end == len(self._timeline):
            when = self._timeline.when(window.first + min(feasible, own - 1))
            raise InfeasibleError(when + why_infeasible(horizon, feasible) + self._timeline.hint)
        return horizon.first(feasible)

    def _begin(self, in_the_background: bool) -> Horizon:
        timeline, window = self._timeline, self._windows[self._done]
        assert timeline.linking is not None
        self._markets = {
            position: self._markets.get(position) or self._market_at(position)
            for position in range(window.first, window.end_of_sight)
        }
        markets, linking = list(self._markets.values()), timeline.linking
        require_minimums(markets[0])
        if self._latest:
            before, last = self._latest.optimum, self._latest.optimum.periods - 1
            outputs = before.dispatch[before.horizon.columns[last]] / before.horizon.hours[last]
            linking = linking.carried_on(before.schedule.level[last + 1], outputs)
        if window.end_of_sight < len(timeline):
            linking = linking.with_a_free_end()
        seen = slice(window.first, window.end_of_sight)
        horizon = Horizon(markets, timeline.lengths[seen], timeline.inflows[seen], linking)
        self._solver.begin(true_problem(horizon), self._markups(horizon), in_the_background)
        return horizon

    def _markups(self, horizon: Horizon) -> Markups | None:
        if not self._markups_in:
            return None
        markups = over_the_horizon(horizon, [self._markups_in(each) for each in horizon.markets])
        return markups if markups.slopes.size else None
