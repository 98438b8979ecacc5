"""Europe's settlement: one price for what clears with no line limits, and redispatch as bid."""

from bidadj.auction.sale import Sale, price_paid
from bidadj.auction.settlements.settlement import ExactResponse, Prices, Settlement
from bidadj.jit.compiling import step
from bidadj.model.offers import BID
from bidadj.model.payoffs import revenue_at


@step
def _pay(sale: Sale) -> float:
    total = 0.0
    for n in range(len(sale.paid)):
        sold = sale.unconstrained_allocation[n]
        sale.paid[n] = revenue_at(price_paid(sale, n), sold)
        sale.paid[n] += revenue_at(sale.offers[BID, n], sale.allocation[n] - sold)
        total += sale.paid[n]
    return total


UNIFORM = Settlement("uniform", Prices.UNCONSTRAINED, _pay, ExactResponse.WITH_REDISPATCH)
