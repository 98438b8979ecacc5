"""One clearing of a market, as the bid stack and the network draw it."""

from dataclasses import dataclass, field

from bidadj.summary.documents import ByBus

CLEARING = "clearing.json"


@dataclass(frozen=True, kw_only=True)
class ClearedOffers:
    """A run's last offers, after any mitigation; or the true costs of an optimum.

    The lists from `firm` to `segments` have a value for each column of the offer book.
    """

    why_not: str | None = None
    """Why there is no clearing, if there is none."""
    firms: list[str] = field(default_factory=list)
    firm: list[int] = field(default_factory=list)
    price: list[float] = field(default_factory=list)
    output: list[float] = field(default_factory=list)
    minimum: list[float] = field(default_factory=list)
    maximum: list[float] = field(default_factory=list)
    quadratic: list[float] = field(default_factory=list)
    segments: list[int] = field(default_factory=list)
    slopes: list[float] = field(default_factory=list)
    """Of every column's segments, end to end, as are the kinks at which they end."""
    kinks: list[float] = field(default_factory=list)
    sheds: list[int] = field(default_factory=list)
    """The columns that offer to shed their bus's load."""
    firm_load: float = 0.0
    """The load that is served at any price."""
    prices: ByBus = field(default_factory=dict)
    congested: list[str] = field(default_factory=list)
