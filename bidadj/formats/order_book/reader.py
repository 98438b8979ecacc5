"""Reading an order book: a row for each offer, or for each point of two cumulative curves."""

from collections.abc import Mapping, Sequence

import numpy as np

from bidadj.errors import InputError
from bidadj.formats.files import File
from bidadj.formats.order_book.book import MOST_ROWS, Bidder, OrderBook
from bidadj.formats.order_book.columns import BookColumns, Codes
from bidadj.formats.order_book.curves import offers_of_curve
from bidadj.formats.order_book.repeats import (
    notes_on_merged_hours,
    require_one_spelling,
    with_repeated_hour_apart,
)
from bidadj.formats.table.headed import HeadedTable, TableOptions, plain
from bidadj.formats.times.labels import Labeller, heads_a_time
from bidadj.formats.times.moments import DATES
from bidadj.formats.times.schedule import Part, Schedule
from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.model.cutting import MOST_STEPS_IN_ALL
from bidadj.words import listed, shortened

OF_A_BIDDER = ("unit", "firm", "bus")
CURVES = {"cumulative_sell": True, "cumulative_buy": False}  # with whether each sells
MEANINGS = ("time", "side", "quantity", "price", *OF_A_BIDDER, *CURVES)
Sides = Mapping[str, Sequence[str]]  # the file's words for sell and for buy


def read_order_book(file: File, options: TableOptions, sides: Sides, part: Part) -> OrderBook:
    try:
        return _read(file, options, sides, part)
    except MemoryError:
        raise InputError(
            f"there is not enough memory to read {file.name}. Cut it down to the times that are "
            "played."
        ) from None


def _read(file: File, options: TableOptions, sides: Sides, part: Part) -> OrderBook:
    table = HeadedTable(file, options, {each: each for each in MEANINGS}, MOST_ROWS)
    table.require_one_column_each(but_for=["time"])
    curves = [each for each in CURVES if table.columns_meaning(each)]
    _require_columns(table, ["price"] if curves else ["quantity", "price"])
    groups = {"time": _time_columns(table), "side": table.columns_meaning("side")}
    of_bidder = [each for each in OF_A_BIDDER if table.columns_meaning(each)]
    groups["bidder"] = [table.columns_meaning(each)[0] for each in of_bidder]
    columns = BookColumns(table, ["price", *(curves or ["quantity"])], groups)

    labels, times = _labelled(table, columns)
    labels, times = with_repeated_hour_apart(labels, times)
    bidder, price = columns.codes["bidder"], columns.values.pop("price")
    bidders = [
        Bidder(**dict.fromkeys(OF_A_BIDDER, "") | dict(zip(of_bidder, map(str, each), strict=True)))
        for each in columns.groups["bidder"].found
    ]
    if curves:
        whose_curve = times.astype(np.int64) * len(bidders) + bidder
        rows, quantity, is_sell = _from_curves(columns, curves, whose_curve, price)
        times, price, bidder = times[rows], price[rows], bidder[rows]
    else:
        quantity, is_sell = columns.values.pop("quantity"), _is_sell(columns, sides)
        for row in np.flatnonzero(quantity < 0)[:1].tolist():
            mend = "Give each offer's size, and say in a column of side whether it sells or buys"
            columns.refuse(row, f"the quantity is {quantity[row]:g}. {mend}")

    headings = [table.headings[at] for at in groups["time"]]
    schedule = Schedule(file.name, labels, max(1, len(labels)), options.key, headings)
    require_one_spelling(labels, schedule.moments, file.name)
    picked = schedule.picked(part)
    counts = np.bincount(times, minlength=len(labels) or 1)[picked]
    periods = schedule.periods(picked, part)
    if counts.max() > MOST_STEPS_IN_ALL:
        when = f" for {shortened(periods.labels[counts.argmax()])}" if labels else ""
        raise InputError(
            f"{file.name} has {counts.max():,} offers{when}, and the limit for one time is "
            f"{MOST_STEPS_IN_ALL:,}. Map every column that tells the times apart to time."
        )
    kept = _rows_by_time(times, picked, len(labels) or 1)
    notes = schedule.notes(picked, part) + notes_on_merged_hours(periods.labels, counts)
    if not curves and not groups["side"]:
        notes.append(f"{file.name} has no column of side, so every offer sells")
    ends = np.r_[0, np.cumsum(counts)]
    return OrderBook(
        periods, ends, is_sell[kept], quantity[kept], price[kept], bidder[kept], bidders, notes
    )


def _require_columns(table: HeadedTable, meanings: list[str]) -> None:
    if missing := [each for each in meanings if not table.columns_meaning(each)]:
        free = [each for at, each in enumerate(table.headings) if each and at not in table.meanings]
        raise InputError(
            f"{table.place}: no column means {listed(missing, last='or')}. Say which does under "
            f"order_book.columns, as in {{{shortened(free[0]) if free else 'MW'}: {missing[0]}}}. "
            f"The headings are {listed(map(shortened, filter(None, table.headings)), 12)}."
        )


def _time_columns(table: HeadedTable) -> list[int]:
    """Return the columns that are mapped to time, or else all whose headings tell of it."""
    mapped = table.columns_meaning("time")
    if "time" in map(plain, table.options.columns.values()):
        return mapped
    free = [at for at in range(len(table.headings)) if at not in table.meanings]
    return sorted([*mapped, *(at for at in free if heads_a_time(table.headings[at]))])


def _labelled(table: HeadedTable, columns: BookColumns) -> tuple[list[str], Codes]:
    """Each time's label, and each row's time. With no column of times there is no label."""
    group, codes = columns.groups["time"], columns.codes.pop("time")
    if not group.columns:
        return [], codes
    found, headings = group.found, [table.headings[at] for at in group.columns]
    for number in [at for at, cells in enumerate(found) if not any(cells)][:1]:
        columns.refuse(int((codes == number).argmax()), "the time is empty. Fill it in")
    # A label begins with its date, so that `times` can pick days.
    order = sorted(range(len(headings)), key=lambda at: not DATES.match(str(found[0][at])))
    labeller, date = Labeller(headings, order, list(found[0])), order[0]
    word = f"{headings[date].lower()} " if DATES.match(str(found[0][date])) else ""
    return [labeller.label(list(cells)).removeprefix(word) for cells in found], codes


def _is_sell(columns: BookColumns, sides: Sides) -> Mask:
    group, codes = columns.groups["side"], columns.codes.pop("side")
    if not group.columns:
        return np.ones(len(codes), dtype=bool)
    words = {plain(word): side == "sell" for side in sides for word in sides[side]}
    for number, (cell,) in enumerate(group.found):
        if plain(cell) not in words:
            columns.refuse(
                int((codes == number).argmax()),
                f"the side is {shortened(cell) or 'empty'}, which is not "
                f"{listed(words, last='or')}. Name the file's own words, as in "
                "order_book.sides: {sell: V, buy: C}",
            )
    return np.array([words[plain(cell)] for (cell,) in group.found])[codes]


def _from_curves(
    columns: BookColumns, curves: list[str], whose_curve: Indices, price: Vector
) -> tuple[Indices, Vector, Mask]:
    """Return each offer's row, its size, and whether it sells."""
    found = [
        offers_of_curve(whose_curve, price, columns.values.pop(each), CURVES[each], columns.refuse)
        for each in curves
    ]
    rows, sizes = (np.concatenate(each) for each in zip(*found, strict=True))
    counts = [len(each) for each, _ in found]
    return rows, sizes, np.repeat([CURVES[each] for each in curves], counts)


def _rows_by_time(times: Codes, picked: Indices, count: int) -> Indices | slice:
    """Return the rows of the picked times, time by time. A file in that order needs no copy."""
    if len(picked) == count and (times[1:] >= times[:-1]).all():
        return slice(None)
    is_picked = np.zeros(count, dtype=bool)
    is_picked[picked] = True
    rows = np.flatnonzero(is_picked[times])
    return rows[np.argsort(times[rows], kind="stable")]
