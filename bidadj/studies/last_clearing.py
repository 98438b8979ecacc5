"""The clearing that a result's figures draw. One that was not stored is made when it is read."""

import json
from dataclasses import replace
from functools import lru_cache

import numpy as np

from bidadj.auction.auction import Auction
from bidadj.clearing.engines.choice import choose_engine
from bidadj.clearing.optimum.optimum import Optimum, solve_problem
from bidadj.errors import InfeasibleError, InputError, SolverError
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import by_name, names_where
from bidadj.model.costs import Costs
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, SLOPE
from bidadj.model.problem import Problem
from bidadj.report.stored import Stored
from bidadj.scenario.resolving import markets_of
from bidadj.scenario.timeline.solving import solved
from bidadj.summary.clearing import CLEARING, ClearedOffers
from bidadj.summary.documents import from_document
from bidadj.summary.run import Final, RunSummary


def at_true_costs(stretch: Stretch) -> ClearedOffers:
    return _described(stretch.market, stretch.market.problem, stretch.optimum)


def at_the_last_offers(market: Market, final: Final) -> ClearedOffers:
    try:
        problem = _as_offered(market, final)
        return _described(market, problem, solve_problem(problem))
    except (InfeasibleError, SolverError) as error:  # as after the bids have diverged
        return ClearedOffers(why_not=str(error))


@lru_cache(maxsize=2)
def clearing_of(stored: Stored) -> ClearedOffers:
    """Return the clearing of a run's last iteration, or of an optimum's first period."""
    if stored.folder and (path := stored.folder / CLEARING).is_file():
        try:
            return from_document(ClearedOffers, json.loads(path.read_bytes()))
        except (ValueError, TypeError, AttributeError):
            raise InputError(f"{path} is damaged. Delete it, and it is made again.") from None
    try:
        return _completed(stored)
    except InputError as error:  # the other figures need no scenario.yaml
        return ClearedOffers(why_not=str(error))


def _completed(stored: Stored) -> ClearedOffers:
    summary, timeline = stored.summary, markets_of(stored.scenario)
    is_a_run = isinstance(summary, RunSummary)
    optimum = summary.optimum if is_a_run else summary
    names = timeline.opening.units.names, timeline.buses
    if names != (tuple(optimum.dispatch), tuple(optimum.prices)):
        raise InputError("scenario.yaml is not of this result's market. Put back the saved one.")
    if not is_a_run:
        return at_true_costs(solved(timeline, 0))
    last = solved(timeline, timeline.position_at(summary.iterations))
    return at_the_last_offers(last.market, summary.final)


def _as_offered(market: Market, final: Final) -> Problem:
    bids = [step.price for steps in final.steps.values() for step in steps]
    offers = market.flat_offers(np.array(bids or [*final.bids.values()]))
    for number, chosen in ((SLOPE, final.slopes), (CAPACITY, final.capacities)):
        values = np.array([*chosen.values()], dtype=float)
        offers[number, : len(chosen)] = np.where(np.isnan(values), np.inf, values)
    if not np.isfinite(offers[[BID, SLOPE]]).all():
        raise SolverError("the offers have diverged.")
    if market.design.mitigation:
        engine = choose_engine("auto", [market.system], offers[SLOPE].any())
        offers = Auction(market, engine).hold(offers).standing.copy()
    system = replace(market.system, maximum=offers[CAPACITY])
    return Problem(system, Costs.of_offers(offers[BID], offers[SLOPE]))


def _described(market: Market, problem: Problem, optimum: Optimum) -> ClearedOffers:
    system, costs, network = problem.system, problem.costs, market.network
    return ClearedOffers(
        firms=list(market.units.firms),
        firm=market.book.firm.tolist(),
        price=optimum.prices[system.buses].tolist(),
        output=optimum.dispatch.tolist(),
        minimum=system.reachable_minimum.tolist(),
        maximum=system.maximum.tolist(),
        quadratic=costs.quadratic.tolist(),
        segments=costs.counts.tolist(),
        slopes=costs.slopes.tolist(),
        kinks=costs.kinks.tolist(),
        sheds=system.sheds.tolist(),
        firm_load=float(system.loads.sum() - system.maximum[system.sheds].sum()),
        prices=by_name(network.buses, optimum.prices),
        congested=names_where(network.lines, optimum.congested),
    )
