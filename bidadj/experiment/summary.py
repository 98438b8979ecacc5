"""A run's summary, from its record."""

from collections.abc import Iterable
from functools import cache, lru_cache
from importlib.metadata import version
from platform import python_version

import numpy as np

from bidadj.analysis.accounts import at_the_optimum, late_accounts
from bidadj.analysis.convergence import measure_run, measure_stretch
from bidadj.analysis.incentives import add_up
from bidadj.analysis.record import Record
from bidadj.analysis.theory import audit
from bidadj.game.learners import Learner
from bidadj.game.setup import seeks_nash
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Mask, by_name, names_where
from bidadj.model.market import System
from bidadj.model.offers import CAPACITY, PLURALS, SLOPE
from bidadj.scenario.scenario import Scenario
from bidadj.summary.documents import Document, outline
from bidadj.summary.optimum import OptimumSummary
from bidadj.summary.run import (
    GAP_LEVELS,
    Coalition,
    Convergence,
    Ending,
    Final,
    Incentive,
    NetworkSummary,
    OpfSummary,
    RunSummary,
    StretchSummary,
)
from bidadj.version import __version__

Names = tuple[str, ...]
LIBRARIES = ("numpy", "scipy", "cvxpy", "clarabel", "highspy", "numba")


@cache
def versions() -> dict[str, str]:
    return {"bidadj": __version__, "python": python_version()} | {
        name: version(name) for name in LIBRARIES
    }


def summarise(
    scenario: Scenario,
    record: Record,
    stop_reason: str,
    incentives: dict[str, Incentive],
    notes: list[str],
    with_stretches: bool,
    end: tuple[Convergence, Ending] | None,
) -> RunSummary:
    game, table, stretch = record.game, record.latest.table, record.latest.stretch
    names, gap = game.generators, float(table.gap[-1])
    rules, offers = stretch.market.rules, record.latest.offers(-1)
    convergence, ending = end or (measure_run(record), None)
    return RunSummary(
        name=scenario.name,
        seed=game.seed,
        model=stretch.market.system.network.model,
        engine=game.engine.name,
        handed_to_highs=record.handed_over,
        ties=game.ties,
        settlement=rules.settlement,
        offers=rules.offers,
        versions=versions(),
        iterations=record.iterations,
        stop_reason=stop_reason,
        table_format=scenario.spec.output.format,
        optimum=describe_optimum(stretch),
        final=Final(
            bids=by_name(names, table.bids[-1]),
            allocation=by_name(names, table.allocation[-1]),
            desired=by_name(names, table.desired[-1]),
            distance=float(table.distance[-1]),
            gap=gap,
            relative_gap=gap / stretch.gap_scale,
            slopes=by_name(names, offers[SLOPE]) if SLOPE in rules.chosen else {},
            capacities=by_name(names, offers[CAPACITY]) if CAPACITY in rules.chosen else {},
        ),
        convergence=convergence,
        ending=ending,
        accounts=late_accounts(stretch, record.late_means.late(), scenario.firms),
        theory=audit(record),
        incentives=incentives,
        coalitions=[add_up(each.generators, incentives) for each in game.strategies if incentives],
        stretches=_describe_stretches(record) if with_stretches and len(game.stretches) > 1 else [],
        unserved_draws=record.unserved_draws if game.load_noise else None,
        network=_describe_network(stretch.market.system),
        notes=notes,
    )


def describe_optimum(stretch: Stretch) -> OptimumSummary:
    system, optimum = stretch.market.system, stretch.optimum
    generators, buses, lines = system.generators, system.network.buses, system.network.lines
    is_open = (optimum.lowest_prices < optimum.highest_prices) & ~np.isnan(optimum.prices)
    return OptimumSummary(
        cost=optimum.cost,
        dispatch=by_name(generators, optimum.dispatch),
        tied=names_where(generators, optimum.tied),
        bids=by_name(generators, optimum.bids),
        lowest_bids=by_name(generators, optimum.lowest_bids),
        highest_bids=by_name(generators, optimum.highest_bids),
        prices=by_name(buses, optimum.prices),
        prices_unique=not is_open.any(),
        lowest_prices=by_name(buses, optimum.lowest_prices),
        highest_prices=by_name(buses, optimum.highest_prices),
        flows=by_name(lines, optimum.flows),
        congested=names_where(lines, optimum.congested),
        demand=_by_bus(stretch, ~stretch.market.demand.is_lost_load, -1),
        shed=_by_bus(stretch, stretch.market.demand.is_lost_load, 1),
    )


def _by_bus(stretch: Stretch, offers: Mask, sign: int) -> dict[str, float]:
    """The optimal output of some of the demand's offers; nothing if there are none."""
    names, buses = stretch.market.system.network.buses, stretch.market.demand.buses[offers]
    totals = np.bincount(buses, sign * stretch.optimum.demand_output[offers], len(names))
    return by_name(names, totals.astype(float)) if buses.size else {}


def summarise_opf(scenario: Scenario, stretch: Stretch) -> OpfSummary:
    settlement = stretch.market.rules.settlement
    accounts = late_accounts(stretch, at_the_optimum(stretch, settlement), scenario.firms)
    return OpfSummary(**vars(describe_optimum(stretch)), settlement=settlement, accounts=accounts)


def _describe_stretches(record: Record) -> list[StretchSummary]:
    described = []
    for position, stretch in enumerate(record.stretches):
        end = min(record.iterations, record.game.last_iteration_of(position))
        convergence = measure_stretch(record, stretch, end)
        described.append(
            StretchSummary(
                **vars(convergence),
                start=stretch.start,
                end=end,
                optimum=describe_optimum(stretch),
                distance=record.distances.at(end),
                relative_gap=record.gaps.at(end) / stretch.gap_scale,
                settled_after=convergence.settled_at and convergence.settled_at - stretch.start,
            )
        )
    return described


def _describe_network(system: System) -> NetworkSummary:
    network, buses = system.network, system.network.buses
    ends = zip(network.lines, network.sources, network.targets, strict=True)
    lines = {name: [buses[source], buses[target]] for name, source, target in ends}
    return NetworkSummary(lines, system.locations)


@lru_cache(maxsize=16)
def _keys(kind: type, generators: Names, buses: Names, lines: Names, firms: Names) -> Document:
    names: dict[str, Iterable[str]] = {"generators": generators, "buses": buses, "lines": lines}
    names |= {"firms": firms, "gap levels": GAP_LEVELS, "versions": versions()}
    return outline(kind, names) or {}


def summary_keys(scenario: Scenario) -> Document:
    """The keys that this scenario's summary will have, known before it is played."""
    systems = [market.system for market in scenario.timeline.markets.values()]
    strategies, spec = scenario.strategies, scenario.spec
    is_present = {"demand": spec.demand or spec.market.elasticity, "shed": spec.market.lost_load}
    absent = [key for key, present in is_present.items() if not present]

    def keys(kind: type, system: System = systems[-1]) -> Document:
        network, firms = system.network, tuple(scenario.firms)
        found = dict(_keys(kind, system.generators, network.buses, network.lines, firms))
        if "optimum" in found:
            found["optimum"] = found["optimum"] | {key: {} for key in absent}
        return found

    whole = keys(RunSummary)
    del whole["network"], whole["expectations"]
    unchosen = [PLURALS[each] for each in (SLOPE, CAPACITY) if each not in spec.market.rules.chosen]
    whole["final"] = whole["final"] | {key: {} for key in unchosen}
    if not seeks_nash(spec.market.rules, strategies):
        whole["ending"] = None
    if not any(isinstance(strategy, Learner) for strategy in strategies):
        whole["learning"] = None
    whole["incentives"] = {
        name: keys(Incentive) if strategy.regret else keys(Incentive) | {"regret": None}
        for strategy in strategies
        for name in strategy.generators
    }
    whole["coalitions"] = {str(at): keys(Coalition) for at in range(len(strategies))}
    moving = systems if len(systems) > 1 else []
    whole["stretches"] = {str(at): keys(StretchSummary, each) for at, each in enumerate(moving)}
    return whole
