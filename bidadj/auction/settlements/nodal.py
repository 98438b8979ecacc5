"""Everyone gets, or pays, the price (LMP) of their own bus. The difference is congestion rent."""

import math

from bidadj.auction.sale import Sale, price_paid
from bidadj.auction.settlements.settlement import ExactResponse, Needs, Settlement
from bidadj.jit.compiling import step
from bidadj.model.arrays import Vector
from bidadj.model.payoffs import revenue_at


@step
def _pay(sale: Sale) -> float:
    for n in range(len(sale.paid)):
        sale.paid[n] = revenue_at(price_paid(sale, n), sale.allocation[n])
    payment = paid_by_loads(sale.prices, sale.loads)
    for n in range(len(sale.paid), len(sale.allocation)):  # demand, and load that was not served
        payment -= revenue_at(price_paid(sale, n), sale.allocation[n])
    return payment


@step
def paid_by_loads(prices: Vector, loads: Vector) -> float:
    """Keep two running sums, so that on a large grid the processor need not wait for each one."""
    even = odd = 0.0
    for bus in range(len(loads)):
        even, odd = odd, even + (0.0 if math.isnan(prices[bus]) else prices[bus] * loads[bus])
    return even + odd


NODAL = Settlement(
    "nodal", "nodal prices", Needs.NODAL_PRICES, _pay, exact_response=ExactResponse.AT_NODAL_PRICES
)
