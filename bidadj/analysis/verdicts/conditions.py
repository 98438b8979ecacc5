"""The paper's assumptions about a market, and its conditions for existence and uniqueness."""

import numpy as np

from bidadj.auction.settlements.registry import settlement_of
from bidadj.clearing.optimum.optimum import Optimum
from bidadj.model.arrays import names_where
from bidadj.model.market import Market
from bidadj.words import listed, named

MOST_NAMED = 3  # generators in a reason


def lone_buses(market: Market) -> list[str]:
    """Existence needs every bus to have no generator or at least two."""
    counts = np.bincount(market.units.buses, market.units.online, len(market.loads))
    return names_where(market.network.buses, counts == 1)


def idle_generators(market: Market, optimum: Optimum) -> list[str]:
    """Uniqueness needs every generator to produce at the optimum."""
    is_idle = market.units.online & (market.book.by_unit(optimum.dispatch) <= 0)
    return names_where(market.units.names, is_idle)


def has_open_prices(market: Market, optimum: Optimum) -> bool:
    """Say whether a generator that can move has more than one right price."""
    system = market.system
    is_open = (optimum.lowest_prices < optimum.highest_prices)[system.buses]
    return bool((is_open & (system.minimum < system.maximum))[: market.book.bidders].any())


def other_rules(market: Market) -> list[str]:
    """Say how a market's rules and demand differ from the paper's."""
    rules, demand = market.rules, market.demand
    differences = (
        ("stores or ramps link the periods", market.links is not None),
        (f"{rules.offers} offers", not rules.format.is_price_only or market.book.has_steps),
        (f"{rules.settlement} settlement", not settlement_of(market).pays_as_bid),
        ("contracts", bool(market.design.contracts)),
        ("mitigation", market.design.mitigation is not None),
        ("a price cap", rules.price_cap < np.inf),
        ("a price floor other than 0", rules.price_floor != 0),
        ("demand curves", demand.is_curve.any()),
        ("lost load", demand.is_lost_load.any()),
    )
    return [what for what, differs in differences if differs]


def departures(market: Market) -> list[str]:
    """List how the market departs from the paper's quadratic costs, free limits and loads."""
    system, book, costs = market.system, market.book, market.costs
    by_generator = (
        ("no quadratic cost", costs.quadratic == 0),
        ("a negative c", costs.linear < 0),
        ("output limits", (system.minimum != 0) | np.isfinite(system.maximum)),
    )
    reasons = [
        f"{what} at {listed(names, MOST_NAMED)}"
        for what, mask in by_generator
        if (names := book.names_where(mask[: book.bidders] & book.online))
    ]
    reasons = other_rules(market) + reasons
    if offline := book.names_where(~book.online):
        reasons.append(f"{named('generator', offline)} offline")
    if negative := names_where(system.network.buses, system.loads < 0):
        reasons.append(f"a negative load at {named('bus', negative)}")
    return reasons
