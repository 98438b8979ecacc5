"""A run's summary: what `--json` prints and summary.json holds."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from functools import cache
from importlib.metadata import version
from platform import python_version
from typing import Any

from bidadj.analysis.convergence import Convergence, measure_convergence, measure_run
from bidadj.analysis.incentives import Incentive
from bidadj.analysis.record import Record
from bidadj.analysis.regret import Regret
from bidadj.analysis.theory import Theory, audit
from bidadj.clearing.optimum import Optimum
from bidadj.game.setup import Stretch
from bidadj.model.arrays import Vector, chosen
from bidadj.model.market import System
from bidadj.scenario.scenario import Scenario
from bidadj.storage.folder import FORMAT
from bidadj.version import __version__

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
) -> dict[str, Any]:
    game, table, stretch = record.game, record.latest.table, record.latest.stretch
    names, played = game.generators, game.stretches[: len(record.last_gaps)]
    ends = [*(each.start - 1 for each in played[1:]), record.iterations]
    return {
        "format": FORMAT,
        "name": scenario.name,
        "seed": game.seed,
        "model": stretch.market.system.network.model,
        "engine": game.engine.name,
        "versions": dict(versions()),
        "iterations": record.iterations,
        "stop_reason": stop_reason,
        "table_format": scenario.spec.output.format,
        "optimum": describe_optimum(stretch),
        "final": {
            "bids": by_name(names, table.bids[-1]),
            "allocation": by_name(names, table.allocation[-1]),
            "desired": by_name(names, table.desired[-1]),
            "distance": float(table.distance[-1]),
            "gap": float(table.gap[-1]),
            "relative_gap": _relative(float(table.gap[-1]), stretch.optimum),
        },
        "convergence": vars(measure_run(record.distances, stretch.start, record.iterations)),
        "theory": vars(audit(record)),
        "incentives": {name: asdict(incentive) for name, incentive in incentives.items()},
        "stretches": [
            _describe_stretch(record, each, end)
            for each, end in zip(played, ends, strict=True)
            if len(game.stretches) > 1
        ],
        "unserved_draws": record.unserved_draws if game.load_noise else None,
        "network": _describe_network(stretch.market.system),
        "notes": notes,
    }


def by_name(names: Sequence[str], values: Vector) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))


def describe_optimum(stretch: Stretch) -> dict[str, Any]:
    system, optimum = stretch.market.system, stretch.optimum
    return {
        "cost": optimum.cost,
        "dispatch": by_name(system.generators, optimum.dispatch),
        "bids": by_name(system.generators, optimum.bids),
        "lowest_bids": by_name(system.generators, optimum.lowest_bids),
        "highest_bids": by_name(system.generators, optimum.highest_bids),
        "prices": by_name(system.network.buses, optimum.prices),
        "flows": by_name(system.network.lines, optimum.flows),
        "congested": chosen(system.network.lines, optimum.congested),
    }


def _relative(gap: float, optimum: Optimum) -> float | None:
    return gap / abs(optimum.variable_cost) if optimum.variable_cost else None


def _describe_stretch(record: Record, stretch: Stretch, end: int) -> dict[str, Any]:
    convergence = measure_convergence(record.distances, stretch.start, end)
    return {
        "start": stretch.start,
        "end": end,
        "optimum": describe_optimum(stretch),
        "distance": float(record.distances.at(end)[0]),
        "relative_gap": _relative(record.last_gaps[stretch.start], stretch.optimum),
        **vars(convergence),
        "settled_after": convergence.settled_at and convergence.settled_at - stretch.start,
    }


def _describe_network(system: System) -> dict[str, Any]:
    network, buses = system.network, system.network.buses
    ends = zip(network.lines, network.sources, network.targets, strict=True)
    return {
        "lines": {name: [buses[source], buses[target]] for name, source, target in ends},
        "generators": system.locations,
    }


def outline(scenario: Scenario) -> dict[str, Any]:
    """The keys that this scenario's summary will have, known before it is played."""
    each_generator = dict.fromkeys(scenario.generators)

    def keys(names: str | type) -> dict[str, Any]:
        return dict.fromkeys(
            names.split() if isinstance(names, str) else [each.name for each in fields(names)]
        )

    def optimum(system: System) -> dict[str, Any]:
        return {
            **keys("cost congested"),
            **dict.fromkeys(("dispatch", "bids", "lowest_bids", "highest_bids"), each_generator),
            "prices": dict.fromkeys(system.network.buses),
            "flows": dict.fromkeys(system.network.lines),
        }

    optima = [optimum(market.system) for market in scenario.timeline.markets.values()]
    stretch = keys("start end distance relative_gap settled_after") | keys(Convergence)
    return {
        **keys("format name seed model engine iterations stop_reason"),
        **keys("table_format unserved_draws notes"),
        "versions": keys("bidadj python " + " ".join(LIBRARIES)),
        "optimum": optima[-1],
        "final": keys("distance gap relative_gap")
        | dict.fromkeys(("bids", "allocation", "desired"), each_generator),
        "convergence": keys(Convergence),
        "theory": keys(Theory),
        "incentives": {
            name: keys(Incentive) | {"regret": keys(Regret) if strategy.regret else None}
            for strategy in scenario.spec.strategies
            for name in strategy.generators
        },
        "stretches": {
            str(at): stretch | {"optimum": each}
            for at, each in enumerate(optima)
            if len(optima) > 1
        },
    }
