"""From a scenario to a game that is known to be playable."""

import numpy as np

from bidadj.auction.settlements.registry import settlement_of
from bidadj.clearing.engines.choice import choose_engine
from bidadj.clearing.engines.engine import Engine
from bidadj.game.rule.rules import rule_of
from bidadj.game.rule.stepsizes import Stepsize
from bidadj.game.setup import Game, needs_slopes
from bidadj.game.streams import Streams
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices
from bidadj.model.market import Market
from bidadj.model.offers import Offers
from bidadj.scenario.checks.names import split_names
from bidadj.scenario.market_rules import require_minimums
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.schema.grid import GeneratorSpec
from bidadj.studies.periods import Progress
from bidadj.studies.run.stretches import stretches_of


def prepare(scenario: Scenario, progress: Progress | None = None) -> Game:
    """Solve every stretch's optimum, so that an infeasible one is found before play begins."""
    spec, timeline = scenario.spec, scenario.timeline
    stretches = stretches_of(timeline)
    stretches.solve_all(progress)
    after_events = [stretches[timeline.position_at(epoch.start)] for epoch in timeline.epochs]
    for stretch in after_events:
        require_minimums(stretch.market)
    return Game(
        stretches=stretches,
        starts=timeline.starts,
        engine=engine_of(scenario, [each.market for each in after_events]),
        has_prices=spec.output.prices or not settlement_of(timeline.opening).pays_as_bid,
        ties=scenario.ties,
        seed=spec.seed,
        initial_offers=_initial_offers(scenario, after_events),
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
    systems = [market.system for market in markets]
    return choose_engine(
        scenario.engine, systems, needs_slopes(markets[0].rules, scenario.strategies)
    )


def _entries(scenario: Scenario) -> list[tuple[GeneratorSpec, Indices]]:
    """Return each generator that has settings of its own, with its columns."""
    columns = scenario.timeline.opening_in_steps.book.columns_of
    entries = []
    for entry in scenario.spec.generators:
        if entry.initial_bid is not None or entry.stepsize:
            parts = split_names(str(entry.name), scenario.spec.network.split)
            parts = scenario.timeline.in_every_period(parts)
            entries.append((entry, np.array([each for part in parts for each in columns[part]])))
    return entries


def _initial_offers(scenario: Scenario, stretches: list[Stretch]) -> Offers:
    """A generator that starts offline takes its default from the market that it first joins."""
    spec, opening = scenario.spec, stretches[0].market
    offers, is_waiting = np.zeros((3, opening.book.bidders)), np.ones_like(opening.book.online)
    for stretch in stretches:
        if (joining := is_waiting & stretch.market.book.online).any():
            random = Streams(spec.seed, "initial bid", scenario.bidders)
            columns = np.flatnonzero(joining)
            offers[:, columns] = spec.initial_bids.offers(stretch, random)[:, columns]
            is_waiting &= ~joining
    for entry, parts in _entries(scenario):
        if entry.initial_bid is not None:
            rule_of(opening).start_from(offers, parts, entry.initial_bid)
    return opening.in_format(np.nan_to_num(offers, posinf=np.inf))


def _stepsizes(scenario: Scenario) -> list[tuple[Stepsize, Indices]]:
    own = [(entry.stepsize, parts) for entry, parts in _entries(scenario) if entry.stepsize]
    shares = np.ones(len(scenario.bidders), dtype=bool)
    for _, parts in own:
        shares[parts] = False
    if not shares.any():
        return own
    return [*own, (scenario.spec.stepsize, np.flatnonzero(shares))]
