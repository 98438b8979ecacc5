"""Curves of running totals, as the offers that make them up.

At each price, a curve has all that is offered at that price or less, or all that is bid at that
price or more. So each offer is the difference between two neighbouring points.
"""

from collections.abc import Callable
from typing import NoReturn

import numpy as np

from bidadj.formats.order_book.book import Orders
from bidadj.model.arrays import Indices, Mask, Vector

Refuse = Callable[[int, float], NoReturn]  # for the point at a position, given the one before it
FEWEST_POINTS = 4  # on each side, for offers to be taken for curves


def along_their_curves(points: Orders, curve: Indices) -> Indices:
    """Return the order of points that came in any: each curve's, from its keenest price on."""
    towards = np.where(points.is_sell, points.price, -points.price)
    return np.lexsort((points.quantity, towards, curve))


def rises_of(
    points: Orders, curve: Indices, is_sloped: bool, falls: Refuse, turns_back: Refuse
) -> tuple[Orders, Mask]:
    """Return an offer for each point, with which of them have a size. The points are in order.

    A step is at its own point's price. A sloped offer runs there from the point before.
    """
    is_first = np.diff(curve, prepend=-1) != 0
    before = np.where(is_first, 0.0, np.roll(points.quantity, 1))
    sizes = points.quantity - before
    for at in np.flatnonzero(sizes < 0)[:1].tolist():
        falls(at, before[at])
    if not is_sloped:
        return points._replace(quantity=sizes), sizes > 0
    earlier = np.where(is_first, points.price, np.roll(points.price, 1))
    rise = np.where(points.is_sell, points.price - earlier, earlier - points.price)
    for at in np.flatnonzero(rise < 0)[:1].tolist():
        turns_back(at, earlier[at])
    lowest = np.minimum(earlier, points.price)
    return points._replace(quantity=sizes, price=lowest, rise=rise), sizes > 0


def look_like_running_totals(is_sell: Mask, quantity: Vector, price: Vector) -> bool:
    """Say whether, in one period, sizes rise with the price on one side and fall on the other."""
    for side, way in ((is_sell, 1), (~is_sell, -1)):
        sizes = quantity[side][np.lexsort((quantity[side], way * price[side]))]
        if len(sizes) < FEWEST_POINTS or (np.diff(sizes) < 0).any() or sizes[0] == sizes[-1]:
            return False
    return True
