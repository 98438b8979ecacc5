"""A search for equilibria, as `bidadj find-equilibrium --json` prints it."""

import math
from dataclasses import dataclass, field
from typing import Literal

from bidadj.equilibria.findings import Proof
from bidadj.summary.documents import ByGenerator
from bidadj.summary.heading import Heading
from bidadj.summary.welfare import Change


@dataclass(frozen=True, kw_only=True)
class Choice:
    """One of a firm's offers. Slopes and capacities are empty unless the format chooses them."""

    probability: float
    bids: ByGenerator
    slopes: ByGenerator
    capacities: ByGenerator


@dataclass(frozen=True, kw_only=True)
class Money:
    """The money, as means over the firms' play. `profits` are by firm."""

    mean_price: float
    consumer_payment: float
    welfare_loss: float
    profits: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class Play(Money):
    """The firms' strategies, and what comes of them. The mappings are by firm."""

    kind: Literal["pure", "mixed"]
    strategies: dict[str, list[Choice]]
    gains: dict[str, float]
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


@dataclass(frozen=True, kw_only=True)
class EquilibriaSummary(Heading):
    settlement: str
    offers: str
    cap: float
    firms: dict[str, list[str]]
    """The strategic ones, with their units."""
    truthful: list[str]
    stop_reason: Literal["done", "time_limit", "interrupted"]
    competitive: Money
    equilibria: list[Play]
    none_because: str | None
    closest: Play | None
    """The best mixed play that was found, if it is too poor to be called an equilibrium."""
    best_responses: dict[str, list[list[float]]]
    """For two firms on a grid: each rival's offer, with the least and the most that are best."""
    design: str | None = None
    """The settlement, with any contracts and mitigation, in words."""
    at_true_costs: Money | None = None
    """What comes of the same design if everyone offers true costs."""
    also_mixed: Play | None = None
    """A mixed equilibrium that was not asked for, but that widens the range of payments."""
    change: Change | None = None
    """Who gains and who loses, against the scenario before a merger."""

    @property
    def plausible(self) -> list[Play]:
        """Those in which no idle unit bids under its cost; or if there are none, all."""
        return [each for each in self.equilibria if not each.under_cost] or self.equilibria

    @property
    def compared(self) -> list[Play]:
        """All those over which a comparison takes its range, the cheapest first."""
        if not self.also_mixed:
            return self.plausible
        return sorted([*self.plausible, self.also_mixed], key=lambda each: each.consumer_payment)

    @property
    def leading(self) -> Play | None:
        """The one to show, where there is room for only one."""
        trading = [each for each in self.plausible if not math.isnan(each.mean_price)]
        return (trading or self.plausible)[0] if self.equilibria else self.closest
