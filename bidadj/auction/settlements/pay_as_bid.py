"""The paper's settlement: each gets its own bid, and consumers pay what generators get.

A store makes no bid, so it gets the price of its bus.
"""

from bidadj.auction.sale import Sale, asked_for, price_paid
from bidadj.auction.settlements.settlement import ExactResponse, Needs, Settlement
from bidadj.jit.compiling import step
from bidadj.model.book import STORE
from bidadj.model.payoffs import revenue_at
from bidadj.model.rules import PAPERS_SETTLEMENT


@step
def _pay(sale: Sale) -> float:
    total = 0.0
    for n in range(len(sale.paid)):
        if sale.book.role[n] == STORE:
            sale.paid[n] = revenue_at(price_paid(sale, n), sale.allocation[n])
        else:
            sale.paid[n] = asked_for(sale, n, sale.allocation[n])
        total += sale.paid[n]
    return total


PAY_AS_BID = Settlement(
    PAPERS_SETTLEMENT, "pay-as-bid", Needs.NOTHING, _pay, exact_response=ExactResponse.AS_BID
)
