"""What an order book's offers truly cost: from its own column, or from a table of its units."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bidadj.formats.order_book.book import Orders
from bidadj.model.arrays import Indices, Vector
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.schema.order_book import UnitCostSpec
from bidadj.scenario.schema.spec import Spec
from bidadj.scenario.sources.table_entries import COSTS, RowPlace
from bidadj.scenario.timeline.book_offers import BookOffers
from bidadj.scenario.timeline.editable_market import EditableMarket
from bidadj.scenario.timeline.fuels import Fuels, InputPrices, fuel_use
from bidadj.words import counted, shortened, suggestion

KEY = ("order_book", "costs")


def _table(spec: Spec) -> dict[str, UnitCostSpec]:
    return (spec.order_book and spec.order_book.costs) or {}


def check_costs(spec: Spec, book: BookOffers, mistakes: Mistakes) -> None:
    """A table of costs must have each of the book's sellers, and no other name."""
    table, whose, file_name = _table(spec), book.whose, book.book.periods.file_name
    if not table:
        return
    if book.book.orders.cost is not None:
        mend = "Remove this key, or map that column to ignore under order_book.columns"
        mistakes.add(KEY, f"is given, but {file_name} has a column of costs too. {mend}")
    known, lacking = set(whose.bidder_names), [it for it in whose.sellers if it not in table]
    for name in [each for each in table if each not in known][:5]:
        mend = "Remove it, or leave its row out with order_book.costs.where."
        if lacking and (nearest := suggestion(name, lacking)).startswith("Did"):
            mend = nearest
        mistakes.add((*KEY, name), f"is for no unit of {file_name}. {mend}")
    for firm, members in spec.firms.items():
        origin = mistakes.locate(("firms", firm))[0]
        is_of_the_table = isinstance(origin, RowPlace) and origin.reading.key == COSTS
        for name in members if is_of_the_table else ():
            if (unit := whose.units.get(name)) and unit.firm not in ("", firm):
                mend = "Mend one; to change its owner, list it under firms"
                mistakes.add(
                    (*KEY, name), f"is of {firm}, but in {file_name} of {unit.firm}. {mend}"
                )
    for name in lacking[:1]:
        place = book.book.place_of(whose.bidder_names.index(name))
        more = f", nor for {counted(len(lacking) - 1, 'other unit')}" * (len(lacking) > 1)
        mistakes.add(KEY, f"has no cost for {shortened(name)} ({place}){more}. Give each a row")


def with_fuels_of_costs(
    editable: EditableMarket, spec: Spec, book: BookOffers | None, mistakes: Mistakes
) -> EditableMarket:
    """Return the market in which a book's units burn what the table of costs says."""
    costed = editable.copy()
    for name, entry in _table(spec).items() if book else ():
        try:
            fuel = fuel_use(entry, spec.fuels or {})
        except ValueError as error:
            mistakes.add((*KEY, name), str(error))
            continue
        if fuel.heat_rate and fuel.price is None and entry.cost is None:
            mistakes.add((*KEY, name), f"has no cost. Give one, or set fuels.{entry.fuel}.price")
        if entry.has_fuel_keys and name in costed.generators:
            costed.generators[name] = replace(costed.generators[name], fuel=fuel)
    return costed


@dataclass(frozen=True, eq=False)
class BookCosts:
    """Its arrays have a value for each of the market's units."""

    own: Vector | None  # before fuel and carbon; None if each offer has its own cost
    fuels: Fuels
    emissions: Vector
    seller: Indices  # the unit whose costs each has: itself, unless it is a piece of a sloped curve

    @classmethod
    def of(cls, spec: Spec, book: BookOffers | None, costed: EditableMarket) -> Self | None:
        table, places = _table(spec), {name: at for at, name in enumerate(costed.generators)}
        if not book or (not table and book.book.orders.cost is None):
            return None
        wholes = {part: name for name, parts in book.parts.items() for part in parts}
        seller = np.array([places[wholes.get(name, name)] for name in places])
        own = np.array([(name in table and table[name].cost) or 0.0 for name in places])
        emissions = np.array([each.fuel.emissions for each in costed.generators.values()])[seller]
        emissions[: len(book.buys)] *= ~book.buys
        return cls(own if table else None, Fuels.of(spec, costed), emissions, seller)

    def of_orders(self, orders: Orders, whose: Indices, prices: InputPrices) -> Vector:
        """Return each seller's true cost. What stands there for a bid means nothing."""
        if self.own is None:
            assert orders.cost is not None
            return orders.cost
        by_unit = (self.own + self.fuels.heat_rates * prices.fuel)[self.seller]
        return (by_unit + prices.carbon * self.emissions)[whose]
