"""Europe's settlement: one price for what clears with no line limits, and redispatch as bid."""

from bidadj.auction.sale import Sale, price_paid
from bidadj.auction.settlements.settlement import ExactResponse, Prices, Settlement
from bidadj.jit.compiling import step
from bidadj.model.offers import BID, SLOPE
from bidadj.model.payoffs import revenue_at


@step
def _pay(sale: Sale) -> float:
    total = 0.0
    for n in range(len(sale.paid)):
        sold, output = sale.unconstrained_allocation[n], sale.allocation[n]
        mean_ask = sale.offers[BID, n] + sale.offers[SLOPE, n] * (sold + output) / 2
        sale.paid[n] = revenue_at(price_paid(sale, n), sold) + revenue_at(mean_ask, output - sold)
        total += sale.paid[n]
    return total


UNIFORM = Settlement("uniform", Prices.UNCONSTRAINED, _pay, ExactResponse.WITH_REDISPATCH)
