"""Every settlement, by name and by number. A new one needs only its place in `EVERY_SETTLEMENT`."""

from collections.abc import Callable, Sequence

from bidadj.auction.sale import Sale
from bidadj.auction.settlements.nodal import NODAL
from bidadj.auction.settlements.pay_as_bid import PAY_AS_BID
from bidadj.auction.settlements.settlement import Settlement
from bidadj.auction.settlements.uniform import UNIFORM
from bidadj.jit.compiling import step

EVERY_SETTLEMENT = (PAY_AS_BID, NODAL, UNIFORM)
SETTLEMENTS = {each.name: each for each in EVERY_SETTLEMENT}


def _by_number(settlements: Sequence[Settlement]) -> Callable[[int, Sale], float]:
    """One step that holds them all, so that choosing another settlement compiles nothing."""
    first = settlements[0].pay
    if len(settlements) == 1:
        return step(lambda number, sale: first(sale))
    later = _by_number(settlements[1:])
    return step(lambda number, sale: first(sale) if number == 0 else later(number - 1, sale))


pay = _by_number(EVERY_SETTLEMENT)  # it takes a position in that tuple
