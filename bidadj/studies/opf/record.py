"""A scenario's optimum, as `bidadj opf --json` prints it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from bidadj.summary.documents import OPTIONAL, ByBus, ByGenerator
from bidadj.summary.heading import Heading, InPeriod
from bidadj.summary.linked import StoreTotals
from bidadj.summary.optimum import OptimumSummary
from bidadj.summary.run import Accounts


@dataclass(frozen=True, kw_only=True)
class OpfStretch(InPeriod):
    """A period's optimum. Its cost is for an hour, and its figures are NaN unless `feasible`."""

    feasible: bool = True
    load: float
    cost: float = math.nan
    mean_price: float = math.nan
    congested: list[str] = field(default_factory=list)
    prices: ByBus
    served: float = math.nan
    has_open_prices: bool = False
    """Other prices would be right too."""
    consumer_payment: float = math.nan
    """This and the next two are under the scenario's own design."""
    generator_revenue: float = math.nan
    redispatch_cost: float = math.nan
    emissions: float = math.nan
    shed: float | None = field(default=None, metadata=OPTIONAL)
    """The fixed load that is lost, if any is."""
    levels: dict[str, float] | None = field(default=None, metadata=OPTIONAL)
    """Each store's, at the end of the period."""
    set_by: list[str] | None = field(default=None, metadata=OPTIONAL)
    """The stores and the units with ramps that set a price for which no offer accounts."""
    has_linked_price: bool | None = field(default=None, metadata=OPTIONAL)
    """It has a `set_by`."""
    has_ties: bool | None = field(default=None, metadata=OPTIONAL)
    """Some units' costs tie, so that other outputs may cost the same."""
    does_both: list[str] | None = field(default=None, metadata=OPTIONAL)
    """The stores that charge and discharge at once."""
    lowest_prices: ByBus | None = field(default=None, metadata=OPTIONAL)
    """This and the next are for the buses at which other prices would be right too."""
    highest_prices: ByBus | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class OpfOverall:
    """Totals over the stretches that have an optimum, each for as long as it lasts."""

    stretches: int
    infeasible: int
    cost: float
    """The sum of each one's cost an hour, times its hours."""
    mean_price: float
    """Weighed by the energy served."""
    peak_price: float
    hours: float = math.nan
    energy: float = math.nan
    consumer_payment: float = math.nan
    """Summed like the cost, and at nodal prices."""
    with_open_prices: int = 0
    total_payment: float = math.nan
    """This and the next two are under the scenario's own design."""
    total_revenue: float = math.nan
    total_redispatch_cost: float = math.nan
    emissions: float = math.nan
    shed: float | None = field(default=None, metadata=OPTIONAL)
    """The energy of the fixed load that is lost, if any is."""
    windows: int | None = field(default=None, metadata=OPTIONAL)
    stores: dict[str, StoreTotals] | None = field(default=None, metadata=OPTIONAL)
    profit: ByGenerator | None = field(default=None, metadata=OPTIONAL)
    """Each unit's, at nodal prices."""
    lost_opportunity: ByGenerator | None = field(default=None, metadata=OPTIONAL)
    """Each unit's best profit at those prices, less its profit. It needs every period."""
    with_linked_prices: int | None = field(default=None, metadata=OPTIONAL)
    with_ties: int | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class OpfSummary(OptimumSummary, Heading):
    """What `bidadj opf --json` prints."""

    settlement: str
    accounts: Accounts
    stretches: Sequence[OpfStretch] = ()
    buses: dict[str, str]
    """Each generator's."""
    loads: dict[str, float]
    overall: OpfOverall | None = None

    @property
    def is_linked(self) -> bool:
        return bool(self.overall and self.overall.windows)
