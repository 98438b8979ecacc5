"""What stores did, in words, for a run and an optimum alike."""

from collections.abc import Iterator

from bidadj.report.text.parts import Fact, Listing, excerpt, number
from bidadj.summary.linked import StoreTotals
from bidadj.words import counted, listed


def stores_listing(stores: dict[str, StoreTotals], most: int) -> list[Listing]:
    if not stores:
        return []
    what = "stores, those that earn most; --json has all"
    names, caption = excerpt(stores, lambda name: stores[name].profit, most, what)
    columns = {"profit": "profit", "buys": "charged", "sells": "discharged"}
    if any(each.spilt for each in stores.values()):
        columns["spills"] = "spilt"
    columns |= {"first level": "initial", "last level": "final"}
    rows = [
        [name, *(number(getattr(stores[name], it)) for it in columns.values())] for name in names
    ]
    return [Listing(["store", *columns], rows, 1, caption)]


def store_facts(stores: dict[str, StoreTotals]) -> Iterator[Fact]:
    if both := [
        f"{name} in {counted(it.does_both, 'period')}"
        for name, it in stores.items()
        if it.does_both
    ]:
        yield Fact(
            "both ways",
            f"to get rid of energy, a store both charges and discharges: {listed(both, 4)}. A real "
            "one would have to take turns within the period",
        )
    if drained := [name for name, it in stores.items() if it.final < it.initial and it.profit]:
        yield Fact(
            "drained",
            f"{listed(drained, 4)} ended lower than at the start, and the energy held then counts "
            "as free; final: initial would put it back",
        )
