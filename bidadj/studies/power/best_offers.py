"""A firm's best offers as a scenario, which `run` plays to the same profit."""

import numpy as np

from bidadj.auction.settlements.registry import settlement_of
from bidadj.model.offers import BID, SLOPE
from bidadj.scenario.scenario import Scenario, as_yaml
from bidadj.studies.power.monitor import Monitor
from bidadj.studies.power.record import FirmPower
from bidadj.studies.replays import add_fringe, first_market_alone, fixed_strategy

BEST_OFFERS = "best_offers.yaml"
NUDGE_COSTS = 1e-3  # of the firm's revenue, at most
HEADING = "# One firm's best offers, against the others' true costs.\n"
WITH_SLOPES = (
    "# Each asks the best bid at the best output, with a slight slope that settles a tie.\n"
)


def best_offers_scenario(
    scenario: Scenario, monitor: Monitor, firm: str, power: FirmPower
) -> bytes:
    """Write the scenario, which stands beside the studied one's saved files."""
    units = monitor.market.book.indices(power.units)
    rivals = monitor.rivals_of(units)
    market = rivals.market
    bids, allocation = (np.array([*each.values()]) for each in (power.bids, power.allocation))
    # Only nodal prices can settle a slope, and a slope may fail a screen.
    is_sloping = settlement_of(market).pays_nodal_prices and not market.design.mitigation
    offers, profit = rivals.with_ties_won(units, bids, allocation), power.best_profit
    if monitor.may_withhold:
        offered = np.minimum([*power.capacities.values()], market.system.capacity[units])
        is_sloping, offers = False, rivals.with_capacities(units, bids, offered)
    elif not is_sloping:
        offers, profit = rivals.with_flat_offers(units, bids, allocation)
    offers[BID] = np.maximum(market.rules.price_floor, offers[BID])

    data = first_market_alone(scenario, "best offers")
    data["market"].pop("price_cap", None)  # it bounds only this firm
    data["market"] |= {"ties": "listed", "settlement": market.rules.settlement}
    if not market.book.has_steps:
        data["market"].pop("steps", None)
        data["market"]["offers"] = "free" if is_sloping else market.rules.offers
    numbers = (BID, SLOPE) if is_sloping else market.rules.format.chosen
    data["strategies"] = [fixed_strategy(market.book, offers, units, numbers)]
    add_fringe(data, market, units)
    revenue = abs(np.nan_to_num([*power.prices.values()]) @ allocation)
    within = NUDGE_COSTS * float(revenue + market.money_unit)
    data["expect"] = {f"accounts.firms.{firm}": {"equals": profit, "within": within}}
    return (HEADING + WITH_SLOPES * is_sloping).encode() + as_yaml(data)
