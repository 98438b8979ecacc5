"""Where steps of one unit ask the same price, the auction treats them as one step."""

from bidadj.auction.sale import Sale
from bidadj.jit.compiling import step, unsigned
from bidadj.model.arrays import Vector
from bidadj.model.offers import BID, CAPACITY, SLOPE


@step
def ties_with_step_before(sale: Sale, n: int) -> bool:
    """Say whether this column asks just what the step before it, of the same unit, asks."""
    if not sale.book.step[unsigned(n)]:
        return False
    bids, slopes = sale.standing[BID], sale.standing[SLOPE]
    this, before = unsigned(n), unsigned(n - 1)
    return bids[this] == bids[before] and slopes[this] == slopes[before] == 0


@step
def share_lots(sale: Sale) -> None:
    """Give such steps one lot, so that they win or lose a tie with a rival together."""
    for n in range(sale.book.bidders if sale.book.has_steps else 0):
        if ties_with_step_before(sale, n):
            sale.lots[n] = sale.lots[n - 1]


@step
def fill_in_order(sale: Sale, allocation: Vector) -> None:
    """Move output to the earlier of such steps, which cost less. The ISO does not mind."""
    minimum, capacity = sale.minimum, sale.offers[CAPACITY]
    unfilled = 0  # the first with room, of the steps that tie
    for n in range(sale.book.bidders if sale.book.has_steps else 0):
        if not ties_with_step_before(sale, n):
            unfilled = n
        while unfilled < n and allocation[n] > minimum[n]:
            room = capacity[unfilled] - allocation[unfilled]
            if room > allocation[n] - minimum[n]:
                allocation[unfilled] += allocation[n] - minimum[n]
                allocation[n] = minimum[n]
            else:
                allocation[unfilled], allocation[n] = capacity[unfilled], allocation[n] - room
                unfilled += 1
