"""An order book as part of a market: its sellers are generators, and its buyers are demand."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from bidadj.errors import InputError
from bidadj.formats.order_book.book import UNNAMED, Bidder, OrderBook
from bidadj.model.arrays import Indices, Mask
from bidadj.model.costs import Cost, Costs
from bidadj.model.rules import Demand, DemandOffer
from bidadj.model.units import Units
from bidadj.scenario.checks.names import EVERYONE, unknown_bus
from bidadj.words import counted, listed, printable, shortened

ONLY_BUS = "1"


class BookOffers:
    """A seller is a unit; or with no units named, a firm at a bus."""

    def __init__(self, book: OrderBook, buses: list[str]) -> None:
        self.book, self._file_name = book, book.periods.file_name
        self.buses = buses or [ONLY_BUS]
        self._ask_about_buses()
        self.notes = book.periods.reading.notes
        self._bus_of = np.array([self._bus(each) for each in book.bidders])
        sells = np.bincount(book.bidder[book.is_sell], minlength=len(book.bidders)) > 0
        self.units: dict[str, str] = {}  # with each one's bus
        self.firms: dict[str, list[str]] = {}
        owners, names = dict[str, str](), []
        for bidder, bus, is_a_seller in zip(book.bidders, self._bus_of, sells, strict=True):
            names.append(name := self._name(bidder))
            if is_a_seller:
                self._require_one("bus", name, self.units, self.buses[bus])
                self._require_one("firm", name, owners, printable(bidder.firm))
        for name, firm in owners.items():
            if firm:
                self.firms.setdefault(firm, []).append(name)
        places = {name: at for at, name in enumerate(self.units)}
        self.unit_of = np.array([places.get(name, -1) for name in names])
        self.unnamed = {
            name
            for name, each in zip(names, book.bidders, strict=True)
            if not each.unit + each.firm
        }
        self._check_names()

    def _ask_about_buses(self) -> None:
        named = [*dict.fromkeys(each.bus for each in self.book.bidders if each.bus)]
        if len(self.buses) == 1 and len(named) > 1:
            self.book.periods.reading.ask(
                f"{self._file_name} has offers at the buses {listed(map(shortened, named), 6)}, "
                "but the scenario has one bus. List them under network.buses, with any lines "
                "between them; or to clear them as one market, map their column to ignore under "
                "order_book.columns."
            )

    def above(self, floor: float) -> "BookOffers":
        """Return the offers with each that asks less than the floor raised to it."""
        is_raised = self.book.is_sell & (self.book.price < floor)
        if not is_raised.any():
            return self
        raised, count = copy(self), counted(int(is_raised.sum()), "offer")
        raised.book = replace(self.book, price=np.where(is_raised, floor, self.book.price))
        raised.notes = [*self.notes, f"market.price_floor raises {count} of the book to {floor:g}"]
        return raised

    def _bus(self, bidder: Bidder) -> int:
        if len(self.buses) == 1:
            return 0
        if not bidder.bus:
            raise InputError(
                f"some offers of {self._file_name} have no bus, but the network has several. "
                "Give each its bus, in a column that is headed bus or mapped to it."
            )
        if bidder.bus not in self.buses:
            why = unknown_bus(bidder.bus, self.buses)
            raise InputError(f"{self._file_name} has offers at bus {bidder.bus}, but {why}.")
        return self.buses.index(bidder.bus)

    def _name(self, bidder: Bidder) -> str:
        where = f" at {bidder.bus}" if len(self.buses) > 1 else ""
        return printable(bidder.unit or (bidder.firm or UNNAMED) + where)

    def _require_one(self, what: str, unit: str, known: dict[str, str], value: str) -> None:
        if known.setdefault(unit, value) != value:
            raise InputError(
                f"in {self._file_name}, the {what} of unit {shortened(unit)} is both "
                f"{shortened(known[unit]) or 'empty'} and {shortened(value) or 'empty'}. "
                f"Give each unit one {what}."
            )

    def _check_names(self) -> None:
        for firm, units in self.firms.items():
            if firm == EVERYONE or (firm in self.units and firm not in units):
                taken = "everyone" if firm == EVERYONE else "a unit that it does not own"
                raise InputError(
                    f"in {self._file_name}, the firm {shortened(firm)} has the name of {taken}. "
                    "Rename it."
                )

    @cached_property
    def most_steps(self) -> Indices:
        """The most steps that each unit offers at one time, and at least one."""
        most = np.ones(len(self.units), np.int64)
        for row in range(len(self.book.periods)):
            rows = self.book.offers_of(row)
            units = self.unit_of[self.book.bidder[rows][self.book.is_sell[rows]]]
            np.maximum(most, np.bincount(units, minlength=len(most)), out=most)
        return most

    def in_row(self, units: Units, row: int, fixed: dict[str, Mask]) -> tuple[Units, Demand]:
        """Return the units with one period's offers for their costs, and that period's demand.

        The book's units come first. `fixed` has those whose max an event has set.
        """
        book, count, rows = self.book, len(self.units), self.book.offers_of(row)
        sells, bidders = book.is_sell[rows], book.bidder[rows]
        sizes, prices = book.quantity[rows], book.price[rows]
        steps: list[list[tuple[float, float]]] = [[] for _ in range(count)]
        for at in np.flatnonzero(sells)[np.argsort(prices[sells], kind="stable")].tolist():
            if units.online[unit := self.unit_of[bidders[at]]]:
                steps[unit].append((sizes[at], prices[at]))
        own = [Cost.of_steps(each) if each else Cost() for each in steps]
        offered = np.array([sum(size for size, _ in each) for each in steps], dtype=float)
        maximum = units.maximum.copy()
        maximum[:count] = np.where(
            fixed["max"][:count], np.minimum(maximum[:count], offered), offered
        )
        costs = Costs.stack(own + [units.costs.of(n) for n in range(count, len(maximum))])

        bids: dict[tuple[int, float], float] = {}
        for at in np.flatnonzero(~sells & (sizes > 0)).tolist():
            key = int(self._bus_of[bidders[at]]), float(prices[at])
            bids[key] = bids.get(key, 0.0) + float(sizes[at])
        demand = [DemandOffer(bus, price, 0.0, -size, False) for (bus, price), size in bids.items()]
        return replace(units.with_maximum(maximum), costs=costs), Demand.of(demand)
