"""Which columns of an order book hold its numbers: one offer in a row, or several bands."""

import re
from dataclasses import dataclass

from bidadj.errors import InputError
from bidadj.formats.order_book.book import MOST_ROWS
from bidadj.formats.table.limits import require_within
from bidadj.formats.table.table import Table
from bidadj.formats.table_keys import OrderBookSpec
from bidadj.words import counted, listed, shortened

QUANTITY, CUMULATIVE, PRICE, COST = "quantity", "cumulative", "price", "cost"
CURVES = {"cumulative_sell": True, "cumulative_buy": False}  # with whether each sells
OF_A_BAND = (QUANTITY, CUMULATIVE, PRICE, COST)


@dataclass(frozen=True)
class BandLayout:
    """`places` has the columns of each number that the book gives, in the order of the bands."""

    places: dict[str, list[int]]
    sizes: list[str]  # the meaning of its sizes; or of each of an exchange's two curves

    @property
    def bands(self) -> int:
        return len(self.places[PRICE])

    @property
    def has_two_curves(self) -> bool:
        return self.sizes[0] in CURVES

    @property
    def uses(self) -> dict[int, str]:
        return {
            at: f"{meaning} of band {band}" if len(places) > 1 else meaning
            for meaning, places in self.places.items()
            for band, at in enumerate(places, 1)
        }


def layout_of(table: Table, meanings: dict[int, str], spec: OrderBookSpec) -> BandLayout:
    given = set(meanings.values())
    sizes = [each for each in CURVES if each in given]
    sizes = sizes or [CUMULATIVE if CUMULATIVE in given else QUANTITY]
    _require_columns(table, meanings, [PRICE, *sizes])
    places = {
        meaning: [at for at, each in meanings.items() if each == meaning]
        for meaning in (PRICE, *sizes, COST)
        if meaning in given
    }
    if len(places[PRICE]) > 1 or len(places[sizes[0]]) > 1:
        places = _paired(table, places, sizes[0])
        require_within(table.reading.name, len(table) * len(places[PRICE]), MOST_ROWS, "bands")
    elif len(places.get(COST, ())) > 1:
        _refuse_counts(table, places, COST)
    if spec.curves == "sloped" and sizes == [QUANTITY]:
        raise InputError(
            f"order_book.curves is sloped, but {table.reading.name} has single offers, and no "
            "points to join. If its sizes are running totals, map them to cumulative."
        )
    if spec.is_signed and (sizes != [QUANTITY] or "side" in given):
        other = "a column of side" if sizes == [QUANTITY] else "running totals"
        raise InputError(
            f"order_book.sides is signed, but {table.reading.name} has {other}. Signs are for "
            "single offers that name no side, so remove the key."
        )
    return BandLayout(places, sizes)


def _require_columns(table: Table, meanings: dict[int, str], needed: list[str]) -> None:
    if missing := [each for each in needed if each not in meanings.values()]:
        free = [each for at, each in enumerate(table.headings) if each and at not in meanings]
        patterns = [re.sub(r"\d+(?=\D*$)", "*", each) for each in free]
        of_bands = [each for each in patterns if "*" in each and patterns.count(each) > 1]
        example = (
            f'"{shortened(of_bands[0])}"' if of_bands else shortened(free[0] if free else "MW")
        )
        number = ", where * is a band's number" * bool(of_bands)
        raise InputError(
            f"{table.place}: no column means {listed(missing, last='or')}. Say which does under "
            f"order_book.columns, as in {{{example}: {missing[0]}}}{number}. "
            f"The headings are {listed(map(shortened, filter(None, table.headings)), 12)}."
        )


def _paired(table: Table, places: dict[str, list[int]], size: str) -> dict[str, list[int]]:
    """Pair the bands' columns by the numbers in their headings; or with none, by their order."""
    banded = [each for each in places if each != COST or len(places[COST]) > 1]
    numbers = {each: _by_number(table, places[each]) for each in banded}
    if all(numbers.values()):
        for one, other in ((one, other) for one in banded for other in banded):
            for number in sorted(numbers[one].keys() - numbers[other].keys())[:1]:
                raise InputError(
                    f"{table.place}: {shortened(table.headings[numbers[one][number]])} has no "
                    f"column of {other} with the same number. Add one, or map it to ignore under "
                    "order_book.columns."
                )
        return places | {each: [*numbers[each].values()] for each in banded}
    for meaning in banded:
        if len(places[meaning]) != len(places[PRICE]) or size in CURVES:
            _refuse_counts(table, places, size if meaning == PRICE else meaning)
    return places


def _by_number(table: Table, places: list[int]) -> dict[int, int]:
    """Return the columns by the one number in which their headings differ, if there is one."""
    found = [[*map(int, re.findall(r"\d{1,9}", table.headings[at]))] for at in places]
    varying = [each for each in zip(*found, strict=False) if len(set(each)) > 1]
    if len(varying) != 1 or len(set(varying[0])) < len(places):
        return {}
    return dict(sorted(zip(varying[0], places, strict=True)))


def _refuse_counts(table: Table, places: dict[str, list[int]], meaning: str) -> None:
    own, prices = (
        f"{counted(len(places[each]), 'column')} of {each} "
        f"({listed((shortened(table.headings[at]) for at in places[each]), 3)})"
        for each in (meaning, PRICE)
    )
    raise InputError(
        f"{table.place}: there is no way to pair {own} with {prices}. Give each band one of each, "
        "or map the others to ignore under order_book.columns."
    )
