"""A study of market power, as `bidadj market-power --json` prints it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bidadj.summary.documents import OPTIONAL, ByGenerator
from bidadj.summary.heading import Heading, InPeriod
from bidadj.summary.welfare import Change


@dataclass(frozen=True, kw_only=True)
class FirmPower:
    """If it is not `exact`, the best profit lies from `best_profit` to `upper_bound`."""

    units: list[str]
    capacity: float
    share: float
    rsi: float
    pivotal_quantity: float
    pivotal_share: float
    """The share of the time for which it is pivotal."""
    competitive_profit: float
    best_profit: float
    upper_bound: float
    exact: bool
    gain: float
    bids: ByGenerator
    allocation: ByGenerator
    prices: ByGenerator
    lerner_index: float
    consumer_payment: float
    payment_change: float
    at_cap: bool = False
    """It would gain more if the cap were higher."""
    capacities: ByGenerator = field(default_factory=dict)
    """What it offers, if the format lets it withhold some."""


@dataclass(frozen=True, kw_only=True)
class UnitsPlay:
    """What a firm's units do in one linked period, the prices that they get, and its profit."""

    outputs: ByGenerator
    prices: ByGenerator
    profit: float


@dataclass(frozen=True, kw_only=True)
class Move:
    """A firm's best move in one stretch, in brief."""

    gain: float
    bids: ByGenerator
    consumer_payment: float
    payment_change: float
    exact: bool
    at_cap: bool
    capacities: ByGenerator = field(default_factory=dict)
    played: UnitsPlay | None = field(default=None, metadata=OPTIONAL)
    """If the periods are linked: this one's part of its best schedule, in place of any bids."""
    competitive: UnitsPlay | None = field(default=None, metadata=OPTIONAL)
    welfare_loss: float | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class FirmTotals:
    """A firm's figures over all the stretches: the sums of each one's, times its hours."""

    gain: float
    payment_change: float
    worst_at: str
    """When it gains most: the time, or else the first iteration."""
    worst_gain: float
    """This and the next are for an hour."""
    worst_payment_change: float
    exact: bool
    at_cap: int
    """The stretches in which the cap sets its gain."""
    # These are there if the periods are linked:
    competitive_profit: float | None = field(default=None, metadata=OPTIONAL)
    best_profit: float | None = field(default=None, metadata=OPTIONAL)
    upper_bound: float | None = field(default=None, metadata=OPTIONAL)
    """The most that its best profit could be."""
    consumer_payment: float | None = field(default=None, metadata=OPTIONAL)
    welfare_loss: float | None = field(default=None, metadata=OPTIONAL)
    is_estimate: bool | None = field(default=None, metadata=OPTIONAL)
    """Rivals link several windows, so the sum of what it can gain in each alone is no bound."""


@dataclass(frozen=True, kw_only=True)
class Structure(InPeriod):
    """One period's indices, and each firm's best move in it. The mappings are by firm."""

    load: float
    hhi: float
    capacity: dict[str, float]
    rsi: dict[str, float]
    pivotal_quantity: dict[str, float]
    pivotal: list[str]
    cap: float = math.nan
    consumer_payment: float = math.nan
    moves: dict[str, Move] = field(default_factory=dict)

    def size_of(self, firm: str) -> dict[str, Any]:
        """Return the fields of `FirmPower` that say how large and how needed the firm is."""
        total = sum(self.capacity.values())
        return {
            "capacity": self.capacity[firm],
            "share": self.capacity[firm] / total if total else math.nan,
            "rsi": self.rsi[firm],
            "pivotal_quantity": self.pivotal_quantity[firm],
            "pivotal_share": float(firm in self.pivotal),
        }


@dataclass(frozen=True, kw_only=True)
class Examined(InPeriod):
    """What is found in one period. Only the first has each firm's figures in full."""

    structure: Structure | None = None
    firms: dict[str, FirmPower] = field(default_factory=dict)
    longest: float = 0.0
    """The most seconds that one firm took."""
    most_to_add: dict[str, float] = field(default_factory=dict)
    """In a window's first period: how far each firm's bound is above its profit in the window."""


@dataclass(frozen=True, kw_only=True)
class Curve:
    """A unit's residual demand and its marginal cost, as (output, price) points."""

    residual_demand: list[list[float]]
    marginal_cost: list[list[float]]
    competitive: list[float]
    best: list[float]


@dataclass(frozen=True, kw_only=True)
class Merger:
    """The firms that differ from `firms_before`, and how their units' earlier firms stood."""

    hhi_before: float
    after: list[str]
    gains_before: dict[str, float]
    """By earlier firm; like the payments, they are totals if the market moves."""
    payment_changes_before: dict[str, float]
    most_paid: float = math.nan
    """What consumers pay if the dearest of the new firms makes its best offers."""
    most_paid_before: float = math.nan
    exact_before: bool = True
    at_cap_before: bool = False


@dataclass(frozen=True, kw_only=True)
class PowerSummary(Heading):
    design: str = "nodal prices"
    cap: float
    hhi: float
    load: float
    consumer_payment: float
    firms: dict[str, FirmPower]
    stretches: list[Structure]
    curves: dict[str, Curve]
    totals: dict[str, FirmTotals] = field(default_factory=dict)
    """If the market moves: by firm, the greatest gain first."""
    merger: Merger | None = None
    change: Change | None = None
    """Who gains and who loses, against the scenario before a merger."""
    offers: str = "price"
    """The format in which the firms were examined."""
    is_paid_otherwise: bool = False
    """The scenario is paid as bid, but was examined at nodal prices."""
    has_default_settlement: bool | None = field(default=None, metadata=OPTIONAL)
    """It is paid as bid only because its scenario names no settlement."""
    may_shed_load: bool | None = field(default=None, metadata=OPTIONAL)
    """Then no firm counts as pivotal."""
    has_an_order_book: bool | None = field(default=None, metadata=OPTIONAL)
    """Then its offers stand for true costs."""
    unanswered: list[InPeriod] = field(default_factory=list)
    """The periods that have no answer. The totals leave them out."""
    windows: int | None = field(default=None, metadata=OPTIONAL)
    """How many there are, if the periods are linked. Then all money but a period's is a total."""
    stores: list[str] | None = field(default=None, metadata=OPTIONAL)

    @property
    def ranking(self) -> Mapping[str, FirmPower | FirmTotals]:
        """The firms' figures over every stretch, the greatest gain first."""
        return self.totals or self.firms

    @property
    def if_rivals_keep_still(self) -> str:
        does = "keep to their offers" if self.has_an_order_book else "offer their true costs"
        return f"if the others {does}"

    @property
    def dearest(self) -> str:
        """The firm whose best offers cost consumers most, though another may gain more."""
        return dearest_of(self.ranking, {firm: each.units for firm, each in self.firms.items()})

    @property
    def truthful_payment(self) -> float:
        """What consumers pay at true costs, over every stretch."""
        if not self.totals:
            return self.consumer_payment
        return sum(each.hours * each.consumer_payment for each in self.stretches)


def costing_most(moves: Mapping[str, Move | FirmPower | FirmTotals]) -> list[str]:
    """Name the firm that costs consumers most, with any that tie with it."""
    most = max(_rounded(each.payment_change) for each in moves.values())
    return [firm for firm, each in moves.items() if _rounded(each.payment_change) == most]


def dearest_of(
    moves: Mapping[str, Move | FirmPower | FirmTotals], units: Mapping[str, list[str]]
) -> str:
    """Of those firms, pick the one that gains most. What a firm is called never decides."""
    return min(costing_most(moves), key=lambda it: (-_rounded(moves[it].gain), min(units[it])))


def _rounded(money: float) -> float:
    return float(f"{money:.5g}")


def is_estimate(power: FirmPower | FirmTotals) -> bool:
    return isinstance(power, FirmTotals) and bool(power.is_estimate)
