"""A timeline's markets, each with its optimum."""

import numpy as np

from bidadj.analysis.accounts import truthful_ledger
from bidadj.auction.auction import NoReplacementError
from bidadj.auction.settlements.registry import settlement_of
from bidadj.auction.settlements.settlement import Needs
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
from bidadj.scenario.timeline.reference import Reference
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
            prices = _reference_prices(timeline, position, market, solve_without_curves)
            market = with_elastic_loads(market, prices, elasticity)
        stretch = Stretch(start, market, solve_optimum(market, solve)).in_steps(timeline.steps)
        _require_a_settlement(stretch)
        return stretch
    except (InfeasibleError, InputError, SolverError) as error:
        hint = timeline.hint if isinstance(error, InfeasibleError) else ""
        raise type(error)(f"{timeline.when(position)}{error}{hint}") from None


def _reference_prices(timeline: Timeline, position: int, market: Market, solve: Solver) -> Vector:
    """Return the price through which each bus's demand curve runs."""
    reference = timeline.reference
    if reference is None:
        return prices_for_curves(market, solve_optimum(market, solve))
    if not isinstance(reference, Reference):
        return np.full(len(market.loads), reference)
    if (matching := reference.position_of(timeline, position)) not in reference.prices:
        base = reference.timeline.market(matching)
        try:
            reference.prices[matching] = prices_for_curves(base, solve_optimum(base, solve))
        except InfeasibleError as error:
            raise InfeasibleError(
                "the demand curves take their prices from the base, which is infeasible: "
                f"{error} Or set market.reference_price to a number."
            ) from None
    return reference.at_buses(reference.prices[matching], timeline.buses)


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
