"""Who paid and who earned what: late in a run, and at the optimum."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from bidadj.analysis.late_means import Late
from bidadj.clearing.optimum import solve_optimum
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import by_name
from bidadj.model.offers import BID
from bidadj.model.rules import SettlementName
from bidadj.model.tolerances import DUST, LONG_SUM, ROUNDING
from bidadj.settlement.auction import SETTLEMENTS
from bidadj.settlement.sale import new_sale, pay
from bidadj.summary.run import Accounts, Ledger, Totals

Firms = dict[str, list[str]]


def late_accounts(stretch: Stretch, late: Late, firms: Firms) -> Accounts:
    ledger, competitive = (
        _ledger(stretch, each, firms) for each in (late, at_the_optimum(stretch, "nodal"))
    )
    at_marginal_cost = float(stretch.market.costs.marginal_below(late.allocation) @ late.allocation)
    markup = _share(ledger.mean_price - competitive.mean_price, competitive.mean_price)
    return Accounts(
        **vars(ledger),
        markup=0.0 if abs(markup) <= ROUNDING else markup,
        lerner_index=_share(difference(late.payment, at_marginal_cost), late.payment),
        late_from=late.first,
        mean_allocation_cost=float(stretch.market.costs.value(late.allocation).sum()),
        competitive=competitive,
    )


@lru_cache(maxsize=16)
def at_the_optimum(stretch: Stretch, settlement: SettlementName) -> Late:
    """One iteration in which the optimum is dispatched, and each bid is a marginal cost."""
    market, optimum, sale = stretch.market, stretch.optimum, new_sale(stretch.market)
    generators = len(market.online)
    sale.offers[BID, :generators], sale.prices[:] = optimum.bids, optimum.prices
    sale.allocation[:] = np.r_[optimum.dispatch, optimum.demand_output]
    if settlement == "uniform":
        first = solve_optimum(replace(market, system=market.system.copper_plate))
        sale.first_allocation[:generators], sale.prices[:] = first.dispatch, first.prices
    revenue = np.empty(generators)
    payment = pay(SETTLEMENTS[settlement](sale), market.system.loads, revenue)
    profit = revenue - market.costs.value(optimum.dispatch)
    shed = float(optimum.demand_output[market.demand.is_lost_load].sum())
    consumers = float(payment), shed, optimum.demand_cost
    return Late(1, float(revenue.sum()), *consumers, optimum.dispatch, profit, profit)


def competitive_price(stretch: Stretch) -> float:
    """What consumers pay for a unit at the optimum, at nodal prices."""
    market, optimum = stretch.market, stretch.optimum
    prices = np.where(np.isnan(optimum.prices), 0, optimum.prices)
    payment = prices @ market.system.loads - prices[market.demand.buses] @ optimum.demand_output
    served = optimum.dispatch.sum()
    return float(payment / served) if served > ROUNDING * market.system.power_unit else math.nan


def _ledger(stretch: Stretch, late: Late, firms: Firms) -> Ledger:
    names, dust = stretch.market.system.generators, DUST * stretch.market.system.power_unit
    allocation = np.where(np.abs(late.allocation) > dust, late.allocation, 0.0)
    money_dust = DUST * max(abs(late.payment), abs(stretch.optimum.cost))
    profit = by_name(names, np.where(np.abs(late.payoff) <= money_dust, 0.0, late.payoff))
    return Ledger(
        **vars(totals(stretch, late)),
        allocation=by_name(names, allocation),
        profit=profit,
        firms={firm: sum(profit[unit] for unit in units) for firm, units in firms.items()},
    )


def totals(stretch: Stretch, late: Late) -> Totals:
    system, optimum = stretch.market.system, stretch.optimum
    served, production_cost = float(late.allocation.sum()), late.payment - float(late.payoff.sum())
    has_load = served > ROUNDING * system.power_unit
    loss = difference(production_cost, optimum.cost) + difference(
        late.demand_cost, optimum.demand_cost
    )
    dust = ROUNDING * stretch.market.whole.price_unit * stretch.market.whole.system.power_unit
    payment = late.consumer_payment if abs(late.consumer_payment) > dust else 0.0
    rent = difference(payment, late.payment)
    return Totals(
        mean_price=payment / served if has_load else math.nan,
        consumer_payment=payment,
        generator_revenue=late.payment,
        congestion_rent=rent if abs(rent) > dust else 0.0,
        production_cost=production_cost,
        served=served,
        shed=late.shed,
        welfare_loss=loss if abs(loss) > dust else 0.0,
    )


def _share(part: float, whole: float) -> float:
    return part / whole if whole > 0 else math.nan


def difference(one: float, other: float) -> float:
    """Zero where the two differ only by the rounding in their sums."""
    return 0.0 if math.isclose(one, other, rel_tol=LONG_SUM) else one - other
