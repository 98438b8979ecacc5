"""Every settlement, by name. A new one needs only its place in `SETTLEMENTS`."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from bidadj.auction.sale import Sale
from bidadj.auction.settlements.nodal import NODAL
from bidadj.auction.settlements.pay_as_bid import PAY_AS_BID
from bidadj.auction.settlements.settlement import Settlement
from bidadj.auction.settlements.vcg import VCG
from bidadj.auction.settlements.zonal import UNIFORM, ZONAL
from bidadj.jit.compiling import step
from bidadj.model.market import Market

SETTLEMENTS = {each.name: each for each in (PAY_AS_BID, NODAL, UNIFORM, ZONAL, VCG)}
PAYMENTS = list(dict.fromkeys(each.pay for each in SETTLEMENTS.values()))


def settlement_of(market: Market) -> Settlement:
    return SETTLEMENTS[market.rules.settlement]


def at_nodal_prices(market: Market) -> Market:
    if settlement_of(market).pays_nodal_prices:
        return market
    return market.under(
        replace(market.rules, settlement=NODAL.name), replace(market.design, zones=None)
    )


def _choosing_among(payments: Sequence[Callable[[Sale], float]]) -> Callable[[int, Sale], float]:
    """Return one step that makes the payment at a position.

    Compiled code cannot index a list of functions, so each step holds the first payment and a step
    for the rest. All are then compiled together, and choosing another settlement compiles nothing.
    """
    first = payments[0]
    if len(payments) == 1:

        def pay_by_the_only_one(position: int, sale: Sale) -> float:
            return first(sale)

        return step(pay_by_the_only_one)

    rest = _choosing_among(payments[1:])

    def pay_by_position(position: int, sale: Sale) -> float:
        return first(sale) if position == 0 else rest(position - 1, sale)

    return step(pay_by_position)


pay = _choosing_among(PAYMENTS)
