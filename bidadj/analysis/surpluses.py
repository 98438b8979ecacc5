"""What consumers, each seller, the ISO and the treasury get in a period, and their sums.

A period's are kept as one vector: the `TOTALS`, each unit's profit, and then each unit's output.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bidadj.analysis.accounts import Reckoning
from bidadj.auction.ledger import Ledger
from bidadj.model.arrays import Vector
from bidadj.model.market import Market
from bidadj.model.tolerances import ON_LIMIT
from bidadj.model.units import Units
from bidadj.summary.welfare import Welfare

ACCOUNTS = (
    "consumer_payment",
    "congestion_rent",
    "carbon_revenue",
    "emissions",
    "contract_payment",
)
TOTALS = (*ACCOUNTS, "consumer_surplus", "fixed_load", "curve_area")


def surpluses_of(market: Market, ledger: Ledger) -> Vector:
    """An elastic load is worth the area under its curve. What a fixed one is worth is left out."""
    accounts, demand = Reckoning(market, ledger, ledger), market.demand
    totals = {name: accounts[name] for name in ACCOUNTS}
    worth = ledger["production_cost"] - ledger["social_cost"]  # to those who may go without
    totals["fixed_load"] = float(market.loads.sum())
    if demand.buses.size:
        is_sloping = demand.slopes > 0
        bids, slopes = demand.bids[is_sloping], demand.slopes[is_sloping]
        loads = (market.loads[demand.buses] * demand.sheds)[is_sloping]
        worth += float((bids + slopes * loads / 2) @ loads)
        totals["fixed_load"] -= float(loads.sum())
        under_steps = -float(demand.bids[~is_sloping] @ demand.minimum[~is_sloping])
        intercepts = bids + slopes * loads
        totals["curve_area"] = float(intercepts @ (intercepts / slopes)) / 2 + under_steps
        if abs(totals["fixed_load"]) <= ON_LIMIT * market.system.power_unit:
            totals["fixed_load"] = 0.0
    totals["consumer_surplus"] = worth - totals["consumer_payment"]
    profit = (ledger.payoff - ledger.contract_gain) * ~market.units.is_buyer
    return as_surpluses(totals, profit, ledger.output)


def as_surpluses(totals: Mapping[str, float], profit: Vector, output: Vector) -> Vector:
    """A total that is not given is 0."""
    return np.concatenate([[totals.get(name, 0.0) for name in TOTALS], profit, output])


def totals_in(surpluses: Vector) -> dict[str, float]:
    return dict(zip(TOTALS, surpluses[: len(TOTALS)].tolist(), strict=True))


def profits_in(surpluses: Vector) -> Vector:
    return surpluses[len(TOTALS) :].reshape(2, -1)[0]


def welfare_in(surpluses: Vector) -> float:
    """Return what consumers, sellers and the ISO get together. Carbon counts as a cost."""
    totals = totals_in(surpluses)
    return (
        totals["consumer_surplus"] + totals["congestion_rent"] + float(profits_in(surpluses).sum())
    )


def outputs_in(surpluses: Vector) -> Vector:
    return surpluses[len(TOTALS) :].reshape(2, -1)[1]


class SurplusSum:
    """The surpluses of some periods, each times its hours."""

    def __init__(self) -> None:
        self._sums: Vector = np.zeros(1)  # which spreads over the first period's
        self.periods, self._hours, self._times = 0, 0.0, list[str]()

    def plus(self, surpluses: Vector, hours: float, time: str | None) -> "SurplusSum":
        """Return the sum with one more period. This one stays as it is."""
        new = SurplusSum()
        new._sums = self._sums + hours * surpluses
        new.periods, new._hours = self.periods + 1, self._hours + hours
        new._times = [(self._times or [time])[0], time] if time else []
        return new

    def welfare(self, units: Units, **how_found: Any) -> Welfare:
        """`how_found` has the record's `basis`, and whatever else says how sure it is."""
        totals: dict[str, Any] = dict(zip(TOTALS, self._sums.tolist(), strict=False))
        profits = self._sums[len(TOTALS) :][: len(units)]
        sellers = np.flatnonzero(~units.is_buyer | (profits != 0)).tolist()
        return Welfare(
            periods=self.periods,
            hours=self._hours,
            times=self._times,
            profit={units.names[n]: float(profits[n]) for n in sellers},
            owners={units.names[n]: units.firms[units.owners[n]] for n in sellers},
            **totals,
            **how_found,
        )
