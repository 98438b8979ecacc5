"""A run's summary. A field with a default is missing from the results of earlier releases."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from bidadj.errors import DISK_FULL
from bidadj.model.formats import FORMATS, Format
from bidadj.model.market import Market
from bidadj.summary.documents import FORMAT, OPTIONAL, ByGenerator
from bidadj.summary.learning import LearningSummary
from bidadj.summary.linked import PlayedWindow
from bidadj.summary.metrics import Totals
from bidadj.summary.optimum import OptimumSummary, Step
from bidadj.summary.welfare import Welfare

NEAR = 0.02  # of a price: bids that have converged are this near to the competitive ones
BAND = 2.0  # settled bids stay within this many tail radii
NOT_COVERED = (
    "the paper defines u_max only for fixed loads, and prices paid as bid with no cap or floor"
)
FEW_STRETCHES = 100  # no more are held in memory, or go into the summary of a run that broke off
GAP_LEVELS = ("1e-2", "1e-3", "1e-4")
ConvergenceVerdict = Literal[
    "converged",
    "converging",
    "in_a_band",
    "at_rest",
    "drifting",
    "oscillating",
    "diverged",
    "started_at_equilibrium",
    "too_short",
]
Outcome = Literal["nash", "nash_but_for_ticks", "resting_point", "unproven", "cycle", "moving"]
Trend = Literal["falling", "level", "rising"]
IncentiveVerdict = Literal["none", "incentive", "undecided"]
RadiusSource = Literal["theorem", "measured"]


@dataclass(frozen=True, kw_only=True)
class Final:
    bids: ByGenerator
    allocation: ByGenerator
    desired: ByGenerator
    distance: float
    gap: float
    relative_gap: float
    slopes: ByGenerator = field(default_factory=dict)
    capacities: ByGenerator = field(default_factory=dict)
    steps: dict[str, list[Step]] = field(default_factory=dict)
    """Under the steps format. A generator's `bids` entry is then that of its last step in use."""


@dataclass(frozen=True, kw_only=True)
class Ending:
    """How the offers moved at the end, and the check of the last ones."""

    outcome: Outcome
    nash: bool | None
    exact: bool
    spread: float
    period: int | None
    gains: Annotated[dict[str, float], "firms"]
    would_deviate: list[str]
    drift: Trend | None = None
    """Which way the offers still move, if they move steadily one way."""
    truthful: list[str] = field(default_factory=list)
    """The firms that are held to their true costs, and so are not checked."""


@dataclass(frozen=True, kw_only=True)
class Convergence:
    verdict: ConvergenceVerdict | None = None
    gap_under: Annotated[dict[str, int | None], "gap levels"] = field(default_factory=dict)
    """For each level, the iteration from which the relative gap stayed under it."""
    trend: Trend | None = None
    """Of the gap, through the last half."""
    bid_error: float = math.nan
    """How far any bid that sets a price was from a competitive one late in the run, as a share."""
    arrived_at: int | None = None
    """From here on the distance stays under a tenth of its first value."""
    tail_radius: float
    """The largest distance in the last half."""
    settled_at: int | None
    """From here on the distance stays within twice the tail radius. None while it is on its way."""
    rate: float | None
    """The mean factor by which the distance shrank in an iteration, until it settled."""

    @property
    def has_settled(self) -> bool:
        """Whether the distance fell and then stayed level, as `settled_at` and `rate` assume."""
        fell = self.settled_at is not None and self.rate is not None and self.rate < 1
        return fell and self.trend in ("level", None)


@dataclass(frozen=True, kw_only=True)
class StretchSummary(Convergence):
    start: int
    end: int
    time: str | None = None
    optimum: OptimumSummary
    distance: float
    relative_gap: float
    settled_after: int | None


@dataclass(frozen=True, kw_only=True)
class Overall(Totals):
    """Of a market that moves: the mean of the stretches' accounts, each weighed by its length.

    They are for an hour. The sums over all its `hours` are `energy` and `total_payment`.
    """

    competitive_price: float
    peak_price: float
    """The highest `mean_price` of any stretch."""
    peak_at: str
    """That stretch's time, or its first iteration."""
    stretches: int
    last_start: int
    verdicts: Annotated[dict[str, int], "verdicts"]
    """How many stretches had each."""
    hours: float = math.nan
    energy: float = math.nan
    total_payment: float = math.nan
    mitigated: ByGenerator = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Breakdown(Totals):
    """The accounts, with each generator's and each firm's part."""

    allocation: ByGenerator
    profit: ByGenerator
    firms: Annotated[dict[str, float], "firms"]
    """Each firm's profit."""


@dataclass(frozen=True, kw_only=True)
class Accounts(Breakdown):
    """Means from iteration `late_from` to the end."""

    late_from: int
    mean_allocation_cost: float
    markup: float = math.nan
    lerner_index: float = math.nan
    zone_prices: Annotated[dict[str, float], "zones"] = field(default_factory=dict)
    mitigated: ByGenerator = field(default_factory=dict)
    """Under mitigation: the share of the iterations in which each one's offer was replaced."""
    competitive: Breakdown
    """At the optimum, and at nodal prices."""


@dataclass(frozen=True, kw_only=True)
class Closing:
    """The feasible dispatch nearest to the last desired outputs, and what it comes to."""

    dispatch: ByGenerator
    cost: float
    payment: float
    """By consumers, at the last bids and under the market's settlement."""
    welfare_loss: float


@dataclass(frozen=True)
class Theory:
    """The bounds are None unless the hypotheses hold; `reasons` lists those that fail."""

    applies: bool = False
    reasons: list[str] = field(default_factory=list)
    r: float | None = None
    stepsize_bound: float | None = None
    radius: float | None = None
    rate: float | None = None
    latest_entry: int | None = None
    entered_at: int | None = None
    stopping_bound: float | None = None
    theta: float | None = None
    theta_limit: float | None = None
    disturbance_bound: float | None = None
    bound_held: bool | None = None
    """None if the run broke nothing, but ended before the radius was due."""
    competitive_is_nash: bool = False
    """The paper proves that this market's competitive bids are its efficient Nash equilibrium."""


@dataclass(frozen=True)
class Regret:
    total: float
    average: float
    best_bid: float
    average_after: dict[str, float]
    """The average after 10, 100, 1,000, … iterations of deviating."""


@dataclass(frozen=True, kw_only=True)
class Incentive:
    """Payoffs and payments are taken from iteration `late_from` to the end."""

    verdict: IncentiveVerdict
    undecided_because: str | None = None
    strategy: str
    needs: list[str]
    u_max_lower: float
    u_max_upper: float
    radius: float
    radius_source: RadiusSource
    late_from: int
    least_payoff: float
    greatest_payoff: float = math.nan
    mean_payoff: float
    equilibrium_payoff: float
    conforming_payoff: float
    gain: float
    payment: float
    conforming_payment: float
    payment_change: float
    overall_gain: float = math.nan
    """If the market moves: the mean over all the stretches, each for as long as it lasts."""
    overall_payment_change: float = math.nan
    every_bus_has_follower: bool
    buses_without_follower: list[str]
    regret: Regret | None

    @property
    def excess_payoff(self) -> float:
        """Over its payoff at the competitive bids."""
        return self.mean_payoff - self.equilibrium_payoff


@dataclass(frozen=True, kw_only=True)
class Coalition:
    """The sums over the members of one strategy."""

    members: list[str]
    strategy: str
    mean_payoff: float
    conforming_payoff: float
    gain: float
    overall_gain: float = math.nan


@dataclass(frozen=True)
class NetworkSummary:
    lines: dict[str, list[str]]  # each one's two ends
    generators: dict[str, str]  # each one's bus
    zones: dict[str, list[str]] = field(default_factory=dict)  # each one's buses

    @classmethod
    def of(cls, market: Market) -> Self:
        network, buses = market.network, market.network.buses
        zones: dict[str, list[str]] = {}
        if design_zones := market.design.zones:
            zones = {name: [] for name in design_zones.names}
            for bus, zone in zip(buses, design_zones.of_bus, strict=True):
                zones[design_zones.names[zone]].append(bus)
        ends = zip(network.lines, network.sources, network.targets, strict=True)
        lines = {name: [buses[source], buses[target]] for name, source, target in ends}
        return cls(lines, market.locations, zones)


@dataclass(frozen=True)
class Checked:
    """An expectation, and what came of it."""

    path: str
    wanted: str
    actual: Any
    met: bool


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    format: int = FORMAT
    kind: str = "run"
    name: str
    seed: int
    model: str
    engine: str
    handed_to_highs: int = 0
    ties: str = "listed"
    settlement: str = "pay_as_bid"
    offers: str = "price"
    versions: Annotated[dict[str, str], "versions"]
    iterations: int
    stop_reason: str
    table_format: str
    optimum: OptimumSummary
    final: Final
    convergence: Convergence
    closing: Closing | None = None
    ending: Ending | None = None
    learning: LearningSummary | None = None
    accounts: Accounts | None = None
    theory: Theory
    incentives: dict[str, Incentive]
    coalitions: list[Coalition] = field(default_factory=list)
    overall: Overall | None = None
    welfare: Welfare | None = None
    stretches: Sequence[StretchSummary]
    unserved_draws: int | None
    network: NetworkSummary
    notes: list[str]
    expectations: list[Checked] = field(default_factory=list)
    window: PlayedWindow | None = field(default=None, metadata=OPTIONAL)

    @property
    def offer_format(self) -> Format:
        return FORMATS[self.offers]

    @property
    def whole_accounts(self) -> Totals | None:
        """Those of every stretch, if the market moves."""
        return self.overall or self.accounts

    @property
    def over_stretches(self) -> Overall | None:
        """Its `overall`, if its periods were played one after another."""
        return None if self.window else self.overall

    @property
    def has_a_gap(self) -> bool:
        """It is defined only where every offer is a flat bid."""
        return self.offer_format.is_price_only and not (self.ending and math.isnan(self.final.gap))

    @property
    def everyone_is_strategic(self) -> bool:
        """Then no one follows the rule, from which the others could be said to deviate."""
        return self.final.bids.keys() - self.optimum.buyers <= self.incentives.keys()

    @property
    def seeks_nash(self) -> bool:
        """Whether its verdict rests on the offers' change, and not on the gap."""
        is_checked = self.ending is not None and self.convergence.verdict != "at_rest"
        return not self.offer_format.is_price_only or is_checked

    @property
    def has_converged(self) -> bool:
        return self.convergence.verdict in ("converged", "started_at_equilibrium")

    @property
    def benchmark(self) -> str:
        """What to call the optimum's bids. They are an equilibrium only where a theorem says so."""
        is_proven = self.theory.competitive_is_nash or self.theory.applies
        return "equilibrium" if is_proven else "competitive"

    @property
    def last_start(self) -> int:
        """Where the last stretch begins."""
        if self.overall:
            return self.overall.last_start
        return self.stretches[-1].start if self.stretches else 1

    def full_disk(self) -> str | None:
        """Return the note that says so, if a full disk ended the run."""
        return next((note for note in self.notes if note.startswith(DISK_FULL)), None)
