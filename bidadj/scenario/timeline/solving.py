"""A timeline's markets, each with its optimum."""

from functools import lru_cache, partial

import numpy as np

from bidadj.analysis.accounts import truthful_ledger
from bidadj.auction.auction import NoReplacementError
from bidadj.auction.settlements.registry import settlement_of
from bidadj.auction.settlements.settlement import Needs
from bidadj.clearing.linked.optimum import LinkedOptimum
from bidadj.clearing.optimum.elasticity import prices_for_curves, with_elastic_loads
from bidadj.clearing.optimum.optimum import (
    Solver,
    quick_solver,
    solve_optimum,
    solve_problem,
)
from bidadj.errors import InfeasibleError, InputError, SolverError
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Vector
from bidadj.model.market import Market
from bidadj.scenario.market_rules import require_minimums
from bidadj.scenario.timeline.linking import Window
from bidadj.scenario.timeline.one_window import OneWindow
from bidadj.scenario.timeline.reference import Reference
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.scenario.timeline.windows import ClearedWindow, MarkupsIn, Windows

FEW = 50  # markets; the general solvers take less time over so many than compiling does


class PeriodSolver:
    """It solves a timeline's periods one after another."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        is_long = len(timeline) > FEW and not timeline.linking
        self._quick = (quick_solver(), quick_solver()) if is_long else None
        self._windows = windows_for(timeline) if timeline.linking else None

    def solved(self, position: int) -> Stretch:
        if self._windows:
            return self._windows.stretch(position).in_steps(self._timeline.steps)
        if self._quick and position:
            return solved(self._timeline, position, *self._quick)
        return solved(self._timeline, position)

    def window(self, position: int) -> ClearedWindow:
        assert self._windows is not None
        return self._windows.cleared(position)


def solved(
    timeline: Timeline,
    position: int,
    solve: Solver = solve_problem,
    solve_without_curves: Solver = solve_problem,
) -> Stretch:
    """Solve one market of a timeline. An error says which it is about."""
    if isinstance(timeline, OneWindow):
        optimum = optimum_in_one_window(timeline.by_period)
        return Stretch(1, optimum.horizon.market, optimum.whole).in_steps(timeline.steps)
    if timeline.linking:
        return PeriodSolver(timeline).solved(position)
    start = timeline.starts[position]
    try:
        market = _with_any_curves(timeline, timeline.reference, solve_without_curves, position)
        stretch = Stretch(start, market, solve_optimum(market, solve)).in_steps(timeline.steps)
        _require_a_settlement(stretch)
        return stretch
    except (InfeasibleError, InputError, SolverError) as error:
        hint = timeline.hint if isinstance(error, InfeasibleError) else ""
        raise type(error)(f"{timeline.when(position)}{error}{hint}") from None


def windows_for(
    timeline: Timeline, windows: list[Window] | None = None, markups_in: MarkupsIn | None = None
) -> Windows:
    """Elastic loads take the prices of the same windows with fixed loads, unless told others."""
    reference = timeline.reference
    if reference is None and timeline.spec.market.elasticity:
        reference = Reference(timeline)
        reference.windows = Windows(timeline, timeline.market, windows)
    market_at = partial(_with_any_curves, timeline, reference, solve_problem)
    return Windows(timeline, market_at, windows, markups_in)


@lru_cache(maxsize=8)
def optimum_in_one_window(timeline: Timeline) -> LinkedOptimum:
    return windows_for(timeline, [Window(0, len(timeline), len(timeline))]).around(0).optimum


def _with_any_curves(
    timeline: Timeline, reference: Reference | float | None, solve: Solver, position: int
) -> Market:
    """Make a period's market, with the curves of any `market.elasticity`."""
    market = timeline.market(position)
    if not (elasticity := timeline.spec.market.elasticity):
        return market
    if reference is None:
        prices = prices_for_curves(market, solve_optimum(market, solve))
    elif isinstance(reference, Reference):
        matching = reference.position_of(timeline, position)
        prices = reference.at_buses(
            _prices_of(reference, matching, timeline, solve), timeline.buses
        )
    else:
        prices = np.full(len(market.loads), reference)
    return with_elastic_loads(market, prices, elasticity)


def _prices_of(reference: Reference, position: int, asking: Timeline, solve: Solver) -> Vector:
    """Return the price through which each bus's demand curve runs."""
    base = reference.timeline
    if position in reference.prices:
        return reference.prices[position]
    try:
        if base.linking:
            reference.windows = reference.windows or Windows(base, base.market)
            stretch = reference.windows.stretch(position)
            market, optimum = stretch.market, stretch.optimum
        else:
            optimum = solve_optimum(market := base.market(position), solve)
    except InfeasibleError as error:
        if base is asking:
            raise
        raise InfeasibleError(
            "the demand curves take their prices from the base, which is infeasible: "
            f"{error} Or set market.reference_price to a number."
        ) from None
    return reference.prices.setdefault(position, prices_for_curves(market, optimum))


def _require_a_settlement(stretch: Stretch) -> None:
    """The real network can meet the load, but a design's further clearings may not."""
    market = stretch.market
    has_limits = market.design.zones and market.design.zones.transfer_limits
    if not has_limits and Needs.SAVINGS not in settlement_of(market).needs:
        return
    require_minimums(market)
    try:
        truthful_ledger(stretch)
    except NoReplacementError as error:
        raise InputError(str(error)) from None
    except InfeasibleError:
        raise InputError(
            "the network can meet the load, but not within market.transfer_limits. "
            "Raise them, or set market.lost_load."
        ) from None
