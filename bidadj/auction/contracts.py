"""Forward contracts. They are settled apart from the market, and change only the firms' payoffs."""

from bidadj.auction.ledger import CONTRACT_PAYMENT
from bidadj.auction.sale import Sale, or_nothing
from bidadj.jit.compiling import step
from bidadj.model.payoffs import contract_gain


@step
def settle_contracts(sale: Sale) -> None:
    contracts, total = sale.contracts, 0.0
    for at in range(len(contracts.column)):
        market_price = or_nothing(sale.prices[contracts.bus[at]])
        gain = contract_gain(contracts.quantity[at], contracts.price[at], market_price)
        sale.payoff[contracts.column[at]] += gain
        sale.contract_gains[at] = gain
        total += gain
    sale.ledger[CONTRACT_PAYMENT] = total
