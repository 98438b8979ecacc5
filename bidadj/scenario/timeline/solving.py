"""A timeline's markets, each with its optimum."""

from bidadj.analysis.accounts import truthful_ledger
from bidadj.auction.auction import NoReplacementError
from bidadj.auction.settlements.registry import settlement_of
from bidadj.auction.settlements.settlement import Needs
from bidadj.clearing.optimum.elasticity import with_elastic_loads
from bidadj.clearing.optimum.optimum import (
    Solver,
    quick_solver,
    solve_optimum,
    solve_problem,
)
from bidadj.errors import InfeasibleError, InputError, SolverError
from bidadj.game.stretch import Stretch
from bidadj.scenario.market_rules import require_minimums
from bidadj.scenario.timeline.timeline import Timeline

FEW = 50  # markets; the general solvers take less time over so many than compiling does


class PeriodSolver:
    """It solves a timeline's periods one after another."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._quick = (quick_solver(), quick_solver()) if len(timeline) > FEW else None

    def solved(self, position: int) -> Stretch:
        if self._quick and position:
            return solved(self._timeline, position, *self._quick)
        return solved(self._timeline, position)


def solved(
    timeline: Timeline,
    position: int,
    solve: Solver = solve_problem,
    solve_without_curves: Solver = solve_problem,
) -> Stretch:
    """Solve one market of a timeline. An error says which it is about."""
    start, market = timeline.starts[position], timeline.market(position)
    try:
        if elasticity := timeline.spec.market.elasticity:
            market = with_elastic_loads(
                market, solve_optimum(market, solve_without_curves), elasticity
            )
        stretch = Stretch(start, market, solve_optimum(market, solve)).in_steps(timeline.steps)
        _require_a_settlement(stretch)
        return stretch
    except (InfeasibleError, InputError, SolverError) as error:
        hint = timeline.hint if isinstance(error, InfeasibleError) else ""
        raise type(error)(f"{timeline.when(position)}{error}{hint}") from None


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
