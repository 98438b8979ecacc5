"""A result's market, made again from its scenario, and cleared at the offers that it ended with."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from bidadj.auction.auction import Auction
from bidadj.clearing.engines.choice import choose_engine
from bidadj.clearing.optimum.optimum import Optimum, solve_problem
from bidadj.errors import BidadjError
from bidadj.model.costs import Costs
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, SLOPE
from bidadj.model.problem import Problem
from bidadj.scenario.resolving import resolve
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.timeline.solving import solved
from bidadj.storage.stored import Stored
from bidadj.summary.run import RunSummary


@dataclass(frozen=True, eq=False)
class ClearedAgain:
    scenario: Scenario
    market: Market
    problem: Problem  # whose costs are the offers
    optimum: Optimum


@lru_cache(maxsize=2)
def cleared_again(stored: Stored) -> ClearedAgain | None:
    """A run's last offers, after any mitigation; or an optimum's true costs.

    It is None if that cannot be done, as after the bids have diverged.
    """
    summary = stored.summary
    try:
        scenario = resolve(stored.scenario.without_players())
        timeline, is_a_run = scenario.timeline, isinstance(summary, RunSummary)
        stretch = solved(timeline, timeline.position_at(summary.iterations) if is_a_run else 0)
        own = summary.optimum if is_a_run else summary
        if (scenario.generators, timeline.buses) != (tuple(own.dispatch), tuple(own.prices)):
            return None
        if not is_a_run:
            return ClearedAgain(scenario, stretch.market, stretch.market.problem, stretch.optimum)
        market = stretch.market
        return ClearedAgain(
            scenario, market, problem := _as_offered(market, summary), solve_problem(problem)
        )
    except BidadjError:
        return None


def _as_offered(market: Market, summary: RunSummary) -> Problem:
    final = summary.final
    bids = [step.price for steps in final.steps.values() for step in steps]
    offers = market.flat_offers(np.array(bids or [*final.bids.values()]))
    for number, chosen in ((SLOPE, final.slopes), (CAPACITY, final.capacities)):
        if chosen:
            offers[number, : len(chosen)] = np.nan_to_num(
                [*chosen.values()], nan=np.inf, posinf=np.inf
            )
    if market.design.mitigation:
        engine = choose_engine("auto", [market.system], offers[SLOPE].any())
        offers = Auction(market, engine).hold(offers).standing[:, : offers.shape[1]].copy()
    system = replace(market.system, maximum=offers[CAPACITY])
    return Problem(system, Costs.of_offers(offers[BID], offers[SLOPE]))
