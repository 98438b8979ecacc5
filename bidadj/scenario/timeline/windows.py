"""A linked timeline, cleared window by window. Each starts where the one before left off."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from bidadj.clearing.linked.infeasibility import feasible_periods, why_infeasible
from bidadj.clearing.linked.optimum import LinkedOptimum, linked_optimum
from bidadj.clearing.linked.setters import price_setters
from bidadj.clearing.linked.solver import LinkedSolver
from bidadj.errors import InfeasibleError, InputError, SolverError
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Mask
from bidadj.model.horizon import Horizon
from bidadj.model.links import Schedule
from bidadj.model.market import Market
from bidadj.scenario.market_rules import require_minimums
from bidadj.scenario.timeline.linking import Window, windows_of
from bidadj.scenario.timeline.timeline import Timeline

NO_START = (
    "an earlier window has no optimum, so the levels and outputs to start from are not known."
)


@dataclass(frozen=True, eq=False)
class SolvedWindow:
    window: Window
    optimum: LinkedOptimum

    @cached_property
    def setters(self) -> Mask:
        return price_setters(self.optimum.cleared)


@dataclass(frozen=True, eq=False, kw_only=True)
class LinkedStretch(Stretch):
    """One period's part of its window's optimum."""

    solved: SolvedWindow
    place: int  # among the window's periods

    @property
    def schedule(self) -> Schedule:
        return self.solved.optimum.schedule.of_period(self.place)


class Windows:
    """Periods are best asked for in order, as an earlier one makes it start again."""

    def __init__(
        self,
        timeline: Timeline,
        market_at: Callable[[int], Market],
        windows: list[Window] | None = None,
    ) -> None:
        self._timeline, self._market_at = timeline, market_at
        self._windows = windows or windows_of(timeline.spec, timeline.lengths)
        self._start_again()

    def _start_again(self) -> None:
        self._solver, self._coming = LinkedSolver(), iter(self._windows)
        self._markets: dict[int, Market] = {}  # by position, for the next window to use again
        self._latest: SolvedWindow | None = None
        self._failure: tuple[Window, Exception] | None = None

    def stretch(self, position: int) -> LinkedStretch:
        solved = self.around(position)
        place, optimum = position - solved.window.first, solved.optimum
        market, start = optimum.horizon.markets[place], self._timeline.starts[position]
        return LinkedStretch(start, market, optimum.of_period(place), solved=solved, place=place)

    def around(self, position: int) -> SolvedWindow:
        """Return the window that clears this period. An error names the period that causes it."""
        if self._latest and position < self._latest.window.first:
            self._start_again()
        while not self._latest or position >= self._latest.window.end:
            if self._failure:
                raise self._error_at(position, *self._failure)
            window = next(self._coming)
            try:
                self._latest = SolvedWindow(window, self._optimum(window))
            except (InfeasibleError, InputError, SolverError) as error:
                self._failure = window, error
        return self._latest

    def _error_at(self, position: int, window: Window, error: Exception) -> Exception:
        if position >= window.end:
            return type(error)(NO_START)
        if not position or str(error).startswith(self._timeline.when(position)):
            return error
        return type(error)(f"its window has no optimum: {error}")

    def _optimum(self, window: Window) -> LinkedOptimum:
        """A window looks ahead only as far as the load can be met. The next one then fails."""
        horizon, own = self._horizon(window), window.end - window.first
        try:
            return linked_optimum(horizon, self._solver, with_bid_ranges=not window.first)
        except InfeasibleError:
            feasible = feasible_periods(horizon)
        if feasible < own or window.end == len(self._timeline):
            when = self._timeline.when(window.first + min(feasible, own - 1))
            raise InfeasibleError(when + why_infeasible(horizon, feasible) + self._timeline.hint)
        return linked_optimum(horizon.first(feasible), self._solver, not window.first)

    def _horizon(self, window: Window) -> Horizon:
        timeline, seen = self._timeline, slice(window.first, window.end_of_sight)
        assert timeline.linking is not None
        self._markets = {
            position: self._markets.get(position) or self._market_at(position)
            for position in range(window.first, window.end_of_sight)
        }
        markets, linking = list(self._markets.values()), timeline.linking
        require_minimums(markets[0])
        if self._latest:
            before, last = self._latest.optimum, window.first - 1 - self._latest.window.first
            outputs = before.dispatch[before.horizon.columns[last]] / before.horizon.hours[last]
            linking = linking.carried_on(before.schedule.level[last + 1], outputs)
        if window.end_of_sight < len(timeline):
            linking = linking.with_a_free_end()
        return Horizon(markets, timeline.lengths[seen], timeline.inflows[seen], linking)
