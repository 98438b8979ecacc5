"""What a study of market power is asked, checked against its scenario."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bidadj.auction.settlements.registry import settlement_of
from bidadj.auction.settlements.settlement import Needs
from bidadj.errors import InputError
from bidadj.game.parameters import LARGEST
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices
from bidadj.model.formats import FORMATS
from bidadj.model.market import Market
from bidadj.model.tolerances import ROUNDING
from bidadj.scenario.deriving import with_floor
from bidadj.scenario.market_rules import require_minimums
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.timeline.timeline import note_on_rows_left
from bidadj.studies.periods import Period
from bidadj.studies.power.monitor import Monitor, format_examined, lowest_bid
from bidadj.words import listed, named

DEFAULT_CAP = 10  # times the highest competitive price
LEAST_SHARE = 2.0  # seconds


@dataclass(frozen=True, eq=False)
class Question:
    """It holds nothing of the timeline, so that it can travel to a worker."""

    firms: dict[str, Indices]  # each one's columns
    wanted: list[str]  # those of one unit first, as they are quick
    cap: float  # in the first period
    is_cap_given: bool
    seconds: float  # for each firm of several units
    periods: int  # or if they are linked, windows
    as_bid: bool
    notes: list[str]

    def monitor(self, stretch: Stretch) -> Monitor:
        stretch = as_examined(stretch)
        return Monitor(stretch, self.cap_in([stretch]), self.as_bid)

    def cap_in(self, stretches: list[Stretch]) -> float:
        """A cap that is not given follows these periods' own prices, if those are high enough."""
        return self.cap if self.is_cap_given else _default_cap(stretches) or self.cap

    def seconds_for(self, is_pivotal: bool) -> float:
        """Return a firm's limit. A pivotal one's proofs are slow, so its periods share one."""
        if not is_pivotal:
            return self.seconds
        return max(self.seconds / self.periods, min(self.seconds, LEAST_SHARE))


def with_true_costs_allowed(scenario: Scenario) -> Scenario:
    """Lower the floor to the least true cost, if need be, since the rivals offer their costs."""
    require_minimums(market := scenario.timeline.opening)
    floor, least = market.rules.price_floor, lowest_bid(market)
    if least >= floor:
        return scenario
    note = (
        f"some true costs are under the floor of {floor:g}, "
        f"so this study lowers market.price_floor to {least:g}"
    )
    return replace(with_floor(scenario, least), notes=(*scenario.notes, note))


def as_examined(stretch: Stretch) -> Stretch:
    """Return the period with its units whole, where that loses nothing.

    At nodal prices a unit can reach no more with steps than with one bid. But mitigation screens
    each step against its own cost, and redispatch pays each its own bid.
    """
    market = stretch.market
    has_redispatch = Needs.ZONAL_SALE in settlement_of(market).needs and market.can_be_congested
    return stretch if market.design.mitigation or has_redispatch else stretch.by_unit


def ask(
    scenario: Scenario,
    first: Period,
    cap: float | None,
    firms: tuple[str, ...],
    seconds: float,
    as_bid: bool,
) -> Question:
    timeline = scenario.timeline
    stretches = first.window.stretches if timeline.linking else [as_examined(first.stretch)]
    market, highest_price = stretches[0].market, _highest_price(stretches)
    columns = {
        firm: np.array([n for unit in units for n in market.book.columns_of[unit]])
        for firm, units in scenario.units_of_firms.items()
        if units
    }
    unnamed = scenario.timeline.book.whose.unnamed if scenario.timeline.book else set()
    wanted = list(dict.fromkeys(firms)) or [name for name in columns if name not in unnamed]
    if not wanted:
        raise InputError(
            "the order book does not say whose its offers are. Give it a column of firm or unit, "
            "or map one to that under order_book.columns."
        )
    wanted, on_schedules = _free_to_choose(scenario, wanted, are_named=bool(firms))
    wanted.sort(key=lambda name: len(columns[name]))
    if cap is None and market.rules.price_cap < math.inf:
        cap = market.rules.price_cap
    notes, first_cap = [*_notes(scenario, market), *on_schedules], _first_cap(stretches, cap)
    if as_bid and not settlement_of(market).pays_as_bid:
        notes.append("--as-bid changes nothing where the market is not paid as bid")
    on_bids = FORMATS[format_examined(market)].cap_on_bids(first_cap)
    count, part = len(timeline), "period"
    if timeline.linking:
        on_bids, part = first_cap, "window"
        count = len(timeline.windows)
    if cap is None and on_bids < math.inf:
        how = f"{first_cap:.6g}: ten times the highest competitive price"
        if count > 1:
            how = f"ten times each {part}'s highest competitive price: {first_cap:.6g} in the first"
        notes.append(f"no cap is given, so it is {how}")
    if on_bids < highest_price:
        notes.append(
            f"the cap is under the competitive price of {highest_price:.6g}; a firm that "
            "would lose by bidding within it keeps to its true costs"
        )
    return Question(columns, wanted, first_cap, cap is not None, seconds, count, as_bid, notes)


def _free_to_choose(
    scenario: Scenario, firms: list[str], are_named: bool
) -> tuple[list[str], list[str]]:
    """Leave out the firms whose every output a `schedule` fixes. Return the rest, and any note."""
    fixed, units = scenario.timeline.scheduled_units, scenario.units_of_firms
    if not (owners := [firm for firm in firms if fixed.intersection(units[firm])]):
        return firms, []
    free = [firm for firm in firms if not fixed.issuperset(units[firm])]
    if not free or (are_named and free != firms):
        raise InputError(
            f"a schedule fixes all the output of {listed([it for it in firms if it not in free])}, "
            "so there is nothing to choose. Remove the schedule, to see what could be gained."
        )
    note = f"what a schedule fixes is not examined, so {listed(owners, 4)} may be able to do more"
    return free, [note]


def _notes(scenario: Scenario, market: Market) -> list[str]:
    book, notes = scenario.timeline.book, note_on_rows_left(scenario.timeline)
    if book:
        notes.append("the order book's offers stand for true costs, and its buyers take the price")
        if book.buys.any():
            notes.append("a seller's own purchases count in its profit, at what it bid for them")
    if not market.loads.any():
        notes.append("there is no fixed load, so no firm is pivotal; the RSI counts what is bought")
    elif scenario.spec.market.lost_load:
        notes.append(
            "the fixed load may be shed at market.lost_load, so no firm counts as pivotal; an RSI "
            "under 1 shows one without which some would be shed"
        )
    if book and book.whose.unnamed & scenario.firms.keys():
        notes.append(
            "offers that name no unit or firm are not examined; the HHI takes them for one"
        )
    if market.book.has_steps:
        step = market.book.names[max(market.book.columns_of.values(), key=len)[-1]]
        notes.append(f"each step gets a bid of its own, under a name such as {step}")
    offers = market.rules.format
    notes += offers.notes_when_linked if scenario.timeline.linking else offers.notes_when_examined
    if unlimited := market.book.names_where(np.isinf(market.system.maximum)):
        who = named("generator", unlimited)
        notes.append(f"with no max, the capacity of {who} counts as all that the market can absorb")
    return notes


def _highest_price(stretches: list[Stretch]) -> float:
    return float(np.nan_to_num([each.optimum.prices for each in stretches]).max())


def _default_cap(stretches: list[Stretch]) -> float | None:
    market, cap = stretches[0].market, DEFAULT_CAP * _highest_price(stretches)
    least = max(0, market.rules.price_floor) + market.price_unit * ROUNDING
    return cap if cap > least else None


def _first_cap(stretches: list[Stretch], given: float | None) -> float:
    cap = _default_cap(stretches) if given is None else given
    floor = stretches[0].market.rules.price_floor
    if cap is None:
        raise InputError(
            "no competitive price at the start is high enough to set a cap by. Give --cap."
        )
    if not floor <= cap <= LARGEST:
        raise InputError(f"the cap is {cap:g}. Give a finite one, from the floor of {floor:g} up.")
    return float(cap)
