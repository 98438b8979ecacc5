"""What stores did, in words, for a run and an optimum alike."""

from collections.abc import Iterator

from bidadj.model.tolerances import CERTIFICATE
from bidadj.report.text.parts import Fact, Listing, excerpt, number
from bidadj.summary.linked import StoreTotals
from bidadj.words import counted, listed

BURNS = "to get rid of energy, a store both charges and discharges"
FREE_ENERGY = "a store uses up energy with which it starts, and that counts as free"


def stores_listing(stores: dict[str, StoreTotals], most: int, when: str = "") -> list[Listing]:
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
    return [Listing([f"store{when}", *columns], rows, 1, caption)]


def store_facts(stores: dict[str, StoreTotals], is_whole: bool = True) -> Iterator[Fact]:
    if both := [
        f"{name} in {counted(it.does_both, 'period')} ({number(it.both_ways)} of what it sells)"
        for name, it in stores.items()
        if it.does_both
    ]:
        yield Fact(
            "both ways",
            f"{BURNS}: {listed(both, 4)}. A real one would have to take turns within the period",
        )
    if is_whole and (drained := _drained(stores)):
        yield Fact(
            "drained",
            f"{listed(drained, 4)} ended lower than at the start, and the energy held then counts "
            "as free; final: initial would put it back",
        )


def store_cautions(stores: dict[str, StoreTotals]) -> list[str]:
    """Return what a comparison must say of these stores."""
    cautions = [BURNS] if any(each.does_both for each in stores.values()) else []
    return [*cautions, FREE_ENERGY] if _drained(stores) else cautions


def _drained(stores: dict[str, StoreTotals]) -> list[str]:
    return [name for name, it in stores.items() if it.final < it.initial * (1 - CERTIFICATE)]
