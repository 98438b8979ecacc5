"""A stretch's optimum as a record."""

from functools import lru_cache

import numpy as np

from bidadj.clearing.optimum.even_dispatch import even_flows
from bidadj.clearing.optimum.optimum import Optimum
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Mask, Vector, by_name, names_where
from bidadj.model.formats import Steps
from bidadj.model.market import Market
from bidadj.model.system import System
from bidadj.summary.optimum import OptimumSummary, Step


def describe_optimum(stretch: Stretch) -> OptimumSummary:
    steps = describe_steps(stretch.market, stretch.optimum.bids, stretch.optimum.dispatch)
    stretch = stretch.by_unit
    market, optimum = stretch.market, stretch.optimum
    book, buses, lines = market.book, market.network.buses, market.network.lines
    is_open = (optimum.lowest_prices < optimum.highest_prices) & ~np.isnan(optimum.prices)
    return OptimumSummary(
        cost=optimum.cost,
        dispatch=book.by_name(optimum.dispatch),
        tied=book.names_where(optimum.tied),
        bids=book.by_name(optimum.bids),
        lowest_bids=book.by_name(optimum.lowest_bids),
        highest_bids=book.by_name(optimum.highest_bids),
        prices=by_name(buses, optimum.prices),
        prices_unique=not is_open.any(),
        lowest_prices=by_name(buses, optimum.lowest_prices),
        highest_prices=by_name(buses, optimum.highest_prices),
        flows=by_name(lines, _flows(market.system, optimum)),
        congested=names_where(lines, optimum.congested),
        demand=_by_bus(stretch, market.demand.is_curve, -1),
        shed=_by_bus(stretch, market.demand.is_lost_load, 1),
        buyers=book.names_where(book.is_buyer),
        steps=steps,
    )


def describe_steps(market: Market, bids: Vector, cleared: Vector) -> dict[str, list[Step]]:
    """List each unit's steps, if the format has steps."""
    book, steps = market.book, dict[str, list[Step]]()
    if market.rules.offers == Steps.name:
        columns = (each[: book.bidders].tolist() for each in (book.sizes, bids, cleared))
        for unit, *figures in zip(book.unit_names, *columns, strict=True):
            steps.setdefault(unit, []).append(Step(*figures))
    return steps


@lru_cache(maxsize=64)
def _flows(system: System, optimum: Optimum) -> Vector:
    """They can take longer to solve than a run takes to play, so a sweep's runs share them."""
    return even_flows(system, optimum.some_flows, optimum.congested)


def _by_bus(stretch: Stretch, offers: Mask, sign: int) -> dict[str, float]:
    """Sum the optimal output of some of the demand's offers at each bus, if there are any."""
    names, buses = stretch.market.network.buses, stretch.market.demand.buses[offers]
    outputs = stretch.optimum.dispatch[stretch.market.book.bidders :][offers]
    totals = np.bincount(buses, sign * outputs, len(names))
    return by_name(names, totals.astype(float)) if buses.size else {}
