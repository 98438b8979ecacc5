"""Reading an order book: a row for each offer, for a unit's bands, or for a point of a curve."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from bidadj.formats.files import File
from bidadj.formats.order_book.bidders import OF_A_BIDDER, bidders_of
from bidadj.formats.order_book.book import MOST_ROWS, OrderBook, Orders
from bidadj.formats.order_book.curves import look_like_running_totals
from bidadj.formats.order_book.layout import (
    COST,
    CUMULATIVE,
    CURVES,
    OF_A_BAND,
    QUANTITY,
    BandLayout,
    layout_of,
)
from bidadj.formats.order_book.long_orders import long_orders
from bidadj.formats.order_book.offers import Cells, Rows, numbers_in
from bidadj.formats.order_book.overlaps import require_no_overlap
from bidadj.formats.order_book.periods import periods_in_order, played
from bidadj.formats.order_book.unit_limits import within_limits
from bidadj.formats.table.cells import plain, words_of
from bidadj.formats.table.column import Column
from bidadj.formats.table.headed import open_headed
from bidadj.formats.table.headings import named_columns
from bidadj.formats.table.joining import name_of_all, one_after_another, require_no_copy
from bidadj.formats.table.limits import require_within
from bidadj.formats.table.numbers import decimal_mark
from bidadj.formats.table.opening import naming_lack_of_memory
from bidadj.formats.table.reading import FileReading
from bidadj.formats.table.table import Table
from bidadj.formats.table_keys import OrderBookSpec, SidesSpec
from bidadj.formats.times.choosing import times_of_a_book
from bidadj.formats.times.columns import TimeColumns, heads_an_end
from bidadj.model.arrays import Indices, Mask
from bidadj.words import listed, shortened

MEANINGS = ("time", "side", "quantity", "price", *OF_A_BIDDER, *CURVES, COST)
ONLY_IF_MAPPED = (CUMULATIVE, "limit", "end")  # a column headed limit may as well hold a price
SEVERAL = ("time", "unit", *OF_A_BAND)  # meanings that more than one column may have
A_BUS = re.compile(r"\b(bus|node|zone|zona|area|region|country|pa[ií]s|location|bzn)(id|name)?\b")
A_LENGTH = re.compile(r"\b(duration|length)\b")
USUAL_SIDES = {"sell", "buy", "bid", "ask", "offer", "sale", "purchase", "supply", "demand"}


def read_order_book(files: Sequence[File], spec: OrderBookSpec, is_saved: bool) -> OrderBook:
    with naming_lack_of_memory(name := name_of_all(files)):
        book = _read(*_opened(files, spec, FileReading(name, "order_book", is_saved)), spec)
    pa.default_memory_pool().release_unused()
    return book


def _opened(
    files: Sequence[File], spec: OrderBookSpec, reading: FileReading
) -> tuple[Table, dict[int, str]]:
    """Return the rows of all the files, and the columns' meanings."""

    if len(files) == 1:
        return _opened_alone(files[0], spec, reading)
    require_no_copy(files)
    tables, meanings, rows = [], [], 0
    for file in files:
        table, own = _opened_alone(
            file, spec, FileReading(file.name, reading.key, reading.is_saved)
        )
        require_within(reading.name, rows := rows + len(table), MOST_ROWS, "rows")
        tables.append(table)
        meanings.append(own)
    return one_after_another(tables, reading), meanings[0]


def _opened_alone(
    file: File, spec: OrderBookSpec, reading: FileReading
) -> tuple[Table, dict[int, str]]:
    words = {each: each for each in MEANINGS}
    return open_headed(file, spec, reading, words, MOST_ROWS, SEVERAL, ONLY_IF_MAPPED)


def _read(table: Table, meanings: dict[int, str], spec: OrderBookSpec) -> OrderBook:
    layout = layout_of(table, meanings, spec)
    places = {meaning: at for at, meaning in meanings.items()}
    of_numbers = [*layout.uses, *(at for at, each in meanings.items() if each == "limit")]
    mark = decimal_mark(table, [table.columns[at] for at in of_numbers], spec.decimal_mark)
    table = table.filtered(spec.where)
    cells, limits = Cells(table, layout, spec, mark), None
    if "limit" in places:
        limits = numbers_in(
            table, places["limit"], "the limit", mark, may_be_empty=True, may_be_unknown=False
        )

    times, unused = _times(table, meanings, spec)
    lasting = long_orders(times, table.columns[places["end"]] if "end" in places else None, spec)
    every_period, term = lasting[:2] if lasting else periods_in_order(times, spec)
    replaced = ("time", QUANTITY, CUMULATIVE, *["side"] * layout.has_two_curves)
    uses = {at: meaning for at, meaning in meanings.items() if meaning not in replaced}
    table.record(uses | layout.uses | times.uses, spec.where, "the order book")

    pa.default_memory_pool().release_unused()
    bidders, (whose, first_rows) = bidders_of(table, meanings)
    is_a_point = layout.bands == 1 and layout.sizes != [QUANTITY]
    curve = term.astype(np.int64) * len(bidders) + whose if is_a_point else None
    side = table.columns[places["side"]] if "side" in places else None
    orders, rows = cells.offers(_is_sell(table, side, layout, spec), curve)
    del cells, curve
    period = term[rows]
    if table.parts and len(period):
        require_no_overlap(table, orders, _as_indices(rows, table), period, whose)
    if lasting:
        repeated, period = lasting.repeated(period)
        orders, rows = orders.only(repeated), _as_indices(rows, table)[repeated]
    if limits is not None:
        of_a_unit = whose if "unit" in places else np.arange(len(table))
        rows = _as_indices(rows, table)
        orders = within_limits(table, orders, rows, period, of_a_unit, limits)
        has_size = orders.quantity > 0
        orders, rows, period = orders.only(has_size), rows[has_size], period[has_size]

    _ask_about_unused(times, unused, places)
    table.columns.clear()  # from here on, it only tells where each row stands
    del times, side
    pa.default_memory_pool().release_unused()
    periods, ends, kept = played(every_period, period, spec)
    orders, rows = orders.only(kept), kept if isinstance(rows, slice) else rows[kept]
    if layout.sizes == [QUANTITY] and len(bidders) == 1:
        _note_running_totals(table, orders.only(slice(ends[1])))
    return OrderBook(
        periods,
        ends,
        orders,
        whose[rows],
        bidders,
        _lacking_cost(table, orders, rows),
        lambda bidder: table.place_of(int(first_rows[bidder])),
    )


def _as_indices(rows: Rows, table: Table) -> Indices:
    return np.arange(len(table))[rows] if isinstance(rows, slice) else rows


def _lacking_cost(table: Table, orders: Orders, rows: Rows) -> str | None:
    if orders.cost is None:
        return None
    for at in np.flatnonzero(np.isnan(orders.cost) & orders.is_sell & (orders.quantity > 0))[:1]:
        place = table.place_of(int(at if isinstance(rows, slice) else rows[at]))
        return f"{place}: this offer's cost is empty, or is no number. Give every seller's."
    return None


def _note_running_totals(table: Table, first: Orders) -> None:
    if look_like_running_totals(first.is_sell, first.quantity, first.price):
        table.reading.notes.append(
            f"the quantities of {table.reading.name} are read as single offers, but look like "
            "running totals; if they are, map their column to cumulative under order_book.columns"
        )


def _times(
    table: Table, meanings: dict[int, str], spec: OrderBookSpec
) -> tuple[TimeColumns, list[int]]:
    """Return the columns that tell the time, and those that are then left with no use."""
    free = [at for at in range(len(table.columns)) if at not in meanings]
    of_time = [at for at, meaning in meanings.items() if meaning == "time"]
    end = next((at for at, meaning in meanings.items() if meaning == "end"), None)
    if "time" in map(plain, spec.columns.values()):
        times = times_of_a_book(table, of_time, free, end)
    else:
        times = times_of_a_book(table, [], sorted(free + of_time), end)
    filters = named_columns(table.headings, spec.where, "order_book.where")
    return times, [at for at in free if at not in times.uses and at not in filters]


def _ask_about_unused(times: TimeColumns, unused: list[int], places: dict[str, int]) -> None:
    """Ask about a column that differs within a period, and looks like a bus, a side or an end."""
    table = times.table
    for column in (table.columns[at] for at in unused):
        words, heading, why = words_of(column.heading), shortened(column.heading), None
        has_sides = {*map(plain, column.sample)} <= USUAL_SIDES
        if "bus" not in places and A_BUS.search(words):
            why = "where it is. Map it to bus, or keep one place with order_book.where"
        elif not places.keys() & {"side", *CURVES} and has_sides:
            why = "whether it sells or buys. Map it to side"
        elif heads_an_end(words) and "end" not in places:
            why = "when it ends. Map it to end"
        elif A_LENGTH.search(words) and "end" not in places:
            why = "how long it lasts. Give when it ends instead, in a column that is mapped to end"
        if words in ONLY_IF_MAPPED and words not in places and not why:
            mend = f"write {{{heading}: {words}}} under order_book.columns"
            table.reading.notes.append(f"to use the column {heading} as its heading says, {mend}")
        if why and times.groups.are_split_by(column):
            table.reading.ask(
                f"{table.place}: the column {heading} seems to tell of each offer {why}; or to "
                f"leave it out, write {{{heading}: ignore}} under order_book.columns."
            )


def _is_sell(table: Table, column: Column | None, layout: BandLayout, spec: OrderBookSpec) -> Mask:
    """Say which rows sell. Where signs or two curves say that instead, all are said to."""
    if not isinstance(spec.sides, SidesSpec) or layout.has_two_curves:
        return np.ones(len(table), dtype=bool)
    if column is None:
        table.reading.notes.append("the order book has no column of side, so every offer sells")
        return np.ones(len(table), dtype=bool)
    words = {plain(word): side == "sell" for side, own in spec.sides for word in own}
    for row in np.flatnonzero(column.where(lambda cell: plain(cell) not in words))[:1].tolist():
        table.refuse(
            row,
            f"the side is {shortened(column[row]) or 'empty'}, which is not "
            f"{listed(words, last='or')}. Name the file's own words, as in "
            "order_book.sides: {sell: V, buy: C}",
        )
    return column.where(lambda cell: words.get(plain(cell)))
