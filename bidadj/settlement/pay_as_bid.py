"""The paper's settlement."""

from typing import NamedTuple

from bidadj.model.arrays import Vector
from bidadj.model.offers import BID
from bidadj.model.payoffs import revenue_at
from bidadj.settlement.sale import Sale, pay


class PayAsBid(NamedTuple):
    """Each generator gets its own bid, and consumers pay what generators get."""

    sale: Sale


@pay.register
def _pay(settlement: PayAsBid, loads: Vector, revenue: Vector) -> float:
    sale, total = settlement.sale, 0.0
    for n in range(len(revenue)):
        revenue[n] = revenue_at(sale.offers[BID, n], sale.allocation[n])
        total += revenue[n]
    return total
