"""The paper's settlement: each gets its own bid, and consumers pay what generators get."""

from bidadj.auction.sale import Sale, asked_for
from bidadj.auction.settlements.settlement import ExactResponse, Needs, Settlement
from bidadj.jit.compiling import step
from bidadj.model.rules import PAPERS_SETTLEMENT


@step
def _pay(sale: Sale) -> float:
    total = 0.0
    for n in range(len(sale.paid)):
        sale.paid[n] = asked_for(sale, n, sale.allocation[n])
        total += sale.paid[n]
    return total


PAY_AS_BID = Settlement(
    PAPERS_SETTLEMENT, "pay-as-bid", Needs.NOTHING, _pay, exact_response=ExactResponse.AS_BID
)
