"""Checking whether offers are a Nash equilibrium of a scenario's market."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from bidadj.analysis.accounts import difference
from bidadj.analysis.verdicts.conditions import (
    departures,
    has_open_prices,
    idle_generators,
    lone_buses,
)
from bidadj.auction.auction import Auction
from bidadj.equilibria.check import TOLERANCE, Equilibrium, examine
from bidadj.errors import InfeasibleError, InputError
from bidadj.model.arrays import Indices
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.model.system import System
from bidadj.model.tolerances import ON_LIMIT
from bidadj.report.text.parts import NOTEBOOK_ROWS, Part
from bidadj.responses.firm import TIME_LIMIT, Responder
from bidadj.scenario.checks.links import refuse_links
from bidadj.scenario.market_rules import require_minimums
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.timeline.solving import solved
from bidadj.scenario.unused_keys import OF_THE_GAME, noting_unused
from bidadj.studies.check.given_offers import Bids, Numbers, given_offers, held_offers
from bidadj.studies.check.record import (
    EquilibriumSummary,
    Existence,
    FirmResponse,
    ResponseSummary,
    Uniqueness,
)
from bidadj.studies.check.words import describe_equilibrium
from bidadj.studies.loading import ScenarioLike, loaded
from bidadj.studies.periods import Progress
from bidadj.studies.results import Shown
from bidadj.studies.run.preparation import engine_of
from bidadj.studies.run.results import RunResults
from bidadj.studies.study import require_time
from bidadj.summary.documents import to_document
from bidadj.words import named

if TYPE_CHECKING:
    import pandas as pd

UNUSED_KEYS = (*OF_THE_GAME, "firms_before", "sweep")


class EquilibriumResults(Shown):
    """`summary` as `bidadj check-equilibrium --json` prints it, the two verdicts, and tables."""

    def __init__(self, found: EquilibriumSummary) -> None:
        self._found = found
        self.summary: dict[str, Any] = to_document(found)
        self.efficient, self.nash = found.efficient, found.nash

    def _parts(self) -> list[Part]:
        return describe_equilibrium(self._found, NOTEBOOK_ROWS)

    def __repr__(self) -> str:
        return f"<EquilibriumResults efficient={self.efficient} nash={self.nash}>"

    @property
    def generators(self) -> pd.DataFrame:
        return by_name_frame(self.summary["generators"], "generator")

    @property
    def firms(self) -> pd.DataFrame:
        return by_name_frame(self.summary["firms"], "firm")


def by_name_frame(records: dict[str, dict[str, Any]], kind: str) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame.from_dict(records, orient="index").rename_axis(kind)


def check_equilibrium(
    scenario: ScenarioLike,
    bids: Bids | None = None,
    *,
    slopes: Numbers | None = None,
    capacities: Numbers | None = None,
    time_limit: float = TIME_LIMIT,
    tolerance: float = TOLERANCE,
    progress: Progress | None = None,
) -> EquilibriumResults:
    """Find each firm's best response to a profile of offers.

    `bids` is "prices" (the default), "marginal-costs", a bid for each generator, or a run whose
    last offers to take. A bid within the fraction `tolerance` of a tie counts as tied. The market
    is that of iteration 1, or of the run's last iteration.
    """
    found = check_offers(
        loaded(scenario), bids, slopes, capacities, tolerance, time_limit, progress
    )
    return EquilibriumResults(found)


def check_offers(
    scenario: Scenario,
    bids: Bids | None,
    slopes: Numbers | None,
    capacities: Numbers | None,
    tolerance: float,
    time_limit: float,
    progress: Progress | None,
) -> EquilibriumSummary:
    refuse_links(scenario.spec, "check-equilibrium")
    require_time(time_limit)
    if not 0 <= tolerance < 1:
        raise InputError(
            f"the tolerance is {tolerance}. Give a fraction of a bid, from 0 to under 1."
        )
    iteration = bids.summary["iterations"] if isinstance(bids, RunResults) else 1
    stretch = solved(scenario.timeline, scenario.timeline.position_at(iteration))
    require_minimums(market := stretch.market)
    notes = list(noting_unused(scenario, "check-equilibrium", UNUSED_KEYS).notes)
    is_claimed = bool(scenario.spec.equilibrium and scenario.spec.equilibrium.claimed)
    is_given = any(each is not None for each in (bids, slopes, capacities))
    players = [each for each in scenario.strategies if not each.ignores_format]
    if players and (is_given or not is_claimed):
        notes.append(_note_on_strategies(market, isinstance(bids, RunResults)))
    if len(scenario.timeline) > 1:
        notes.append(f"the market changes during a run; this is that of iteration {iteration:,}")
    offers, at_cost = held_offers(stretch, scenario.strategies)
    if is_given or not is_claimed:
        given = given_offers(stretch, bids, slopes, capacities, notes, at_cost)
        offers = np.where(at_cost, offers, given)
    if names := market.book.names_where(at_cost):
        notes.append(f"true costs are offered by {named('generator', names)}, who are not checked")
    firms = {name: market.book.indices(units) for name, units in scenario.firms.items()}
    firms = {name: units for name, units in firms.items() if not at_cost[units].all()}
    if not firms:
        raise InputError("every generator plays true_cost, so there is no one to check. Free one.")
    responder = Responder(Auction(market, engine_of(scenario, [market])), time_limit)
    try:
        responder.auction.hold(offers)
    except InfeasibleError:
        raise InfeasibleError(
            "these capacities cannot meet the fixed load. Offer more, or set market.lost_load."
        ) from None
    found = examine(responder, offers, [*firms.values()], tolerance, progress or (lambda *_: None))
    generators = {}
    for position, (firm, units) in enumerate(firms.items()):
        for at, n in enumerate(units):
            generators[int(n)] = _describe(found, market.system, offers, firm, position, units, at)
    lone, idle = lone_buses(market), idle_generators(market, stretch.optimum)
    return EquilibriumSummary(
        name=scenario.name,
        efficient=found.efficient,
        nash=found.nash,
        distance=found.distance,
        distance_is_exact=not has_open_prices(market, stretch.optimum),
        tolerance=tolerance,
        offers=market.rules.offers,
        generators={
            name: generators[n] for n, name in enumerate(scenario.bidders) if n in generators
        },
        firms={
            name: _describe_firm(found, at, scenario.firms[name]) for at, name in enumerate(firms)
        },
        existence=Existence(not lone, lone),
        uniqueness=Uniqueness(not idle, idle),
        departures=departures(market),
        notes=notes,
        claimed=is_claimed,
    )


def _note_on_strategies(market: Market, is_of_a_run: bool) -> str:
    what = market.rules.format.noun
    note = f"the check is of these {what} alone, so the scenario's strategies play no part in it"
    return note if is_of_a_run else f"{note}; --run DIR checks the {what} that they led to"


def _describe(
    found: Equilibrium,
    system: System,
    offers: Offers,
    firm: str,
    position: int,
    units: Indices,
    at: int,
) -> ResponseSummary:
    """Describe the unit numbered `at` among the `units` of the firm at this position."""
    response, n, least = found.responses[position], units[at], system.minimum[units].sum()
    pivotal, quantity = math.isinf(response.payoff), float(response.allocation[at])
    is_on_minimums = 0 < response.allocation.sum() <= least + ON_LIMIT * system.power_unit
    return ResponseSummary(
        bid=float(offers[BID, n]),
        allocation=float(found.dispatch[n]),
        payoff=float(found.payoff[n]),
        best_bid=float(response.offers[BID, at]),
        best_allocation=quantity,
        best_payoff=float(response.payoffs[at]),
        gain=difference(float(response.payoffs[at]), float(found.payoff[n])),
        would_deviate=bool(found.tempted[position]),
        pivotal=pivotal,
        pivotal_quantity=quantity if pivotal else 0.0,
        must_run=pivotal and bool(is_on_minimums),
        slope=float(offers[SLOPE, n]),
        capacity=float(offers[CAPACITY, n]),
        best_slope=float(response.offers[SLOPE, at]),
        best_capacity=float(response.offers[CAPACITY, at]),
        firm=firm,
        exact=response.exact,
    )


def _describe_firm(found: Equilibrium, position: int, units: list[str]) -> FirmResponse:
    response, gain = found.responses[position], float(found.gains[position])
    return FirmResponse(
        units=units,
        payoff=float(found.firm_payoffs[position]),
        best_payoff=response.payoff,
        upper_bound=response.upper_bound,
        gain=gain,
        would_deviate=bool(found.tempted[position]),
        pivotal=math.isinf(response.payoff),
        exact=response.exact,
    )
