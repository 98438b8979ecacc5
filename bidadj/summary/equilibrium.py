"""An equilibrium check, as `bidadj check-equilibrium --json` prints it."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ResponseSummary:
    """A pivotal generator's best bid, best payoff and gain are infinite."""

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
    nash: bool
    distance: float
    distance_is_exact: bool
    tolerance: float
    generators: dict[str, ResponseSummary]
    existence: Existence
    uniqueness: Uniqueness
    departures: list[str]
    notes: list[str]
