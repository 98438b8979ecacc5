"""Halfway between a generator's bid and the price at its bus."""

from bidadj.auction.sale import Sale, price_paid
from bidadj.auction.settlements.settlement import Needs, Settlement
from bidadj.jit.compiling import step
from bidadj.model.offers import BID


@step
def _pay(sale: Sale) -> float:
    total = 0.0
    for n in range(len(sale.paid)):
        sale.paid[n] = (sale.standing[BID, n] + price_paid(sale, n)) / 2 * sale.allocation[n]
        total += sale.paid[n]
    return total  # what consumers pay


HALFWAY = Settlement("halfway", "halfway prices", Needs.NODAL_PRICES, _pay)
