"""What came of a run with learners."""

import math
from dataclasses import dataclass
from typing import Literal

Response = Literal["punish_and_return", "punish", "ignore"]
LearningVerdict = Literal["competitive", "market_power", "unexplained", "collusion"]


@dataclass(frozen=True, kw_only=True)
class Cycle:
    """Where the learners' favourite offers lead, with no more exploring or learning."""

    length: int
    mean_price: float
    profit_gain: float
    offers: list[dict[str, float]]
    """In its first iterations: each learning unit's bid, or the number that the rule would move."""


@dataclass(frozen=True, kw_only=True)
class UndercutSummary:
    """One learner is made to undercut once. The lists start an iteration before that."""

    by: list[str]
    response: Response
    returned_after: int | None
    gain: float
    """What it earns beyond the cycle, discounted as it discounts."""
    prices: list[float]
    own_offers: list[float]
    others_offers: list[float]


@dataclass(frozen=True)
class PricePath:
    """Mean prices over equal spans of iterations, each at its span's middle."""

    iterations: list[float]
    prices: list[float]


@dataclass(frozen=True, kw_only=True)
class LearningSummary:
    mean_price: float
    competitive_price: float
    joint_profit: float
    competitive_profit: float
    best_joint_profit: float
    best_is_exact: bool
    profit_gain: float
    steady_for: int
    cycle: Cycle | None
    undercut: UndercutSummary | None
    price_path: PricePath
    nash_profit: list[float] | None = None
    """The least and the most joint profit among the one-shot equilibria found on their grid."""
    nash_price: list[float] | None = None
    collusion_index: float = math.nan
    tempting: int | None = None
    deterred: float = math.nan
    colludes: bool | None = None
    verdict: LearningVerdict | None = None
    untested_because: str | None = None
