"""What `bidadj markups --json` prints."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from bidadj.summary.documents import ByBus
from bidadj.summary.heading import Heading, InPeriod

# What is kept of each firm in each period. The last five need its responses.
OBSERVED = ("output", "profit", "competitive_profit", "output_gap")
RESPONSES = ("added_payment", "truthful_profit", "best_profit", "at_cap", "exact")
SUMMED = (
    "consumer_payment",
    "competitive_payment",
    "overpayment",
    "welfare_loss",
    "served",
    "competitive_served",
    "output_gap",
)


@dataclass(frozen=True, kw_only=True)
class BothPrices:
    """The book as it was offered, and with every seller at its cost."""

    price: float = math.nan
    """What consumers pay for a unit."""
    competitive_price: float = math.nan
    consumer_payment: float = math.nan
    competitive_payment: float = math.nan
    overpayment: float = math.nan
    """What the power that they bought cost beyond its competitive prices."""
    welfare_loss: float = math.nan
    served: float = math.nan
    competitive_served: float = math.nan
    output_gap: float = math.nan


@dataclass(frozen=True, kw_only=True)
class MarkupPeriod(BothPrices, InPeriod):
    """Its money and its power are for an hour."""

    has_open_prices: bool = False
    """On one side or the other, higher prices would be right too."""
    prices: ByBus = field(default_factory=dict)
    competitive_prices: ByBus = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class MarkupTotals(BothPrices):
    """Sums over the periods that have an answer, each for as long as it lasts."""

    stretches: int
    hours: float
    with_a_markup: int
    """How many periods have prices above the competitive ones."""
    with_a_markdown: int
    with_open_prices: int


@dataclass(frozen=True, kw_only=True)
class Conduct:
    """A firm's sums over the periods. Its responses are NaN if it was not examined."""

    output: float
    profit: float
    competitive_profit: float
    output_gap: float
    added_payment: float = math.nan
    """By how much less consumers' power would have cost, had it alone offered its costs."""
    truthful_profit: float = math.nan
    best_profit: float = math.nan
    share_of_best: float = math.nan
    exact: bool = True
    """False if some best profit is only the best found."""
    at_cap: int = 0
    """The periods in which its best offers reach the cap."""
    without_limit: int = 0
    """Those in which it could name any price. Then its best profit is NaN too."""


@dataclass(frozen=True, kw_only=True)
class FirmCurves:
    """One firm in one period. Each curve is a list of [net sales, price] corners."""

    firm: str
    when: str
    offers: list[list[float]]
    costs: list[list[float]]
    residual_demand: list[list[float]]
    """Empty if lines can part the prices, as then there is no one curve."""
    price: float
    """That at its buses, weighed by its capacity at each."""


@dataclass(frozen=True, kw_only=True)
class MarkupsSummary(Heading):
    cap: float
    overall: MarkupTotals
    firms: dict[str, Conduct]
    """Those that add most to what consumers pay come first."""
    worst: list[MarkupPeriod]
    """The periods of greatest overpayment, from the worst down."""
    buses: list[str]
    stretches: Sequence[MarkupPeriod] = ()
    curves: FirmCurves | None = None
