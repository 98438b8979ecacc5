"""Settlement at locational marginal prices (LMPs)."""

from typing import NamedTuple

import numpy as np

from bidadj.model.arrays import Vector
from bidadj.model.compiled import step_in_any_order
from bidadj.model.payoffs import revenue_at
from bidadj.settlement.sale import Sale, pay, price_paid


class Nodal(NamedTuple):
    """Everyone gets, or pays, the price of their own bus. The difference is congestion rent."""

    sale: Sale


@pay.register
def _pay(settlement: Nodal, loads: Vector, revenue: Vector) -> float:
    sale = settlement.sale
    for n in range(len(revenue)):
        revenue[n] = revenue_at(price_paid(sale, sale.bus[n]), sale.allocation[n])
    payment = _paid_by_loads(sale.prices, loads)
    for n in range(len(revenue), len(sale.allocation)):  # demand, and load that was not served
        payment -= revenue_at(price_paid(sale, sale.bus[n]), sale.allocation[n])
    return payment


@step_in_any_order
def _paid_by_loads(prices: Vector, loads: Vector) -> float:
    total = 0.0
    for bus in range(len(loads)):
        total += 0.0 if np.isnan(prices[bus]) else prices[bus] * loads[bus]
    return total
