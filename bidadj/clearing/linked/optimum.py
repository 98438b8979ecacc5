"""The optimum of some linked periods: of all of them together, and of each one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bidadj.clearing.linked.prices import linked_prices
from bidadj.clearing.linked.setters import price_setters
from bidadj.clearing.linked.solver import LinkedAnswer
from bidadj.clearing.optimum.dc_opf import snapped_dispatch, snapped_flows
from bidadj.clearing.optimum.most_traded import most_traded
from bidadj.clearing.optimum.optimum import Optimum, at_dispatch, with_demand_apart
from bidadj.clearing.optimum.prices import RightPrices
from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.model.horizon import Horizon
from bidadj.model.links import Schedule
from bidadj.model.market import Market
from bidadj.model.problem import Problem
from bidadj.model.tolerances import ON_LIMIT


def true_problem(horizon: Horizon) -> Problem:
    """Return the horizon's problem with a column for each segment of cost, for the solver."""
    segmented = horizon.segmented
    return Problem(segmented.system, segmented.costs)


@dataclass(frozen=True, eq=False)
class LinkedOptimum:
    """Its arrays are those of the horizon's one market, so its quantities are energies.

    Only its first `periods` are to be read, and their ranges of bids only if it `has_bid_ranges`.
    """

    horizon: Horizon
    cleared: LinkedAnswer  # the evenest optimum of `true_problem`
    is_tied: Mask  # by its variables
    periods: int
    has_bid_ranges: bool

    def _by_unit(self, by_variable: Any) -> Vector:
        book, by_column = self.horizon.segmented.book, by_variable[self.cleared.rows.outputs]
        return np.concatenate([book.by_unit(by_column), by_column[book.bidders :]])

    @cached_property
    def dispatch(self) -> Vector:
        market, variables = self.horizon.market, self.cleared.variables
        dispatch = snapped_dispatch(market.problem, self._by_unit(variables))
        if not market.demand.buses.size or self.cleared.markups:
            return dispatch
        own = variables[self.cleared.rows.own]
        return _with_most_trade(market, dispatch, own, self.prices.chosen)

    @cached_property
    def tied(self) -> Mask:
        return self._by_unit(self.is_tied.astype(float)) > 0

    @cached_property
    def flows(self) -> Vector:
        market, cleared = self.horizon.market, self.cleared
        return snapped_flows(market.system, cleared.rows.flows(cleared.variables, market.loads))

    @cached_property
    def _priced(self) -> tuple[RightPrices, LinkedAnswer]:
        return linked_prices(self.cleared, self.periods, self.has_bid_ranges)

    @cached_property
    def setters(self) -> Mask:
        """Whether each unit's links set a price, by period and unit."""
        prices, cleared = self._priced
        return price_setters(cleared, prices)

    @cached_property
    def prices(self) -> RightPrices:
        prices, book = self._priced[0], self.horizon.segmented.book
        assert prices.own is not None
        whole: Indices = np.r_[: len(book.units), book.bidders : len(book.bus)]
        return replace(prices, own=prices.own[:, whole])

    @cached_property
    def schedule(self) -> Schedule:
        links = self.horizon.market.links
        assert links is not None
        return links.schedule(self.cleared.variables[self.cleared.rows.own])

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


def _with_most_trade(market: Market, dispatch: Vector, own: Vector, prices: Vector) -> Vector:
    """Let steps of demand and of supply that tie trade, but through no link that forbids it."""
    links = market.system.links
    assert links is not None
    if (traded := most_traded(market, dispatch, prices, links.is_a_store)) is None:
        return dispatch
    rows, (lower, upper) = links.on_columns @ traded + links.layout.on_own @ own, links.row_limits
    near = ON_LIMIT * market.system.power_unit
    if ((lower - near <= rows) & (rows <= upper + near)).all():
        return traded
    traded = most_traded(market, dispatch, prices, links.is_linked)
    return dispatch if traded is None else traded
