"""The optimum of some linked periods: of all of them together, and of each one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bidadj.clearing.linked.prices import linked_prices
from bidadj.clearing.linked.solver import Cleared, LinkedSolver
from bidadj.clearing.linked.ties import evened
from bidadj.clearing.optimum.dc_opf import snapped_dispatch, snapped_flows
from bidadj.clearing.optimum.most_traded import most_traded
from bidadj.clearing.optimum.optimum import Optimum, at_dispatch, with_demand_apart
from bidadj.clearing.optimum.prices import RightPrices
from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.model.horizon import Horizon
from bidadj.model.links import Schedule
from bidadj.model.market import Market
from bidadj.model.tolerances import ON_LIMIT


@dataclass(frozen=True, eq=False)
class LinkedOptimum:
    """Its arrays are those of the horizon's one market, so its quantities are energies."""

    horizon: Horizon
    dispatch: Vector
    tied: Mask
    flows: Vector
    prices: RightPrices
    schedule: Schedule
    cleared: Cleared

    @cached_property
    def whole(self) -> Optimum:
        market = self.horizon.market
        found = at_dispatch(market.problem, self.dispatch, self.tied, self.flows, self.prices)
        return with_demand_apart(market, found)

    def of_period(self, period: int) -> Optimum:
        """Return one period's part, as an optimum of that period's own market."""
        horizon, prices = self.horizon, self.prices
        market, hours, columns = (
            horizon.markets[period],
            horizon.hours[period],
            horizon.columns[period],
        )
        assert prices.own is not None

        def own_part(values: Any) -> Any:
            return values.reshape(len(horizon), -1)[period]

        own_prices = RightPrices(
            chosen=own_part(prices.chosen),
            lowest=own_part(prices.lowest),
            highest=own_part(prices.highest),
            congested=own_part(prices.congested),
            own=prices.own[:, columns],
        )
        dispatch, flows = self.dispatch[columns] / hours, own_part(self.flows) / hours
        if hours != 1:
            dispatch, flows = (
                snapped_dispatch(market.problem, dispatch),
                snapped_flows(market.system, flows),
            )
        found = at_dispatch(market.problem, dispatch, self.tied[columns], flows, own_prices)
        return with_demand_apart(market, found)


def linked_optimum(horizon: Horizon, solver: LinkedSolver, with_bid_ranges: bool) -> LinkedOptimum:
    """Raises InfeasibleError if there is none. Without `with_bid_ranges`, those are too narrow."""
    market, segmented = horizon.market, horizon.market.with_true_costs()
    cleared, is_tied = evened(solver.clear(segmented.problem))
    prices, rows, book = linked_prices(cleared, with_bid_ranges), cleared.rows, segmented.book
    assert market.links is not None
    assert prices.own is not None

    def by_unit(by_column: Vector) -> Vector:
        return np.concatenate([book.by_unit(by_column), by_column[book.bidders :]])

    whole: Indices = np.r_[: len(book.units), book.bidders : len(book.bus)]
    dispatch = snapped_dispatch(market.problem, by_unit(cleared.variables[rows.outputs]))
    own = cleared.variables[rows.own]
    return LinkedOptimum(
        horizon=horizon,
        dispatch=_with_most_trade(market, dispatch, own, prices.chosen),
        tied=by_unit(is_tied[rows.outputs].astype(float)) > 0,
        flows=snapped_flows(market.system, rows.flows(cleared.variables, market.loads)),
        prices=replace(prices, own=prices.own[:, whole]),
        schedule=market.links.schedule(own),
        cleared=cleared,
    )


def _with_most_trade(market: Market, dispatch: Vector, own: Vector, prices: Vector) -> Vector:
    """Let steps of demand and of supply that tie trade, but through no link that forbids it."""
    links, is_store = market.system.links, np.zeros(len(dispatch), np.bool_)
    assert links is not None
    is_store[market.units.stores] = True
    if (traded := most_traded(market, dispatch, prices, is_store)) is None:
        return dispatch
    rows, (lower, upper) = links.on_columns @ traded + links.layout.on_own @ own, links.row_limits
    near = ON_LIMIT * market.system.power_unit
    if ((lower - near <= rows) & (rows <= upper + near)).all():
        return traded
    traded = most_traded(market, dispatch, prices, links.is_linked)
    return dispatch if traded is None else traded
