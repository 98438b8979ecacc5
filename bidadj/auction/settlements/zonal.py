"""Europe's settlement: a price for each zone, and then redispatch on the real network.

The offers are first cleared with each zone as one bus. Each change from that sale to the real
dispatch is paid as bid, at true cost, or at the nodal price. Consumers pay their zone's price, and
the redispatch. `uniform` has one zone, and pays redispatch as bid.
"""

from dataclasses import replace

from bidadj.auction.sale import Sale, offered_cost, or_nothing, price_paid
from bidadj.auction.settlements.nodal import paid_by_loads
from bidadj.auction.settlements.settlement import ExactResponse, Needs, Settlement
from bidadj.auction.steps import fill_in_order
from bidadj.jit.compiling import step
from bidadj.model.book import SELLER
from bidadj.model.offers import BID, SLOPE
from bidadj.model.payoffs import revenue_at, true_cost
from bidadj.model.tolerances import LONG_SUM, SAME_BID

AS_BID, AT_COST, AT_NODAL_PRICES = range(3)  # as in the sale's REDISPATCH_RULES
REDISPATCH_VOLUME, REDISPATCH_COST = range(2)  # their places among this settlement's accounts


@step
def _pay(sale: Sale) -> float:
    sold, zones = sale.unconstrained_allocation, sale.zoning.priced_at
    _break_ties_as_the_network_does(sale)
    fill_in_order(sale, sold)
    total = volume = redispatch_cost = 0.0
    for n in range(len(sale.paid)):
        for_the_change = _paid_for_redispatch(sale, n)
        sale.paid[n] = revenue_at(price_paid(sale, n), sold[n]) + for_the_change
        total += sale.paid[n]
        redispatch_cost += for_the_change if sale.book.role[n] == SELLER else 0.0
    for n in range(len(sold)):
        volume += max(0.0, sale.allocation[n] - sold[n])
    sale.own_accounts[REDISPATCH_VOLUME] = volume
    sale.own_accounts[REDISPATCH_COST] = redispatch_cost
    for zone in range(len(zones)):
        sale.zone_prices[zone] = sale.prices[zones[zone]]
    if len(zones) > 1:  # the rent on the transfers between them
        total += paid_by_loads(sale.prices, sale.loads)
        for n in range(len(sold)):
            total -= revenue_at(price_paid(sale, n), sold[n])
    return total


@step
def _paid_for_redispatch(sale: Sale, n: int) -> float:
    """Return the payment, which is negative if the column pays back what it need not produce."""
    sold, output = sale.unconstrained_allocation[n], sale.allocation[n]
    if sale.zoning.redispatch == AT_COST:
        return true_cost(sale.costs, n, output) - true_cost(sale.costs, n, sold)
    if sale.zoning.redispatch == AT_NODAL_PRICES:
        return revenue_at(or_nothing(sale.nodal_prices[sale.book.bus[n]]), output - sold)
    mean_ask = sale.standing[BID, n] + sale.standing[SLOPE, n] * (sold + output) / 2
    return revenue_at(mean_ask, output - sold)


@step
def _break_ties_as_the_network_does(sale: Sale) -> None:
    """Two clearings may settle a tie in two ways, and the difference would pass for redispatch."""
    sold, output, zoning = sale.unconstrained_allocation, sale.allocation, sale.zoning
    least = offered_cost(sale, sold)
    if zoning.is_a_relaxation and offered_cost(sale, output) - least <= LONG_SUM * abs(least):
        for n in range(len(sold)):
            sold[n] = output[n]
        return
    for bus in sale.book.bus:
        zoning.raised[zoning.hub[bus]] = zoning.lowered[zoning.hub[bus]] = 0
    for n in range(len(sold)):
        if _asks_just_the_price(sale, n):
            hub = zoning.hub[sale.book.bus[n]]
            zoning.raised[hub] += max(0.0, output[n] - sold[n])
            zoning.lowered[hub] += max(0.0, sold[n] - output[n])
    for n in range(len(sold)):
        hub, change = zoning.hub[sale.book.bus[n]], output[n] - sold[n]
        needless = min(zoning.raised[hub], zoning.lowered[hub])
        if needless > 0 and _asks_just_the_price(sale, n):
            sold[n] += (
                change * needless / (zoning.raised[hub] if change > 0 else zoning.lowered[hub])
            )


@step
def _asks_just_the_price(sale: Sale, n: int) -> bool:
    bid = sale.standing[BID, n]
    return sale.standing[SLOPE, n] == 0 and abs(bid - price_paid(sale, n)) <= SAME_BID * abs(bid)


ZONAL = Settlement(
    "zonal",
    "zonal prices",
    Needs.ZONAL_SALE,
    _pay,
    accounts=("redispatch_volume", "redispatch_cost"),
    exact_response=ExactResponse.WITH_REDISPATCH,
    reads_zones=True,
)
UNIFORM = replace(ZONAL, name="uniform", in_words="a uniform price", reads_zones=False)
