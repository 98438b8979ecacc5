"""A study of market power, as `bidadj market-power --json` prints it."""

from dataclasses import dataclass

from bidadj.summary.documents import FORMAT, ByGenerator


@dataclass(frozen=True, kw_only=True)
class FirmPower:
    """If it is not `exact`, the best profit lies from `best_profit` to `upper_bound`."""

    units: list[str]
    capacity: float
    share: float
    rsi: float
    pivotal_quantity: float
    pivotal_share: float
    """Of the iterations."""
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


@dataclass(frozen=True, kw_only=True)
class Structure:
    """One stretch's indices, which need no cost. The mappings are by firm."""

    start: int
    end: int
    load: float
    hhi: float
    capacity: dict[str, float]
    rsi: dict[str, float]
    pivotal_quantity: dict[str, float]
    pivotal: list[str]


@dataclass(frozen=True, kw_only=True)
class Curve:
    """A unit's residual demand and its marginal cost, as (output, price) points."""

    residual_demand: list[list[float]]
    marginal_cost: list[list[float]]
    competitive: list[float]
    best: list[float]


@dataclass(frozen=True, kw_only=True)
class PowerSummary:
    format: int = FORMAT
    name: str
    versions: dict[str, str]
    table_format: str
    complete: bool
    cap: float
    hhi: float
    load: float
    consumer_payment: float
    firms: dict[str, FirmPower]
    stretches: list[Structure]
    curves: dict[str, Curve]
    notes: list[str]
