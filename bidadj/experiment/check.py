"""Checking whether a bid profile is an efficient Nash equilibrium of a scenario's market."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bidadj.analysis.conditions import departures, has_open_prices, idle_generators, lone_buses
from bidadj.analysis.equilibrium import TOLERANCE, Equilibrium, examine
from bidadj.clearing.choice import choose_engine
from bidadj.errors import InputError
from bidadj.experiment.loading import ScenarioLike, loaded
from bidadj.experiment.outcome import Progress
from bidadj.experiment.preparation import require_minimums, solved
from bidadj.game.parameters import LARGEST
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Vector
from bidadj.model.market import System
from bidadj.model.tolerances import ON_LIMIT, ROUNDING, SAME_PRICE
from bidadj.scenario.scenario import Scenario
from bidadj.settlement.auction import Auction
from bidadj.storage.results import RunResults
from bidadj.summary.documents import from_document, to_document
from bidadj.summary.equilibrium import EquilibriumSummary, Existence, ResponseSummary, Uniqueness
from bidadj.summary.run import RunSummary
from bidadj.words import bid_range, counted, listed, named, shortened

if TYPE_CHECKING:
    import pandas as pd

Bids = str | Iterable[float | str] | Mapping[str, float] | RunResults


class EquilibriumResults:
    """`summary` as `bidadj check-equilibrium --json` prints it, the two verdicts, and a table."""

    def __init__(self, summary: dict[str, Any]) -> None:
        self.summary = summary
        self.efficient: bool = summary["efficient"]
        self.nash: bool = summary["nash"]

    def __repr__(self) -> str:
        return f"<EquilibriumResults efficient={self.efficient} nash={self.nash}>"

    @property
    def generators(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame.from_dict(self.summary["generators"], orient="index").rename_axis(
            "generator"
        )


def check_equilibrium(
    scenario: ScenarioLike,
    bids: Bids = "prices",
    *,
    tolerance: float = TOLERANCE,
    progress: Progress | None = None,
) -> EquilibriumResults:
    """Find each generator's exact best response to a bid profile.

    `bids` is "prices", "marginal-costs", a bid for each generator, or a run whose last bids to
    take. A bid within the fraction `tolerance` of a tie counts as tied. The market is that of
    iteration 1, or of the run's last iteration.
    """
    found = check_bids(loaded(scenario), bids, tolerance, progress)
    return EquilibriumResults(to_document(found))


def check_bids(
    scenario: Scenario, bids: Bids, tolerance: float, progress: Progress | None
) -> EquilibriumSummary:
    if not 0 <= tolerance < 1:
        raise InputError(
            f"the tolerance is {tolerance}. Give a fraction of a bid, from 0 to under 1."
        )
    iteration = bids.summary["iterations"] if isinstance(bids, RunResults) else 1
    start = max(start for start in scenario.timeline.markets if start <= iteration)
    stretch = solved(scenario.timeline, start)
    require_minimums(market := stretch.market)
    notes = list(scenario.notes)
    if scenario.spec.strategies:
        notes.append(
            "the check is of these bids alone, so the scenario's strategies play no part in it"
            + (
                ""
                if isinstance(bids, RunResults)
                else "; --run DIR checks the bids that they led to"
            )
        )
    if len(scenario.timeline.markets) > 1:
        notes.append(f"the market changes during a run; this is that of iteration {iteration:,}")
    profile = _profile(stretch, bids, notes)
    if any(len(units) > 1 for units in scenario.firms.values()):
        notes.append(
            "each generator is judged alone, so a firm may still gain by moving its units together"
        )
    auction = Auction(market, choose_engine(scenario.engine, [market.whole.system]))
    found = examine(auction, profile, tolerance, progress or (lambda *_: None))
    lone, idle = lone_buses(market), idle_generators(market, stretch.optimum)
    return EquilibriumSummary(
        name=scenario.name,
        efficient=found.efficient,
        nash=found.nash,
        distance=found.distance,
        distance_is_exact=not has_open_prices(market, stretch.optimum),
        tolerance=tolerance,
        generators={
            name: _describe(found, market.system, profile, n)
            for n, name in enumerate(scenario.generators)
        },
        existence=Existence(not lone, lone),
        uniqueness=Uniqueness(not idle, idle),
        departures=departures(market),
        notes=notes,
    )


def _describe(found: Equilibrium, system: System, bids: Vector, n: int) -> ResponseSummary:
    pivotal, quantity = math.isinf(found.best_payoff[n]), float(found.best_allocation[n])
    return ResponseSummary(
        bid=float(bids[n]),
        allocation=float(found.allocation[n]),
        payoff=float(found.payoff[n]),
        best_bid=float(found.best_bid[n]),
        best_allocation=quantity,
        best_payoff=float(found.best_payoff[n]),
        gain=float(found.best_payoff[n] - found.payoff[n]),
        would_deviate=bool(found.tempted[n]),
        pivotal=pivotal,
        pivotal_quantity=quantity if pivotal else 0.0,
        must_run=pivotal and bool(quantity <= system.minimum[n] + ON_LIMIT * system.power_unit),
    )


def _profile(stretch: Stretch, bids: Bids, notes: list[str]) -> Vector:
    system, optimum = stretch.market.system, stretch.optimum
    names, rules = system.generators, stretch.market.rules
    if isinstance(bids, str) and bids in ("prices", "marginal-costs"):
        prices = optimum.prices[system.buses]
        profile = (
            np.where(np.isnan(prices), optimum.bids, prices) if bids == "prices" else optimum.bids
        )
        allowed = rules.allowed(profile)
        if moved := system.names(np.abs(allowed - profile) > ROUNDING * stretch.market.price_unit):
            why = f"a bid must be {bid_range(rules.price_floor, rules.price_cap)}"
            notes.append(f"{why}, so the nearest such is bid by {named('generator', moved)}")
        return allowed
    if isinstance(bids, RunResults):
        run = from_document(RunSummary, bids.summary)
        if not math.isclose(run.optimum.cost, optimum.cost, rel_tol=SAME_PRICE):
            notes.append(
                "the run was played in a different market; "
                "its own is the scenario.yaml in its folder"
            )
        bids = run.final.bids
    if isinstance(bids, Mapping):
        if set(bids) != set(names):
            raise InputError(
                f"the bids are for {listed(bids)}, but the market has {listed(names)}. "
                "Use the same scenario."
            )
        bids = [bids[name] for name in names]
    given = bids.strip("[] ").split(",") if isinstance(bids, str) else list(bids)
    try:
        profile = np.array([float(bid) for bid in given])
    except (ValueError, TypeError):
        raise InputError(
            f"the bids are {shortened(bids)}. Give prices, marginal-costs, "
            "or numbers as in 3.8,1.2."
        ) from None
    if len(profile) != len(names):
        raise InputError(
            f"there are {counted(len(names), 'generator')}, but {counted(len(profile), 'bid')}. "
            f"Give one for each of {listed(names)}."
        )
    for name, bid in zip(names, profile, strict=True):
        if not rules.price_floor <= bid <= min(rules.price_cap, LARGEST):
            raise InputError(
                f"the bid of {name} is {bid:g}. A bid is a finite number, "
                f"and {bid_range(rules.price_floor, rules.price_cap)}."
            )
    return profile
