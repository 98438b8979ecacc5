"""A run's summary, from its record."""

from collections.abc import Iterable
from functools import lru_cache
from typing import get_args

import numpy as np

from bidadj.analysis.meters.record import Record
from bidadj.analysis.verdicts.convergence import measure_run
from bidadj.analysis.verdicts.incentives import add_up, units_in
from bidadj.analysis.verdicts.theory import audit
from bidadj.game.learning.learners import Learner
from bidadj.game.setup import has_only_bids, seeks_nash
from bidadj.model.arrays import by_name
from bidadj.model.network import Network
from bidadj.model.offers import NUMBERS
from bidadj.scenario.deriving import as_played
from bidadj.scenario.scenario import Scenario
from bidadj.studies.optimum_summary import describe_optimum, describe_steps
from bidadj.summary.documents import Document, outline
from bidadj.summary.heading import versions
from bidadj.summary.linked import StoreTotals
from bidadj.summary.run import (
    GAP_LEVELS,
    Coalition,
    Convergence,
    ConvergenceVerdict,
    Ending,
    Final,
    Incentive,
    NetworkSummary,
    RunSummary,
    StretchSummary,
)

Names = tuple[str, ...]


def summarise(
    scenario: Scenario,
    record: Record,
    stop_reason: str,
    incentives: dict[str, Incentive],
    notes: list[str],
    end: tuple[Convergence, Ending] | None,
) -> RunSummary:
    game, table, stretch = record.game, record.latest.table, record.latest.stretch
    names, book, gap = scenario.generators, stretch.market.book, float(table.gap[-1])
    rules, offers = stretch.market.rules, record.latest.offers(-1)
    convergence, ending = end or (measure_run(record), None)
    return RunSummary(
        name=scenario.name,
        seed=game.seed,
        model=stretch.market.network.model,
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
            bids=by_name(names, book.marginal_bids(table.bids[-1:], table.allocation[-1:])[0]),
            allocation=by_name(names, book.by_unit(table.allocation[-1])),
            desired=by_name(names, book.by_unit(table.desired[-1])),
            steps=describe_steps(stretch.market, table.bids[-1], table.allocation[-1]),
            distance=float(table.distance[-1]),
            gap=gap,
            relative_gap=gap / stretch.gap_scale,
            **rules.format.beyond_bids(offers, book.names),
        ),
        convergence=convergence,
        ending=ending,
        accounts=record.accounts(),
        theory=audit(record),
        incentives=incentives,
        coalitions=[
            add_up(units_in(each, book), incentives) for each in game.strategies if incentives
        ],
        stretches=[],
        unserved_draws=record.unserved_draws if game.load_noise else None,
        network=NetworkSummary.of(stretch.by_unit.market),
        notes=notes,
    )


@lru_cache(maxsize=16)
def _keys(
    kind: type, generators: Names, buses: Names, lines: Names, firms: Names, zones: Names
) -> Document:
    names: dict[str, Iterable[str]] = {"generators": generators, "buses": buses, "lines": lines}
    names |= {"firms": firms, "gap levels": GAP_LEVELS, "versions": versions()}
    names["zones"], names["verdicts"] = zones, get_args(ConvergenceVerdict)
    return outline(kind, names) or {}


def summary_keys(scenario: Scenario) -> Document:
    """The keys that this scenario's summary will have, known before it is played."""
    scenario = as_played(scenario)
    timeline = scenario.timeline
    networks = [epoch.market.network for epoch in timeline.epochs]
    strategies, spec = scenario.strategies, scenario.spec
    has_demand = timeline.opening.demand.is_curve.any() or spec.market.elasticity
    is_present = {"demand": has_demand, "shed": spec.market.lost_load}
    absent = [key for key, present in is_present.items() if not present]

    zones = timeline.design.zones.names if timeline.design.zones else ()

    def keys(kind: type, network: Network = networks[-1]) -> Document:
        firms = tuple(scenario.firms)
        found = dict(_keys(kind, scenario.generators, network.buses, network.lines, firms, zones))
        if "optimum" in found:
            found["optimum"] = found["optimum"] | {key: {} for key in absent}
        if not spec.market.mitigation:
            for key in found.keys() & {"accounts", "overall"}:
                found[key] = found[key] | {"mitigated": {}}
        return found

    whole = keys(RunSummary)
    del whole["network"], whole["expectations"]
    any_offers = np.zeros((len(NUMBERS), len(scenario.bidders)))
    chosen = spec.market.rules.format.beyond_bids(any_offers, scenario.bidders)
    whole["final"] = whole["final"] | {key: dict.fromkeys(each) for key, each in chosen.items()}
    if not has_only_bids(spec.market.rules, strategies):
        whole["closing"] = None
    has_learners = any(isinstance(strategy, Learner) for strategy in strategies)
    if not seeks_nash(spec.market.rules, strategies) and (has_learners or not strategies):
        whole["ending"] = None
    if not has_learners:
        whole["learning"] = None
    whole["incentives"] = {
        name: keys(Incentive) if strategy.regret else keys(Incentive) | {"regret": None}
        for strategy in strategies
        for name in units_in(strategy, timeline.opening_in_steps.book)
    }
    whole["coalitions"] = {str(at): keys(Coalition) for at in range(len(strategies))}
    whole["stretches"] = {}
    if spec.is_linked:
        stores = {str(each.name): keys(StoreTotals) for each in spec.stores}
        whole["window"] = whole["window"] | {"stores": stores}
        return whole
    del whole["window"]
    if len(timeline) == 1:
        whole["overall"] = None
    elif spec.output.stretches:
        by_epoch = [keys(StretchSummary, network) for network in networks]
        whole["stretches"] = {
            str(at): by_epoch[timeline.epoch_of(at)] for at in range(len(timeline))
        }
    return whole
