"""Who paid and who earned what, from the auction's ledger."""

import math
from functools import lru_cache

import numpy as np

from bidadj.auction.ledger import Ledger
from bidadj.auction.sale import mean_price
from bidadj.auction.settlements.registry import settlement_of
from bidadj.auction.truthful import SalesAtTheOptimum, sold_at_the_optimum
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices, Vector, by_name
from bidadj.model.market import Market
from bidadj.model.tolerances import DUST, LONG_SUM, ON_LIMIT, ROUNDING
from bidadj.summary.metrics import ACCOUNTS, Unit
from bidadj.summary.run import Accounts, Breakdown

_COMPETITIVE_SALES = SalesAtTheOptimum(is_at_nodal_prices=True)
_SALES_AS_BID = SalesAtTheOptimum(is_at_nodal_prices=False)


class Reckoning:
    """A ledger's accounts. Each that is no line of the ledger is a method of the same name."""

    def __init__(self, market: Market, ledger: Ledger, optimal: Ledger) -> None:
        """`optimal` is the competitive outcome for the same loads."""
        self.market, self.ledger, self.optimal = market, ledger, optimal
        power_dust, money_dust = ON_LIMIT * market.system.power_unit, ROUNDING * market.money_unit
        self._dust: dict[Unit | None, float] = {"power": power_dust, "money": money_dust}

    def __getitem__(self, account: str) -> float:
        """Return an account's value, which is 0 if only rounding keeps it from that."""
        definition = getattr(self, account, None)
        value = float(definition()) if definition else self.ledger.totals.get(account, 0.0)
        return 0.0 if abs(value) <= self._dust.get(ACCOUNTS[account].unit, 0) else value

    def totals(self) -> dict[str, float]:
        return {account: self[account] for account in ACCOUNTS}

    def mean_price(self) -> float:
        return mean_price(self["consumer_payment"], self["served"])

    def congestion_rent(self) -> float:
        return difference(self["consumer_payment"], self["generator_revenue"])

    def welfare_loss(self) -> float:
        return difference(self.ledger["social_cost"], self.optimal["social_cost"])

    def emissions(self) -> float:
        return float(self.market.units.emissions @ self.ledger.output)

    def carbon_revenue(self) -> float:
        units = self.market.units
        if isinstance(units.carbon_price, np.ndarray):
            return float((units.carbon_price * units.emissions) @ self.ledger.output)
        return units.carbon_price * self.emissions()

    def market_payment(self) -> float:
        return self["consumer_payment"] - self["redispatch_cost"]


def accounts_of(market: Market, ledger: Ledger, optimal: Ledger, late_from: int = 1) -> Accounts:
    """Give the accounts in full, beside the competitive ones for the same loads."""
    own, competitive = (_breakdown(market, each, optimal) for each in (ledger, optimal))
    costs, sellers, outputs = market.units.costs, ~market.units.is_buyer, ledger.output
    at_marginal_cost = float(costs.marginal_below(outputs)[sellers] @ outputs[sellers])
    revenue = ledger["generator_revenue"]
    markup = _share(own.mean_price - competitive.mean_price, competitive.mean_price)
    return Accounts(
        **vars(own),
        markup=0.0 if abs(markup) <= ROUNDING else markup,
        lerner_index=_share(difference(revenue, at_marginal_cost), revenue),
        late_from=late_from,
        mean_allocation_cost=float(costs.value(outputs)[sellers].sum()),
        zone_prices=ledger.zone_prices,
        mitigated=mitigated(market, ledger),
        competitive=competitive,
    )


@lru_cache(maxsize=16)
def competitive_ledger(stretch: Stretch) -> Ledger:
    """Return the accounts of the optimum at nodal prices."""
    return _COMPETITIVE_SALES.ledger(stretch.market, stretch.optimum)


def truthful_ledger(stretch: Stretch, fringe: Indices | None = None) -> Ledger:
    """Return the accounts of the optimum under the market's own settlement."""
    if settlement_of(stretch.market).pays_nodal_prices:
        return competitive_ledger(stretch)
    if settlement_of(stretch.market).clears_again:  # then all offer their costs
        return _with_no_fringe(stretch)
    if fringe is None:
        return _SALES_AS_BID.ledger(stretch.market, stretch.optimum)
    return sold_at_the_optimum(stretch.market, stretch.optimum, fringe).ledger


@lru_cache(maxsize=2)
def _with_no_fringe(stretch: Stretch) -> Ledger:
    """Under VCG this takes a clearing for each firm, and a study asks for it more than once."""
    return sold_at_the_optimum(stretch.market, stretch.optimum).ledger


def price_of(market: Market, payment: float, served: float) -> float:
    """Return the mean price, or NaN where only rounding is served."""
    has_load = served > ON_LIMIT * market.system.power_unit
    return mean_price(payment, served) if has_load else math.nan


def by_firm(market: Market, by_unit: Vector) -> dict[str, float]:
    units = market.units
    return by_name(units.firms, np.bincount(units.owners, by_unit, len(units.firms)).astype(float))


def _breakdown(market: Market, ledger: Ledger, optimal: Ledger) -> Breakdown:
    names, output, payoff = market.units.names, ledger.output, ledger.payoff
    output = np.where(np.abs(output) > DUST * market.system.power_unit, output, 0.0)
    money_dust = DUST * max(abs(ledger["generator_revenue"]), abs(optimal["production_cost"]))
    profit = np.where(np.abs(payoff) <= money_dust, 0.0, payoff)
    return Breakdown(
        **Reckoning(market, ledger, optimal).totals(),
        allocation=by_name(names, output),
        profit=by_name(names, profit),
        firms=by_firm(market, profit),
    )


def mitigated(market: Market, ledger: Ledger) -> dict[str, float]:
    """Return the share of the iterations in which any of each unit's offers was replaced."""
    return by_name(market.units.names, ledger.replaced) if market.design.mitigation else {}


def _share(part: float, whole: float) -> float:
    return part / whole if whole > 0 else math.nan


def difference(one: float, other: float) -> float:
    """Subtract, but give zero where the two differ only by the rounding in their sums."""
    return 0.0 if math.isclose(one, other, rel_tol=LONG_SUM) else one - other
