"""Europe's settlement: one price, and then redispatch."""

from typing import NamedTuple

from bidadj.model.arrays import Vector
from bidadj.model.offers import BID
from bidadj.model.payoffs import revenue_at
from bidadj.settlement.sale import Sale, pay, price_paid


class Uniform(NamedTuple):
    """What clears with no line limits gets that clearing's price. The redispatch is paid as bid."""

    sale: Sale


@pay.register
def _pay(settlement: Uniform, loads: Vector, revenue: Vector) -> float:
    sale, total = settlement.sale, 0.0
    for n in range(len(revenue)):
        sold = sale.first_allocation[n]
        revenue[n] = revenue_at(price_paid(sale, sale.bus[n]), sold)
        revenue[n] += revenue_at(sale.offers[BID, n], sale.allocation[n] - sold)
        total += revenue[n]
    return total
