"""Whose each row of an order book is."""

from collections.abc import Callable

from bidadj.formats.order_book.book import Bidder
from bidadj.formats.table.cells import as_name
from bidadj.formats.table.column import Groups, grouped
from bidadj.formats.table.table import Table
from bidadj.words import shortened

OF_A_BIDDER = ("unit", "firm", "bus")


def bidders_of(table: Table, meanings: dict[int, str]) -> tuple[list[Bidder], Groups]:
    """Return each combination of unit, firm and bus, and their rows.

    A unit that several columns name has their cells, with spaces between, for its name.
    """
    given = {at: meaning for at, meaning in meanings.items() if meaning in OF_A_BIDDER}
    groups = grouped(len(table), *(table.columns[at].codes for at in given))

    def names(meaning: str, tidy: Callable[[str], str]) -> list[str]:
        parts = [table.columns[at].at(groups.firsts) for at in given if given[at] == meaning]
        joined = [" ".join(filter(None, map(tidy, each))) for each in zip(*parts, strict=True)]
        return joined or [""] * len(groups.firsts)

    units, firms, buses = names("unit", as_name), names("firm", as_name), names("bus", str)
    if len(of_a_unit := [table.columns[at] for at in given if given[at] == "unit"]) > 1:
        spelt: dict[str, tuple[str, ...]] = {}
        for unit, row in zip(units, groups.firsts.tolist(), strict=True):
            cells = tuple(as_name(column.cells[column.codes[row]]) for column in of_a_unit)
            if spelt.setdefault(unit, cells) != cells:
                table.refuse(
                    row, f"its cells name {shortened(unit)}, as another unit's do. Rename one"
                )
    return [*map(Bidder, units, firms, buses)], groups
