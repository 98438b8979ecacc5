"""An equilibrium check, as `bidadj check-equilibrium --json` prints it."""

from dataclasses import dataclass

from bidadj.model.formats import FORMATS, Format


@dataclass(frozen=True, kw_only=True)
class ResponseSummary:
    """A pivotal generator's best bid, best payoff and gain are infinite.

    The best figures of a firm's unit are its part in the firm's best response.
    """

    bid: float
    allocation: float
    payoff: float
    best_bid: float
    best_allocation: float
    best_payoff: float
    gain: float
    would_deviate: bool
    pivotal: bool
    pivotal_quantity: float
    must_run: bool
    """It is pivotal only because of its own minimum."""
    slope: float
    capacity: float
    best_slope: float
    best_capacity: float
    firm: str
    exact: bool


@dataclass(frozen=True, kw_only=True)
class FirmResponse:
    """What its units earn together. If it is not `exact`, `best_payoff` is the best found."""

    units: list[str]
    payoff: float
    best_payoff: float
    upper_bound: float
    gain: float
    would_deviate: bool
    pivotal: bool
    exact: bool


@dataclass(frozen=True)
class Existence:
    holds: bool
    buses_with_one_generator: list[str]


@dataclass(frozen=True)
class Uniqueness:
    holds: bool
    idle_generators: list[str]


@dataclass(frozen=True, kw_only=True)
class EquilibriumSummary:
    name: str
    efficient: bool
    nash: bool | None
    """None if no gain was found, but that there is none is not proved."""
    offers: str
    distance: float
    distance_is_exact: bool
    tolerance: float
    generators: dict[str, ResponseSummary]
    firms: dict[str, FirmResponse]
    existence: Existence
    uniqueness: Uniqueness
    departures: list[str]
    notes: list[str]
    claimed: bool = False
    """The scenario claims an equilibrium, which need not be efficient."""

    @property
    def offer_format(self) -> Format:
        return FORMATS[self.offers]

    @property
    def should_be_efficient(self) -> bool:
        """Only the paper's equilibrium, in prices alone, is expected to be efficient."""
        return self.offer_format.is_price_only and not self.claimed

    @property
    def passes(self) -> bool:
        return bool(self.nash) and (self.efficient or not self.should_be_efficient)
