"""From a scenario to a game that is known to be playable."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from bidadj.clearing.choice import choose_engine
from bidadj.clearing.elasticity import with_elastic_loads
from bidadj.clearing.engine import Engine
from bidadj.clearing.optimum import solve_optimum
from bidadj.errors import InfeasibleError, InputError, SolverError
from bidadj.game.setup import Game
from bidadj.game.stepsizes import Stepsize
from bidadj.game.streams import Streams
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices
from bidadj.model.market import Market
from bidadj.model.offers import BID, Offers
from bidadj.scenario.name_checks import split_names
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.schema import GeneratorSpec
from bidadj.scenario.timeline import Timeline
from bidadj.words import from_iteration, named


def prepare(scenario: Scenario) -> Game:
    """Solve every stretch's optimum, so that an infeasible one is found before play begins."""
    spec, markets = scenario.spec, scenario.timeline.markets
    stretches = _stretches(scenario.timeline)
    for market in markets.values():
        require_minimums(market)
    return Game(
        stretches=stretches,
        engine=engine_of(scenario, [each.market for each in stretches]),
        has_prices=spec.output.prices or spec.market.settlement != "pay_as_bid",
        ties=scenario.ties,
        seed=spec.seed,
        initial_offers=_initial_offers(scenario, stretches),
        owners=scenario.owners,
        stepsizes=_stepsizes(scenario),
        disturbances=scenario.disturbances,
        strategies=scenario.strategies,
        load_noise=spec.load_noise,
        iterations=spec.stop.iterations,
        stop_bid_change=spec.stop.bid_change,
        stop_relative_gap=spec.stop.relative_gap,
        stop_greedy_steady=spec.stop.greedy_steady,
    )


def engine_of(scenario: Scenario, markets: list[Market]) -> type[Engine]:
    systems = [market.whole.system for market in markets]
    return choose_engine(scenario.engine, systems, not markets[0].rules.has_paper_rule)


@lru_cache(maxsize=16)
def _stretches(timeline: Timeline) -> list[Stretch]:
    """A long profile has more markets than `solve_optimum` remembers, so they are kept whole."""
    solved_markets: dict[Market, Stretch] = {}
    for start, market in timeline.markets.items():
        if market not in solved_markets:
            solved_markets[market] = solved(timeline, start)
    return [
        replace(solved_markets[market], start=start) for start, market in timeline.markets.items()
    ]


def solved(timeline: Timeline, start: int) -> Stretch:
    market = timeline.markets[start]
    try:
        if timeline.elasticity:
            market = with_elastic_loads(market, timeline.elasticity)
        return Stretch(start, market, solve_optimum(market))
    except (InfeasibleError, SolverError) as error:
        raise type(error)(from_iteration(start) + str(error)) from None


def require_minimums(market: Market) -> None:
    if names := market.system.names(np.isinf(market.system.minimum)):
        raise InputError(
            f"no lower limit is set for {named('generator', names)}, so the ISO's problem can be "
            f"unbounded. Set one, as in generators.{names[0]}.min=0, "
            "or network.generator_limits=false."
        )


def _entries(scenario: Scenario) -> list[tuple[GeneratorSpec, Indices]]:
    """Each generator that the scenario describes, with the positions of its parts."""
    index = {name: position for position, name in enumerate(scenario.generators)}
    split = scenario.spec.network.split
    return [
        (entry, np.array([index[name] for name in split_names(str(entry.name), split)]))
        for entry in scenario.spec.generators
        if entry.initial_bid is not None or entry.stepsize
    ]


def _initial_offers(scenario: Scenario, stretches: list[Stretch]) -> Offers:
    """A generator that starts offline takes its default from the market that it first joins."""
    spec, opening = scenario.spec, stretches[0].market
    offers, is_waiting = np.zeros((3, len(opening.online))), np.ones_like(opening.online)
    for stretch in stretches:
        if (joining := is_waiting & stretch.market.online).any():
            random = Streams(spec.seed, "initial bid", scenario.generators)
            offers[:, joining] = spec.initial_bids.offers(stretch, random)[:, joining]
            is_waiting &= ~joining
    for entry, parts in _entries(scenario):
        if entry.initial_bid is not None and opening.rules.has_paper_rule:
            offers[BID, parts] = entry.initial_bid
    return opening.in_format(np.nan_to_num(offers, posinf=np.inf))


def _stepsizes(scenario: Scenario) -> list[tuple[Stepsize, Indices]]:
    own = [(entry.stepsize, parts) for entry, parts in _entries(scenario) if entry.stepsize]
    shares = np.ones(len(scenario.generators), dtype=bool)
    for _, parts in own:
        shares[parts] = False
    if not shares.any():
        return own
    return [*own, (scenario.spec.stepsize, np.flatnonzero(shares))]
