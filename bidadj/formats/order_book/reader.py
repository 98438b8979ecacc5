"""Reading an order book: a row for each offer, or for each point of two cumulative curves."""

import re

import numpy as np
import pyarrow as pa

from bidadj.errors import InputError
from bidadj.formats.files import File
from bidadj.formats.order_book.book import MOST_ROWS, Bidder, OrderBook
from bidadj.formats.order_book.curves import offers_of_curve
from bidadj.formats.order_book.periods import periods_in_order, played
from bidadj.formats.table.cells import GAP, as_name, plain, why_no_number, words_of
from bidadj.formats.table.column import Codes, Column, grouped
from bidadj.formats.table.headed import open_headed
from bidadj.formats.table.headings import named_columns
from bidadj.formats.table.numbers import decimal_mark, numbers_of
from bidadj.formats.table.opening import naming_lack_of_memory
from bidadj.formats.table.reading import FileReading
from bidadj.formats.table.table import Table
from bidadj.formats.table_keys import OrderBookSpec
from bidadj.formats.times.choosing import times_of_a_book
from bidadj.formats.times.columns import TimeColumns, heads_an_end
from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.words import listed, shortened

OF_A_BIDDER = ("unit", "firm", "bus")
CURVES = {"cumulative_sell": True, "cumulative_buy": False}  # with whether each sells
MEANINGS = ("time", "side", "quantity", "price", *OF_A_BIDDER, *CURVES)
A_BUS = re.compile(r"\b(bus|node|zone|zona|area|region|country|pa[ií]s|location|bzn)(id|name)?\b")
A_LENGTH = re.compile(r"\b(duration|length)\b")
USUAL_SIDES = {"sell", "buy", "bid", "ask", "offer", "sale", "purchase", "supply", "demand"}


def read_order_book(file: File, spec: OrderBookSpec, is_saved: bool) -> OrderBook:
    with naming_lack_of_memory(file):
        book = _read(file, spec, FileReading(file.name, "order_book", is_saved))
    pa.default_memory_pool().release_unused()
    return book


def _read(file: File, spec: OrderBookSpec, reading: FileReading) -> OrderBook:
    table, meanings = open_headed(file, spec, reading, {it: it for it in MEANINGS}, MOST_ROWS)
    places = {meaning: at for at, meaning in meanings.items()}
    curves = [each for each in CURVES if each in places]
    _require_columns(table, meanings, of_numbers := ["price", *(curves or ["quantity"])])
    mark = decimal_mark(table, [table.columns[places[it]] for it in of_numbers], spec.decimal_mark)
    table = table.filtered(spec.where)
    values = {each: _numbers(table, places[each], each, mark) for each in of_numbers}
    columns = {meaning: table.columns[at] for meaning, at in places.items()}

    times, unused = _times(table, meanings, spec)
    every_period, period = periods_in_order(times, spec)
    replaced = ("time", "side", "quantity") if curves else ("time",)
    uses = {at: meaning for at, meaning in meanings.items() if meaning not in replaced}
    table.record(uses | times.uses, spec.where, "the order book")

    price, (bidders, bidder) = values.pop("price"), _bidders(table, columns)
    if curves:
        whose_curve = period.astype(np.int64) * len(bidders) + bidder
        rows, quantity, is_sell = _from_curves(table, values, whose_curve, price)
        period, price, bidder = period[rows], price[rows], bidder[rows]
    else:
        quantity, is_sell = values.pop("quantity"), _is_sell(table, columns.get("side"), spec)
        for row in np.flatnonzero(quantity < 0)[:1].tolist():
            mend = "Give each offer's size, and say in a column of side whether it sells or buys"
            table.refuse(row, f"the quantity is {quantity[row]:g}. {mend}")

    _ask_about_unused(times, unused, places)
    periods, ends, kept = played(every_period, period, spec)
    offers = is_sell[kept], quantity[kept], price[kept], bidder[kept]
    return OrderBook(periods, ends, *offers, bidders)


def _times(
    table: Table, meanings: dict[int, str], spec: OrderBookSpec
) -> tuple[TimeColumns, list[int]]:
    """Return the columns that tell the time, and those that are then left with no use."""
    free = [at for at in range(len(table.columns)) if at not in meanings]
    of_time = [at for at, meaning in meanings.items() if meaning == "time"]
    if "time" in map(plain, spec.columns.values()):
        times = times_of_a_book(table, of_time, free)
    else:
        times = times_of_a_book(table, [], sorted(free + of_time))
    filters = named_columns(table.headings, spec.where, "order_book.where")
    return times, [at for at in free if at not in times.uses and at not in filters]


def _require_columns(table: Table, meanings: dict[int, str], needed: list[str]) -> None:
    if missing := [each for each in needed if each not in meanings.values()]:
        free = [each for at, each in enumerate(table.headings) if each and at not in meanings]
        raise InputError(
            f"{table.place}: no column means {listed(missing, last='or')}. Say which does under "
            f"order_book.columns, as in {{{shortened(free[0]) if free else 'MW'}: {missing[0]}}}. "
            f"The headings are {listed(map(shortened, filter(None, table.headings)), 12)}."
        )


def _numbers(table: Table, at: int, meaning: str, mark: str) -> Vector:
    """Take a column's numbers, and let go of its text. Only a curve may have a gap."""
    column = table.columns[at]
    table.columns[at] = Column(column.heading, pa.chunked_array([pa.nulls(len(table))]))
    values = numbers_of(column, mark)
    if (is_wrong := np.isnan(values)).any() and meaning in CURVES:
        is_wrong &= ~column.matches(GAP)
    for row in np.flatnonzero(is_wrong)[:1].tolist():
        why = why_no_number(column[row], mark, f"the {meaning}")
        table.refuse(row, f"{why}, or leave such rows out with order_book.where")
    return values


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
        elif heads_an_end(words) or A_LENGTH.search(words):
            why = (
                "when it ends, but each must last one period. Give it a row in each of its periods"
            )
        if why and times.groups.are_split_by(column):
            table.reading.ask(
                f"{table.place}: the column {heading} seems to tell of each offer {why}; or to "
                f"leave it out, write {{{heading}: ignore}} under order_book.columns."
            )


def _bidders(table: Table, columns: dict[str, Column]) -> tuple[list[Bidder], Codes]:
    """Return each combination of unit, firm and bus, and each row's."""
    given = {each: columns[each] for each in OF_A_BIDDER if each in columns}
    codes, firsts = grouped(len(table), *(each.codes for each in given.values()))
    units, firms, buses = (
        given[each].at(firsts) if each in given else [""] * len(firsts) for each in OF_A_BIDDER
    )
    return [*map(Bidder, map(as_name, units), map(as_name, firms), buses)], codes


def _is_sell(table: Table, column: Column | None, spec: OrderBookSpec) -> Mask:
    if column is None:
        table.reading.notes.append(
            f"{table.reading.name} has no column of side, so every offer sells"
        )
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


def _from_curves(
    table: Table, curves: dict[str, Vector], whose_curve: Indices, price: Vector
) -> tuple[Indices, Vector, Mask]:
    """Return each offer's row, its size, and whether it sells."""
    found = [
        offers_of_curve(whose_curve, price, cumulative, CURVES[each], table.refuse)
        for each, cumulative in curves.items()
    ]
    rows, sizes = (np.concatenate(each) for each in zip(*found, strict=True))
    counts = [len(each) for each, _ in found]
    return rows, sizes, np.repeat([CURVES[each] for each in curves], counts)
