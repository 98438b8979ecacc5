"""The optimum: the dispatch of least true cost, and the bids that lead the ISO to it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from bidadj.clearing.optimum.certificate import Solution
from bidadj.clearing.optimum.dc_opf import solve_dc_opf
from bidadj.clearing.optimum.even_dispatch import even_dispatch
from bidadj.clearing.optimum.markups import Markups
from bidadj.clearing.optimum.most_traded import most_traded
from bidadj.clearing.optimum.prices import RightPrices, supporting_prices
from bidadj.model.arrays import Indices, Mask, Matrix, Vector
from bidadj.model.market import Market
from bidadj.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Optimum:
    """The optimum of a problem. But for its flows, it depends on no order and no units.

    Its arrays are by column, bus or line. `bids` are marginal costs. Each bid from `lowest_bids`
    to `highest_bids` is part of an efficient profile, as each price from `lowest_prices` to
    `highest_prices` is part of a right set.
    """

    cost: float
    variable_cost: float
    dispatch: Vector
    tied: Mask
    bids: Vector
    lowest_bids: Vector
    highest_bids: Vector
    prices: Vector
    lowest_prices: Vector
    highest_prices: Vector
    some_flows: Vector  # where they are open; `even_flows` gives those to report
    congested: Mask
    demand_cost: float = (
        0.0  # the value of load lost, less that of demand served; `cost` is without it
    )
    own_prices: Matrix | None = None  # as in `RightPrices`


Solver = Callable[[Problem], Optimum]


@lru_cache(maxsize=256)
def solve_problem(problem: Problem) -> Optimum:
    """Return the optimum in which every column counts alike, whether a unit's or a demand's."""
    return _optimum_from(problem, solve_dc_opf(problem))


def solve_optimum(market: Market, solve: Solver = solve_problem) -> Optimum:
    """Return the optimum of a market whose units are whole, with the demand's cost kept apart."""
    optimum = solve(market.problem)
    if not market.demand.buses.size:
        return optimum
    if (dispatch := most_traded(market, optimum.dispatch, optimum.prices)) is not None:
        optimum = _moved(market.problem, optimum, dispatch, optimum.tied)
    return with_demand_apart(market, optimum)


def with_demand_apart(market: Market, optimum: Optimum) -> Optimum:
    """Move what the demand's columns cost out of the optimum's `cost`."""
    if not market.demand.buses.size:
        return optimum
    cost = float(market.costs.value(optimum.dispatch)[: market.book.bidders].sum())
    fixed_cost = optimum.cost - optimum.variable_cost
    return replace(
        optimum, cost=cost, variable_cost=cost - fixed_cost, demand_cost=optimum.cost - cost
    )


def solve_with_markups(problem: Problem, markups: Markups) -> Optimum:
    """Return the optimum of the costs with the markups that it leads to. Its bids hold those."""
    solution = solve_dc_opf(problem, markups)
    held = markups.held_at(problem, solution.dispatch)
    none_tied, prices = (
        np.zeros(problem.system.columns, np.bool_),
        supporting_prices(held, solution),
    )
    return at_dispatch(held, solution.dispatch, none_tied, solution.flows, prices)


def quick_solver() -> Solver:
    """Return a `solve_problem` for a long series. It agrees to rounding, but must be compiled."""
    from bidadj.clearing.optimum.quick_opf import QuickOpf

    quick_opf = QuickOpf()
    return lambda problem: _optimum_from(problem, quick_opf(problem))


def _optimum_from(problem: Problem, solution: Solution) -> Optimum:
    prices = supporting_prices(problem, solution)
    dispatch, flows, tied = even_dispatch(problem, solution, prices)
    return at_dispatch(problem, dispatch, tied, flows, prices)


def at_dispatch(
    problem: Problem, dispatch: Vector, tied: Mask, flows: Vector, prices: RightPrices
) -> Optimum:
    system, costs = problem.system, problem.costs
    below, above = costs.marginal_below(dispatch), costs.marginal_above(dispatch)
    can_fall, can_rise = dispatch > system.minimum, dispatch < system.maximum
    below, above = np.where(can_fall, below, above), np.where(can_rise, above, below)
    at_buses = (each[system.buses] for each in (prices.chosen, prices.lowest, prices.highest))
    price, lowest_price, highest_price = at_buses if prices.own is None else prices.own
    bids = np.clip(price, below, above)
    # An idle generator may bid from its bus's price up to its cost, and a full one the reverse.
    lowest = np.where(can_fall, below, np.minimum(above, lowest_price))
    highest = np.where(can_rise, above, np.maximum(below, highest_price))
    # Between its limits it bids its bus's price, which only a kink in its cost can leave open.
    between = can_fall & can_rise
    lowest = np.where(between, np.clip(lowest_price, below, above), lowest)
    highest = np.where(between, np.clip(highest_price, below, above), highest)

    fixed = ~can_fall & ~can_rise
    cost = float(costs.value(dispatch).sum())
    return Optimum(
        cost=cost,
        variable_cost=cost - float(costs.value(np.zeros_like(dispatch)).sum()),
        dispatch=dispatch,
        tied=tied,
        bids=np.where(fixed, costs.marginal_below(dispatch), bids),
        lowest_bids=np.where(fixed, -np.inf, lowest),
        highest_bids=np.where(fixed, np.inf, highest),
        prices=prices.chosen,
        lowest_prices=prices.lowest,
        highest_prices=prices.highest,
        some_flows=flows,
        congested=prices.congested,
        own_prices=prices.own,
    )


def _moved(problem: Problem, optimum: Optimum, dispatch: Vector, tied: Mask) -> Optimum:
    """Move an optimum to another dispatch that is as good, and has the same prices and flows."""
    at_buses = optimum.prices, optimum.lowest_prices, optimum.highest_prices
    prices = RightPrices(*at_buses, optimum.congested, optimum.own_prices)
    return at_dispatch(problem, dispatch, tied, optimum.some_flows, prices)


def optimum_by_column(market: Market, by_unit: Optimum) -> Optimum:
    """Spread the optimum of whole units over the columns into which this market cuts them."""
    book = market.book
    whole: Indices = np.r_[book.unit[: book.bidders], len(book.units) : len(by_unit.tied)]
    if by_unit.own_prices is not None:
        by_unit = replace(by_unit, own_prices=by_unit.own_prices[:, whole])
    dispatch = book.filled_in_order(by_unit.dispatch)
    spread = _moved(market.problem, by_unit, dispatch, by_unit.tied[whole])
    return replace(
        spread,
        cost=by_unit.cost,
        variable_cost=by_unit.variable_cost,
        demand_cost=by_unit.demand_cost,
    )
