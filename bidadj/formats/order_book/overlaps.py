"""Files of one book that repeat each other's periods, as two downloads may."""

import numpy as np

from bidadj.formats.order_book.book import Orders
from bidadj.formats.table.column import Codes
from bidadj.formats.table.table import Table
from bidadj.model.arrays import Indices

SUMS_DIGITS = 4


def require_no_overlap(
    table: Table, orders: Orders, rows: Indices, period: Codes, whose: Codes
) -> None:
    """Refuse two files that have just the same offers for some period. Sums of them show that."""
    files, of_each = table.parts_of(rows), np.zeros(int(period.max()) + 1, np.int64)
    of_each[period] = files
    if (of_each[period] == files).all():  # as it is with a file for each day
        return
    pairs = files * (int(period.max()) + 1) + period
    _, firsts, codes = np.unique(pairs, return_index=True, return_inverse=True)
    marks = (
        orders.quantity,
        orders.price,
        orders.is_sell,
        whose[rows],
        orders.quantity * orders.price,
    )
    sums = np.array([period[firsts], *(np.bincount(codes, each) for each in marks)]).T
    seen: dict[tuple[float, ...], int] = {}
    for first, own in zip(firsts.tolist(), sums.round(SUMS_DIGITS).tolist(), strict=True):
        if (earlier := seen.setdefault(tuple(own), first)) != first:
            table.refuse(
                int(rows[first]),
                f"this period's offers are also those from {table.place_of(int(rows[earlier]))}, "
                "and would count twice. Delete them from one file",
            )
