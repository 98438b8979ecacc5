"""One period's optimum in brief, with who gets what in it."""

from typing import Any

import numpy as np

from bidadj.analysis.accounts import Reckoning, competitive_ledger, truthful_ledger
from bidadj.analysis.surpluses import as_surpluses, surpluses_of
from bidadj.auction.settlements.registry import SETTLEMENTS, settlement_of
from bidadj.clearing.optimum.merit_order import Cleared, clear_in_merit_order, shared_evenly
from bidadj.folders.stretch_table import UNDER_ITS_DESIGN
from bidadj.formats.order_book.book import Orders
from bidadj.formats.profile.meanings import QUANTITIES
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices, Vector, by_name, names_where
from bidadj.model.tolerances import LONG_SUM
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.studies.opf.record import OpfStretch
from bidadj.studies.periods import Accounted, Period


def in_brief(period: Period) -> Accounted:
    return brief_of(period.stretch)


def brief_of(stretch: Stretch) -> Accounted:
    """Sellers who were paid just their costs would say nothing of who gains from a change.

    So the surpluses of a market that is paid as bid are those at nodal prices.
    """
    market, optimum = stretch.market, stretch.optimum
    competitive, own = competitive_ledger(stretch), truthful_ledger(stretch)
    is_open = (optimum.lowest_prices != optimum.highest_prices) & ~np.isnan(optimum.prices)
    accounts = Reckoning(market, own, competitive)
    under_its_design: dict[str, Any] = {name: accounts[name] for name in UNDER_ITS_DESIGN}
    row = OpfStretch(
        load=float(market.loads.sum()),
        cost=optimum.cost,
        mean_price=Reckoning(market, competitive, competitive)["mean_price"],
        congested=names_where(market.network.lines, optimum.congested),
        prices=by_name(market.network.buses, optimum.prices),
        served=competitive["served"],
        shed=competitive["shed"] or None,
        has_open_prices=bool(is_open.any()),
        **under_its_design,
    )
    compared = competitive if settlement_of(market).pays_as_bid else own
    return Accounted(row, surpluses_of(market, compared))


def is_only_a_book(timeline: Timeline) -> bool:
    """Say whether only a book of flat offers and a fixed load trade, at one bus and one price."""
    spec, book = timeline.spec, timeline.book
    meanings = timeline.profile.meanings if timeline.profile else []
    has_more = spec.generators or spec.events or spec.demand or spec.network.case or spec.storage
    has_more_demand = spec.market.elasticity or spec.market.lost_load
    drives_units = any(it.kind in QUANTITIES and it.kind != "fuel_price" for it in meanings)
    is_one_bus = book is not None and not book.is_sloped and len(timeline.buses) == 1
    has_one_price = SETTLEMENTS[spec.market.settlement].has_a_market_price
    return is_one_bus and has_one_price and not (has_more or has_more_demand or drives_units)


def is_one_exchange(timeline: Timeline) -> bool:
    """Say whether, besides, no firm has a contract or purchases of its own."""
    has_purchases = timeline.book is not None and timeline.book.buys.any()
    return is_only_a_book(timeline) and not timeline.spec.contracts and not has_purchases


def in_merit_order(period: Period) -> Accounted:
    """Clear one exchange's period straight from its rows, unless it is an unusual one."""
    timeline = period.timeline
    assert timeline.book is not None
    orders, whose = timeline.book.orders_in(timeline.row_of(period.position))
    return brief_of_an_exchange(timeline, orders, whose, load_of(period)) or in_brief(period)


def brief_of_an_exchange(
    timeline: Timeline, orders: Orders, whose: Indices, load: float
) -> Accounted | None:
    """Return None if nothing is traded, or the load cannot be met."""
    assert timeline.book is not None
    found = clear_in_merit_order(orders.is_sell, orders.quantity, orders.price, load)
    if found is None or not found.served:
        return None
    row = OpfStretch(
        load=load,
        cost=found.cost,
        mean_price=found.price,
        prices=dict.fromkeys(timeline.buses, found.price),
        served=found.served,
        has_open_prices=found.is_open,
        consumer_payment=found.price * found.served,
        generator_revenue=found.price * found.served,
        redispatch_cost=0.0,
        emissions=0.0,
    )
    return Accounted(
        row, _surpluses_of_an_exchange(orders, whose, len(timeline.book.units), found, load)
    )


def _surpluses_of_an_exchange(
    orders: Orders, whose: Indices, count: int, found: Cleared, load: float
) -> Vector:
    """Each offer that trades gains the difference between its own price and the market's."""
    is_sell, sizes, prices = orders.is_sell, orders.quantity, orders.price
    bought, margins = sizes * ~is_sell, found.price - prices
    totals = {
        "consumer_payment": found.price * found.served,
        "consumer_surplus": -bought.dot(np.minimum(margins, 0)) - found.price * load,
        "fixed_load": load,
        "curve_area": bought.dot(prices),
    }
    must_serve = load + bought.dot(margins < 0)
    (cheap_enough,) = (is_sell & (margins >= 0)).nonzero()
    units = whose.take(cheap_enough)
    sizes, margins = sizes.take(cheap_enough), margins.take(cheap_enough)

    def by_unit(values: Vector) -> Any:
        return np.bincount(units, values, count)

    # As on a network: what must be sold is shared evenly, and any further trade by the room left.
    least, most = by_unit(sizes * (margins > 0)), by_unit(sizes)
    output = shared_evenly(min(max(must_serve, least.sum()), found.served), least, most)
    if (further := found.served - output.sum()) > LONG_SUM * found.served:
        output += further * (most - output) / (most - output).sum()
    return as_surpluses(totals, by_unit(sizes * margins), output)


def load_of(period: Period) -> float:
    return float(period.timeline.loads(period.position).sum())
