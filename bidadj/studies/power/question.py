"""What a study of market power is asked, checked against its scenario."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from bidadj.analysis.market_power.monitor import least_true_cost
from bidadj.auction.settlements.registry import SETTLEMENTS, settlement_of
from bidadj.auction.settlements.settlement import Needs
from bidadj.errors import InputError
from bidadj.game.parameters import LARGEST
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices
from bidadj.model.formats import Steps
from bidadj.model.tolerances import ROUNDING
from bidadj.scenario.firms import no_such_firm
from bidadj.scenario.market_rules import require_minimums
from bidadj.scenario.resolving import resolve
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.timeline.timeline import note_on_rows_left
from bidadj.studies.check import require_time
from bidadj.words import named

DEFAULT_CAP = 10  # times the highest competitive price


@dataclass(frozen=True, eq=False)
class Question:
    firms: dict[str, Indices]
    wanted: list[str]  # those of one unit first, as they are quick
    cap: float  # in iteration 1
    is_cap_given: bool
    seconds: float  # for each firm of several units

    def cap_in(self, stretch: Stretch) -> float:
        """One that is not given follows each stretch's own prices, where those are high enough."""
        return self.cap if self.is_cap_given else _default_cap(stretch) or self.cap


def with_true_costs_allowed(scenario: Scenario) -> Scenario:
    """The rivals offer their true costs, so the floor is lowered to the least of those.

    At nodal prices a unit can reach no more with steps than with one bid, so each stays whole. But
    mitigation screens each step against its own cost, and redispatch pays each its own bid.
    """
    rules = scenario.spec.market
    if rules.offers == Steps.name and not (
        rules.mitigation or Needs.ZONAL_SALE in SETTLEMENTS[rules.settlement].needs
    ):
        keys: dict[str, object] = {"market.offers": "price", "market.steps": None}
        keys |= {"strategies": [], "stop.greedy_steady": None}
        changes = [(key, value, scenario.source.place) for key, value in keys.items()]
        scenario = resolve(scenario.source.changed(changes))
    market = scenario.timeline.opening
    require_minimums(market)
    floor, least = market.rules.price_floor, least_true_cost(market)
    if least >= floor:
        return scenario
    change = "market.price_floor", least, scenario.source.place
    changed = resolve(scenario.source.changed([change]))
    note = (
        f"some true costs are under the floor of {floor:g}, "
        f"so this study lowers market.price_floor to {least:g}"
    )
    return replace(changed, notes=(*changed.notes, note))


def ask(
    scenario: Scenario,
    stretch: Stretch,
    cap: float | None,
    firms: str | Iterable[str] | None,
    seconds: float,
) -> tuple[Question, list[str]]:
    """The question, and notes on it. The stretch is the first."""
    require_time(seconds)
    book, rules = stretch.market.book, stretch.market.rules
    units = {name: book.indices(each) for name, each in scenario.firms.items() if each}
    unnamed = scenario.timeline.book.unnamed if scenario.timeline.book else set()
    everyone = [name for name in units if name not in unnamed]
    wanted = list(dict.fromkeys([firms] if isinstance(firms, str) else firms or everyone))
    if not wanted:
        raise InputError(
            "the order book does not say whose its offers are. Give it a column of firm or unit, "
            "or map one to that under order_book.columns."
        )
    for name in wanted:
        if name not in units:
            raise InputError(no_such_firm(name, scenario.firms))
    if cap is None and rules.price_cap < math.inf:
        cap = rules.price_cap
    notes, first = _notes(scenario, stretch), _first_cap(stretch, cap)
    if cap is None:
        each = ", and likewise in each stretch" if len(scenario.timeline) > 1 else ""
        why = "ten times the highest competitive price"
        notes.append(f"no cap is given, so it is {first:.6g}: {why}{each}")
    if first < _highest_price(stretch):
        notes.append(
            f"the cap is under the competitive price of {_highest_price(stretch):.6g}; a firm that "
            "would lose by bidding within it keeps to its true costs"
        )
    wanted.sort(key=lambda name: len(units[name]))
    return Question(units, wanted, first, cap is not None, seconds), notes


def _highest_price(stretch: Stretch) -> float:
    return float(np.nan_to_num(stretch.optimum.prices).max())


def _default_cap(stretch: Stretch) -> float | None:
    market, cap = stretch.market, DEFAULT_CAP * _highest_price(stretch)
    least = max(0, market.rules.price_floor) + market.price_unit * ROUNDING
    return cap if cap > least else None


def _first_cap(stretch: Stretch, given: float | None) -> float:
    cap, floor = _default_cap(stretch) if given is None else given, stretch.market.rules.price_floor
    if cap is None:
        raise InputError(
            "no competitive price of iteration 1 is high enough to set a cap by. Give --cap."
        )
    if not floor <= cap <= LARGEST:
        raise InputError(f"the cap is {cap:g}. Give a finite one, from the floor of {floor:g} up.")
    return float(cap)


def _notes(scenario: Scenario, stretch: Stretch) -> list[str]:
    system, market, book = stretch.market.system, scenario.spec.market, scenario.timeline.book
    notes = [*scenario.notes, *note_on_rows_left(scenario.timeline)]
    if book:
        notes.append("the order book's offers stand for true costs, and its buyers take the price")
    if not system.loads.any():
        notes.append("there is no fixed load, so no firm is pivotal; the RSI counts what is bought")
    elif market.lost_load:
        notes.append(
            "the fixed load may be shed at market.lost_load, so no firm counts as pivotal; an RSI "
            "under 1 shows one without which some would be shed"
        )
    if book and book.unnamed & scenario.firms.keys():
        notes.append(
            "offers that name no unit or firm are not examined; the HHI takes them for one"
        )
    has_more = scenario.spec.strategies or not market.rules.format.is_price_only
    if market.offers == Steps.name:
        notes.append("each step is bid for by itself; coal#2 would be the second step of coal")
    elif has_more and settlement_of(stretch.market).clears_again:
        notes.append("strategies and the format play no part: each unit makes one bid")
    elif has_more:
        notes.append("strategies, the format and the settlement play no part: prices are nodal")
    if unlimited := stretch.market.book.names_where(np.isinf(system.maximum)):
        who = named("generator", unlimited)
        notes.append(f"with no max, the capacity of {who} counts as all that the market can absorb")
    return notes
