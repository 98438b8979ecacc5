"""A limit on what a unit can sell or buy in a period, whatever its offers come to."""

import numpy as np

from bidadj.formats.order_book.book import Orders
from bidadj.formats.table.column import Codes
from bidadj.formats.table.table import Table
from bidadj.model.arrays import Indices, Vector


def within_limits(
    table: Table,
    orders: Orders,
    rows: Indices,
    period: Codes,
    units: Codes | Indices,
    limits: Vector,
) -> Orders:
    """A limit holds all of a unit's offers on one side in a period; with no units, a row's."""
    for row in np.flatnonzero(limits < 0)[:1].tolist():
        table.refuse(row, f"the limit is {limits[row]:g}. Give 0 or more, or leave it empty")
    key = 2 * (period.astype(np.int64) * (int(units.max()) + 1) + units[rows]) + orders.is_sell
    whose = np.unique(key, return_inverse=True)[1]
    of_the_group = np.full(len(key), np.nan)
    np.fmin.at(of_the_group, whose, limits[rows])
    for at in np.flatnonzero(limits[rows] > of_the_group[whose])[:1].tolist():
        table.refuse(
            int(rows[at]),
            f"the limit is {limits[rows[at]]:g}, but another row gives this unit "
            f"{of_the_group[whose[at]]:g} in the same period. Give it one limit; or if they are "
            "two units, map each column that tells them apart to unit",
        )
    return _cut(orders, whose, of_the_group[whose])


def _cut(offers: Orders, whose: Indices, limits: Vector) -> Orders:
    """Cut the offers of each group in `whose` to their limit, from the least keen one back."""
    order = offers.keenest_first(whose)
    sizes = np.empty(len(order))
    sizes[order] = offers.only(order).filled(whose[order], np.nan_to_num(limits[order], nan=np.inf))
    return offers.cut_to(sizes)
