"""Who paid and who earned what, late in a run and at the competitive optimum."""

import math
from dataclasses import replace

import numpy as np

from bidadj.analysis.late_means import Late
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Vector, by_name
from bidadj.model.tolerances import LONG_SUM, ROUNDING
from bidadj.summary.run import Accounts, Ledger


def late_accounts(stretch: Stretch, late: Late) -> Accounts:
    """Generators are paid as they bid, and consumers pay what generators get."""
    ledger = _ledger(stretch, late.allocation, late.payoff, late.payment, late.payment)
    return Accounts(
        **vars(ledger),
        late_from=late.first,
        mean_allocation_cost=float(stretch.market.costs.value(late.allocation).sum()),
        competitive=competitive_ledger(stretch),
    )


def competitive_ledger(stretch: Stretch) -> Ledger:
    """At nodal prices. Money that passes where there is no price is unknown."""
    market, system, optimum = stretch.market, stretch.market.system, stretch.optimum
    revenue = np.where(optimum.dispatch == 0, 0, optimum.prices[system.buses] * optimum.dispatch)
    payment = np.where(system.loads == 0, 0, optimum.prices * system.loads).sum()
    profit = revenue - market.costs.value(optimum.dispatch)
    ledger = _ledger(stretch, optimum.dispatch, profit, float(revenue.sum()), float(payment))
    return replace(ledger, production_cost=optimum.cost, welfare_loss=0.0)


def _ledger(
    stretch: Stretch, allocation: Vector, profit: Vector, revenue: float, payment: float
) -> Ledger:
    system = stretch.market.system
    served, production_cost = float(allocation.sum()), revenue - float(profit.sum())
    has_load = served > ROUNDING * system.power_unit
    return Ledger(
        mean_price=payment / served if has_load else math.nan,
        consumer_payment=payment,
        generator_revenue=revenue,
        congestion_rent=difference(payment, revenue),
        production_cost=production_cost,
        served=served,
        shed=0.0,
        welfare_loss=difference(production_cost, stretch.optimum.cost),
        allocation=by_name(system.generators, allocation),
        profit=by_name(system.generators, profit),
    )


def difference(one: float, other: float) -> float:
    """Zero where the two differ only by the rounding in their sums."""
    return 0.0 if math.isclose(one, other, rel_tol=LONG_SUM) else one - other
