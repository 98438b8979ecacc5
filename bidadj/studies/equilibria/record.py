"""A search for equilibria, as `bidadj find-equilibrium --json` prints it."""

import math
from dataclasses import dataclass, field
from typing import Literal

from bidadj.equilibria.findings import Proof
from bidadj.summary.documents import OPTIONAL, ByGenerator
from bidadj.summary.heading import Heading, InPeriod
from bidadj.summary.run import NetworkSummary
from bidadj.summary.welfare import Change

ESTIMATE = "estimate"
StopReason = Literal["done", "time_limit", "interrupted"]


@dataclass(frozen=True, kw_only=True)
class Choice:
    """One of a firm's offers. Slopes and capacities are empty unless the format chooses them."""

    probability: float
    bids: ByGenerator
    slopes: ByGenerator
    capacities: ByGenerator


@dataclass(frozen=True, kw_only=True)
class Money:
    """The money, as means over the firms' play. `profits` and `outputs` are by firm."""

    mean_price: float
    consumer_payment: float
    welfare_loss: float
    profits: dict[str, float]
    served: float = math.nan
    outputs: dict[str, float] = field(default_factory=dict)
    prices: dict[str, float] = field(default_factory=dict)
    """The market's, by bus. There are none where each is paid its bid."""


@dataclass(frozen=True, kw_only=True)
class Play(Money):
    """The firms' strategies, and what comes of them. The mappings are by firm."""

    kind: Literal["pure", "mixed", "conjectural"]
    strategies: dict[str, list[Choice]]
    gains: dict[str, float]
    """Of a conjectural one, they are empty unless it was audited."""
    proofs: dict[str, Proof]
    exact: bool
    """No gain is more than is stated."""
    at_cap: bool
    shares_a_tie: bool
    under_cost: list[str]
    scenario: str | None
    """The file that plays a pure equilibrium."""
    tempted: list[str] = field(default_factory=list)
    """The firms that could gain more than an equilibrium allows."""
    payment_range: list[float] = field(default_factory=list)
    """Of the closest play: the least and the most that consumers pay, over independent starts."""
    is_nash: bool | None = None
    """Of a conjectural one: whether the audit proves it Nash in quantities, or disproves it."""
    slopes: dict[str, float] = field(default_factory=dict)
    """Of a conjectural one: each firm's conjecture, on the island where that is steepest."""

    @property
    def most_tempted(self) -> str:
        return max(self.tempted or self.gains, key=self.gains.__getitem__)


@dataclass(frozen=True, kw_only=True)
class Found:
    """What is found in one period."""

    firms: dict[str, list[str]]
    """The strategic ones, with their units."""
    truthful: list[str]
    stop_reason: StopReason
    competitive: Money
    equilibria: list[Play]
    none_because: str | None = None
    closest: Play | None = None
    """The nearest play that was found, if it cannot be called an equilibrium: an estimate."""
    best_responses: dict[str, list[list[float]]] = field(default_factory=dict)
    """For two firms on a grid: each rival's offer, with the least and the most that are best."""
    at_true_costs: Money | None = None
    """What comes of the same design if everyone offers true costs."""
    also_mixed: Play | None = None
    """A mixed equilibrium that was not asked for, but that widens the range of payments."""

    @property
    def plausible(self) -> list[Play]:
        """Those in which no unit offers output under its cost; or if there are none, all."""
        return [each for each in self.equilibria if not each.under_cost] or self.equilibria

    @property
    def estimate(self) -> Play | None:
        """The closest play, unless it is only a failed try at a mixed equilibrium."""
        is_wanted = self.closest and (self.closest.payment_range or not self.equilibria)
        return self.closest if is_wanted else None

    @property
    def compared(self) -> list[Play]:
        """Those over which a comparison takes its range, from the cheapest; an estimate last."""
        plays = [each for each in (*self.plausible, self.also_mixed) if each]
        plays.sort(key=lambda each: float(f"{each.consumer_payment:.6g}"))
        return [*plays, self.estimate] if self.estimate else plays

    @property
    def payments(self) -> list[float]:
        """The least and the most that consumers pay in those."""
        paid = [it for each in self.compared for it in (each.consumer_payment, *each.payment_range)]
        return [min(paid), max(paid)]

    def kind_of(self, play: Play) -> str:
        return ESTIMATE if play is self.closest else play.kind

    @property
    def leading(self) -> Play | None:
        """The one to show, where there is room for only one."""
        trading = [each for each in self.plausible if not math.isnan(each.mean_price)]
        return (trading or self.plausible)[0] if self.equilibria else self.closest


@dataclass(frozen=True, kw_only=True)
class WindowAudit:
    """What each firm could add by its best schedule in one window. The money is its total."""

    start: int
    time: str | None
    periods: int
    profits: dict[str, float]
    gains: dict[str, float]
    most_gains: dict[str, float]
    """Proven bounds. A gain that equals its bound is exact."""
    tempted: list[str]
    is_nash: bool | None


@dataclass(frozen=True, kw_only=True)
class Answered(InPeriod):
    """A period's row. Only the first has the firms' strategies."""

    found: Found | None = None
    notes: list[str] = field(default_factory=list)
    audit: WindowAudit | None = field(default=None, metadata=OPTIONAL)
    """In the first of some linked periods."""


@dataclass(frozen=True, kw_only=True)
class InBrief(InPeriod):
    """A period's cheapest plausible equilibrium, or else its estimate. Money is for an hour."""

    kind: str | None = None
    mean_price: float = math.nan
    consumer_payment: float = math.nan
    least_consumer_payment: float = math.nan
    most_consumer_payment: float = math.nan
    welfare_loss: float = math.nan
    competitive_price: float = math.nan
    competitive_payment: float = math.nan
    exact: bool = False
    at_cap: bool = False
    is_under_cost: bool = False
    is_nash: bool | None = None
    most_gain: float = math.nan
    most_gain_firm: str | None = None
    most_gain_profit: float = math.nan
    """That firm's profit."""


@dataclass(frozen=True, kw_only=True)
class MoneyOverTime(Money):
    """Sums over the periods that have an answer, each times its hours. Prices are means."""

    stretches: int
    hours: float
    kinds: dict[str, int]
    """How many periods have an answer of each kind."""
    least_consumer_payment: float
    most_consumer_payment: float
    competitive: Money


@dataclass(frozen=True, kw_only=True)
class EquilibriaSummary(Found, Heading):
    """The fields of `Found` are those of the first period."""

    settlement: str
    offers: str
    cap: float
    design: str | None = None
    """The settlement, with any contracts and mitigation, in words."""
    conjecture: str | None = None
    """What the firms believe, in words, if that is the question."""
    is_paid_otherwise: bool = False
    """The market is paid as bid, but its conjecture is solved at nodal prices."""
    has_default_settlement: bool | None = field(default=None, metadata=OPTIONAL)
    """It is paid as bid only because its scenario names no settlement."""
    time: str | None = None
    """That of the first period."""
    stretches: list[InBrief] = field(default_factory=list)
    overall: MoneyOverTime | None = None
    """These two are there if it solved several periods."""
    network: NetworkSummary | None = None
    change: Change | None = None
    """Who gains and who loses, against the scenario before a merger."""
    # These are there if the periods are linked:
    windows: int | None = field(default=None, metadata=OPTIONAL)
    stores: list[str] | None = field(default=None, metadata=OPTIONAL)
    audits: list[WindowAudit] | None = field(default=None, metadata=OPTIONAL)
