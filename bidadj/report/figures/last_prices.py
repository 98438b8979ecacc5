"""The nodal prices and the congested lines at a run's last offers."""

from dataclasses import dataclass, replace

import numpy as np

from bidadj.clearing.optimum.optimum import solve_optimum
from bidadj.errors import BidadjError
from bidadj.model.arrays import by_name, names_where
from bidadj.model.costs import Costs
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, SLOPE
from bidadj.scenario.scenario import resolve
from bidadj.scenario.timeline.solving import solved
from bidadj.storage.stored import Stored
from bidadj.summary.run import RunSummary


@dataclass(frozen=True)
class NetworkPrices:
    prices: dict[str, float]
    congested: list[str]
    are_played: bool  # or else they are the optimum's


def last_prices(stored: Stored) -> NetworkPrices:
    """The optimum's, if the offers cannot be cleared again, as after they have diverged."""
    summary: RunSummary = stored.summary
    try:
        timeline = resolve(stored.scenario.without_players()).timeline
        market = solved(timeline, timeline.position_at(summary.iterations)).market
        is_the_same = list(market.system.generators) == list(summary.final.bids)
        if is_the_same and list(timeline.buses) == list(summary.optimum.prices):
            cleared, network = solve_optimum(_as_offered(market, summary)), market.system.network
            congested = names_where(network.lines, cleared.congested)
            return NetworkPrices(by_name(network.buses, cleared.prices), congested, True)
    except BidadjError:
        pass
    return NetworkPrices(summary.optimum.prices, summary.optimum.congested, False)


def _as_offered(market: Market, summary: RunSummary) -> Market:
    """The market whose true costs are the last offers."""
    final = summary.final
    offers = market.system.offers(np.array([*final.bids.values()]))
    for number, chosen in ((SLOPE, final.slopes), (CAPACITY, final.capacities)):
        if chosen:
            offers[number] = np.nan_to_num([*chosen.values()], nan=np.inf, posinf=np.inf)
    system = replace(market.system, maximum=offers[CAPACITY])
    return replace(market, system=system, costs=Costs.of_offers(offers[BID], offers[SLOPE]))
