"""From an order book's cells to single offers, whatever the shape in which they were written."""

from typing import NoReturn

import numpy as np
import pyarrow as pa

from bidadj.formats.order_book.book import Orders
from bidadj.formats.order_book.curves import along_their_curves, rises_of
from bidadj.formats.order_book.layout import COST, CUMULATIVE, CURVES, PRICE, QUANTITY, BandLayout
from bidadj.formats.table.cells import GAP, NOT_AVAILABLE, why_no_number
from bidadj.formats.table.column import Column
from bidadj.formats.table.numbers import numbers_of
from bidadj.formats.table.table import Table
from bidadj.formats.table_keys import OrderBookSpec
from bidadj.model.arrays import Indices, Mask, Matrix, Vector
from bidadj.words import shortened

Rows = Indices | slice  # the table's row of each offer


def _taken(table: Table, at: int) -> Column:
    """Take a column from the table, which then lets go of its text."""
    column = table.columns[at]
    table.columns[at] = Column(column.heading, pa.chunked_array([pa.nulls(len(table))]))
    return column


def numbers_in(
    table: Table, at: int, what: str, mark: str, may_be_empty: bool, may_be_unknown: Mask | bool
) -> Vector:
    """Take a column's numbers. An empty cell gives NaN, as N/A does where it `may_be_unknown`."""
    column = _taken(table, at)
    values = numbers_of(column, mark)
    if (is_wrong := np.isnan(values)).any() and may_be_empty:
        is_unknown = column.matches(NOT_AVAILABLE)
        is_wrong &= np.where(is_unknown, np.logical_not(may_be_unknown), ~column.matches(GAP))
    for row in np.flatnonzero(is_wrong)[:1].tolist():
        why = why_no_number(column[row], mark, what)
        table.refuse(row, f"{why}, or leave such rows out with order_book.where")
    return values


class Cells:
    """A book's numbers, each by row and band. Only a study of costs minds a cost that is NaN."""

    def __init__(self, table: Table, layout: BandLayout, spec: OrderBookSpec, mark: str) -> None:
        self._table, self._layout, self._spec = table, layout, spec
        self._numbers: dict[str, Matrix] = {}
        for meaning, places in layout.places.items():
            columns = [self._column(at, meaning, band, mark) for band, at in enumerate(places)]
            self._numbers[meaning] = np.column_stack(columns) if places[1:] else columns[0][:, None]
            pa.default_memory_pool().release_unused()

    def _column(self, at: int, meaning: str, band: int, mark: str) -> Vector:
        if meaning == COST:
            return numbers_of(_taken(self._table, at), mark)
        has_bands = self._layout.bands > 1
        what = shortened(self._table.headings[at]) if has_bands else f"the {meaning}"
        is_a_bands_size = has_bands and meaning != PRICE  # if it has a price, N/A would lose it
        may_be_unknown = np.isnan(self._numbers[PRICE][:, band]) if is_a_bands_size else True
        return numbers_in(
            self._table, at, what, mark, has_bands or meaning in CURVES, may_be_unknown
        )

    def offers(self, is_sell: Mask, curve: Indices | None) -> tuple[Orders, Rows]:
        """The rows that have the same `curve` are of one bidder and time, if they are points."""
        layout = self._layout
        if layout.bands > 1:
            return self._of_bands(is_sell)
        if curve is None:
            return self._sided(self._in_rows(QUANTITY, is_sell), slice(None)), slice(None)
        found = []
        for meaning in layout.sizes:
            side = np.full(len(is_sell), CURVES[meaning]) if meaning in CURVES else is_sell
            found.append(self._down_the_rows(self._in_rows(meaning, side), 2 * curve + side))
        offers, rows = zip(*found, strict=True)
        return Orders.joined(offers), np.concatenate(rows)

    def _in_rows(self, size: str, is_sell: Mask) -> Orders:
        cost = self._numbers[COST][:, 0] if COST in self._numbers else None
        return Orders(is_sell, self._numbers[size][:, 0], self._numbers[PRICE][:, 0], None, cost)

    def _sided(self, offers: Orders, rows: Rows) -> Orders:
        if self._spec.is_signed:
            return offers._replace(is_sell=offers.quantity >= 0, quantity=np.abs(offers.quantity))
        for at in np.flatnonzero(offers.quantity < 0)[:1].tolist():
            self._table.refuse(
                int(np.arange(len(self._table))[rows][at]),
                f"the quantity is {offers.quantity[at]:g}. If a negative one buys, set "
                "order_book.sides to signed. Or give each offer's size, and say in a column of "
                "side whether it sells or buys",
            )
        return offers

    def _down_the_rows(self, points: Orders, curve: Indices) -> tuple[Orders, Indices]:
        rows = np.flatnonzero(~np.isnan(points.quantity))
        rows = rows[along_their_curves(points.only(rows), curve[rows])]
        points = points.only(rows)

        def refuse(at: int, before: float) -> NoReturn:
            side, way = ("sell", "less") if points.is_sell[at] else ("buy", "more")
            column, mend = CUMULATIVE, "Map any column that says whether it sells or buys to side"
            if self._layout.has_two_curves:
                column = f"{CUMULATIVE}_{side}"
                mend = "If it has both sides' totals, map it to cumulative, and another to side"
            self._table.refuse(
                int(rows[at]),
                f"{column} is {points.quantity[at]:.10g} at the price {points.price[at]:g}, but it "
                f"counts all offers at that price or {way}, which come to at least {before:.10g}. "
                f"{mend}. If the file has several curves for each time, keep one with "
                "order_book.where. Only if its rows are single offers, map it to quantity",
            )

        offers, has_size = rises_of(points, curve[rows], self._is_sloped, refuse, refuse)
        return offers.only(has_size), rows[has_size]

    @property
    def _is_sloped(self) -> bool:
        return self._spec.curves == "sloped"

    def _of_bands(self, is_sell: Mask) -> tuple[Orders, Indices]:
        (size,), numbers = self._layout.sizes, self._numbers
        sizes, prices = numbers[size], numbers[PRICE]
        is_given = np.nan_to_num(sizes) != 0
        if size == CUMULATIVE:  # a total of 0 is a point too, unless only padding follows
            is_last_or_before = (is_given | (np.nan_to_num(prices) != 0))[:, ::-1].cumsum(
                axis=1
            ) > 0
            is_given |= (sizes == 0) & ~np.isnan(prices) & is_last_or_before[:, ::-1]
        rows, bands = np.nonzero(is_given)
        cost = np.broadcast_to(numbers[COST], sizes.shape)[is_given] if COST in numbers else None
        offers = Orders(is_sell[rows], sizes[is_given], prices[is_given], None, cost)

        def refuse(at: int, meaning: str, why: str) -> NoReturn:
            heading = self._table.headings[self._layout.places[meaning][bands[at]]]
            self._table.refuse(int(rows[at]), f"{shortened(heading)} is {why}")

        def falls(at: int, before: float) -> NoReturn:
            why = f"{offers.quantity[at]:.10g}, but a running total cannot fall from {before:.10g}"
            refuse(at, size, f"{why}. If each band has its own size, map them to quantity")

        def turns_back(at: int, before: float) -> NoReturn:
            way = "fall" if offers.is_sell[at] else "rise"
            why = f"{offers.price[at]:g} after {before:g}, but a sloped curve's price cannot {way}"
            refuse(at, PRICE, f"{why}. Put the points in order, or set order_book.curves to steps")

        for at in np.flatnonzero(np.isnan(offers.price))[:1].tolist():
            why = f"{offers.quantity[at]:g}, but that band has no price"
            refuse(at, size, f"{why}. Give it one, or leave its size empty too")
        if size == QUANTITY:
            return self._sided(offers, rows), rows
        rises, has_size = rises_of(offers, rows, self._is_sloped, falls, turns_back)
        return rises.only(has_size), rows[has_size]
