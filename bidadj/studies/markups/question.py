"""What a study of markups needs of its scenario, and what it says of that."""

import numpy as np

from bidadj.auction.settlements.registry import settlement_of
from bidadj.auction.settlements.settlement import Needs
from bidadj.errors import InputError
from bidadj.model.arrays import Indices
from bidadj.scenario.firms import no_such_firm
from bidadj.scenario.scenario import Scenario
from bidadj.words import counted

AS_THEY_WERE = "markups takes the book's offers as they were made"


def check_markups(scenario: Scenario, firms: tuple[str, ...]) -> None:
    timeline = scenario.timeline
    if not timeline.book:
        raise InputError(
            "markups compares real offers with true costs, and the scenario has no order_book. Add "
            "one; or for what firms could do, use market-power."
        )
    if not timeline.book_costs:
        raise InputError(
            f"{timeline.book.book.periods.file_name} gives no true costs. Give it a column of "
            "cost, or name a table of each unit's under order_book.costs."
        )
    if fault := timeline.book.book.lacking_cost:
        raise InputError(fault)
    for name in firms:
        if not scenario.units_of_firms.get(name):
            raise InputError(no_such_firm(name, scenario.units_of_firms))
    _require_one_price_at_each_bus(scenario)
    _require_unchanged_offers(scenario)


def _require_one_price_at_each_bus(scenario: Scenario) -> None:
    for market in scenario.timeline.each_epochs_first:
        settlement = settlement_of(market)
        has_redispatch = Needs.ZONAL_SALE in settlement.needs and market.can_be_congested
        if has_redispatch or not settlement.has_a_market_price:
            raise InputError(
                "markups compares each bus's price with its competitive one, which "
                f"{settlement.name} settlement does not pay. Set market.settlement to nodal; a "
                "market of zones is then a bus for each, with lines for their limits."
            )
        if market.design.mitigation:
            raise InputError(f"{AS_THEY_WERE}, after any screen. Set market.mitigation to null.")


def _require_unchanged_offers(scenario: Scenario) -> None:
    timeline = scenario.timeline
    assert timeline.book is not None
    meanings = timeline.profile.meanings if timeline.profile else []
    for each in meanings:
        if each.kind == "cost_scale" and each.name in timeline.book.units:
            raise InputError(
                f"{AS_THEY_WERE}, but the profile scales those of {each.name}. Map that column to "
                "ignore. To move its cost, give it a fuel under order_book.costs."
            )
    units = timeline.epochs[0].market.units
    for unit in np.flatnonzero(units.emissions[: len(timeline.book.units)])[:1].tolist():
        raise InputError(
            f"{AS_THEY_WERE}, but emissions under generators would add carbon to those of "
            f"{units.names[unit]}. Give its emissions under order_book.costs, or remove them."
        )


def firms_examined(scenario: Scenario, firms: tuple[str, ...]) -> Indices:
    """Return those that are named; or else each that has an offer in the book under its name."""
    book, units = scenario.timeline.book, scenario.timeline.epochs[0].market.units
    assert book is not None
    of_the_book = book.units.keys() - book.whose.unnamed
    wanted = set(firms) or {
        firm for firm, own in scenario.units_of_firms.items() if of_the_book.intersection(own)
    }
    return np.flatnonzero([firm in wanted for firm in units.firms])


def notes_on_markups(scenario: Scenario) -> list[str]:
    book, notes = scenario.timeline.book, []
    assert book is not None
    orders, cap = book.book.orders, scenario.timeline.rules.price_cap
    if book.buys.any():
        notes.append("a seller's own purchases count in its profit, at what it bid for them")
    if book.whose.unnamed & book.units.keys():
        notes.append(
            "offers that name no unit or firm count as one seller's, with no best response"
        )
    if others := len(scenario.generators) - len(book.units):
        notes.append(f"{counted(others, 'generator')} outside the book offered true costs")
    if above := np.count_nonzero(orders.is_sell & (orders.price > cap)):
        notes.append(
            f"{counted(int(above), 'offer')} above market.price_cap stay as they were made, so "
            "a best profit may be what such an offer did earn"
        )
    return notes
