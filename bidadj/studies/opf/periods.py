"""One period's optimum in brief, with who gets what in it."""

from typing import Any

import numpy as np

from bidadj.analysis.accounts import Reckoning, competitive_ledger, truthful_ledger
from bidadj.analysis.surpluses import as_surpluses, surpluses_of
from bidadj.auction.settlements.registry import SETTLEMENTS, settlement_of
from bidadj.clearing.optimum.merit_order import Cleared, clear_in_merit_order, shared_evenly
from bidadj.folders.stretch_table import UNDER_ITS_DESIGN
from bidadj.formats.profile.meanings import QUANTITIES
from bidadj.model.arrays import Vector, by_name, names_where
from bidadj.scenario.timeline.book_offers import BookOffers
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.studies.opf.record import OpfStretch
from bidadj.studies.periods import Accounted, Period


def in_brief(period: Period) -> Accounted:
    """Sellers who were paid just their costs would say nothing of who gains from a change.

    So the surpluses of a market that is paid as bid are those at nodal prices.
    """
    stretch = period.stretch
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
        has_open_prices=bool(is_open.any()),
        **under_its_design,
    )
    compared = competitive if settlement_of(market).pays_as_bid else own
    return Accounted(row, surpluses_of(market, compared))


def is_one_exchange(timeline: Timeline) -> bool:
    """Say whether an order book and a fixed load on one bus, at one price, are all there is."""
    spec, profile = timeline.spec, timeline.profile
    has_more = spec.generators or spec.events or spec.demand or spec.network.case or spec.contracts
    has_more_demand = spec.market.elasticity or spec.market.lost_load
    drives_units = profile and any(each.kind in QUANTITIES for each in profile.meanings)
    is_one_bus = timeline.book is not None and len(timeline.buses) == 1
    has_one_price = SETTLEMENTS[spec.market.settlement].has_a_market_price
    return is_one_bus and has_one_price and not (has_more or has_more_demand or drives_units)


def in_merit_order(period: Period) -> Accounted:
    """Clear one exchange's period straight from its rows, unless it is an unusual one."""
    timeline, load = period.timeline, load_of(period)
    assert timeline.book is not None
    book = timeline.book.book
    rows = book.offers_of(timeline.row_of(period.position))
    found = clear_in_merit_order(book.is_sell[rows], book.quantity[rows], book.price[rows], load)
    if found is None or not found.served:
        return in_brief(period)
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
    return Accounted(row, _surpluses_of_an_exchange(timeline.book, rows, found, load))


def _surpluses_of_an_exchange(
    offers: BookOffers, rows: slice, found: Cleared, load: float
) -> Vector:
    """Each offer that trades gains the difference between its own price and the market's."""
    book, count = offers.book, len(offers.units)
    is_sell, sizes, prices = book.is_sell[rows], book.quantity[rows], book.price[rows]
    bought, margins = sizes * ~is_sell, found.price - prices
    totals = {
        "consumer_payment": found.price * found.served,
        "consumer_surplus": -bought.dot(np.minimum(margins, 0)) - found.price * load,
        "fixed_load": load,
        "curve_area": bought.dot(prices),
    }
    (cheap_enough,) = (is_sell & (margins >= 0)).nonzero()
    units = offers.unit_of.take(book.bidder[rows].take(cheap_enough))
    sizes, margins = sizes.take(cheap_enough), margins.take(cheap_enough)

    def by_unit(values: Vector) -> Any:
        return np.bincount(units, values, count)

    output = shared_evenly(found.served, by_unit(sizes * (margins > 0)), by_unit(sizes))
    return as_surpluses(totals, by_unit(sizes * margins), output)


def load_of(period: Period) -> float:
    return float(period.timeline.loads(period.position).sum())
