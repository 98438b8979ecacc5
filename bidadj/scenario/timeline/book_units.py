"""The units that an order book's offers belong to, and the firms that own those."""

from typing import NamedTuple

import numpy as np

from bidadj.errors import InputError
from bidadj.formats.order_book.book import UNNAMED, Bidder, OrderBook
from bidadj.formats.table.column import times_before
from bidadj.model.arrays import Indices
from bidadj.model.book import NO_ONE
from bidadj.scenario.checks.names import EVERYONE, unknown_bus
from bidadj.words import listed, printable, shortened


class BookUnit(NamedTuple):
    bus: str
    firm: str  # empty if the book names none
    parent: str = ""  # the seller whose purchases or sloped offer it holds, and that it goes with
    buys: bool = False


class BookUnits:
    """A seller is a unit; or with no units named, a firm at a bus.

    A unit's cost has one curvature, so each of a seller's sloped offers is a unit of its own. With
    `own_purchases`, so are the bids of a firm that also sells. Any other bid is plain demand.
    """

    def __init__(self, book: OrderBook, buses: list[str], own_purchases: bool) -> None:
        self._book, self._buses, self._file_name = book, buses, book.periods.file_name
        self._ask_about_buses()
        self.bus_of = np.array([self._bus(each) for each in book.bidders])  # by bidder
        self.bidder_names = [self._name(each) for each in book.bidders]
        self.units: dict[str, BookUnit] = {}
        sells, buys = (
            np.bincount(book.bidder[side], minlength=len(book.bidders)) > 0
            for side in (book.orders.is_sell, ~book.orders.is_sell)
        )
        for at in np.flatnonzero(sells).tolist():
            own = BookUnit(buses[self.bus_of[at]], printable(book.bidders[at].firm))
            self._add_a_seller(self.bidder_names[at], own)
        self.sellers = list(self.units)
        self.unnamed = {
            name
            for name, each in zip(self.bidder_names, book.bidders, strict=True)
            if not each.unit + each.firm
        }
        self._owners = {each.firm for each in self.units.values() if each.firm}
        purchasers = {at: it for at in np.flatnonzero(buys).tolist() if (it := self._purchaser(at))}
        self.has_own_purchases = bool(purchasers)
        for name, unit in purchasers.values() if own_purchases else ():
            self._add_a_part(name, unit)
        places = {name: at for at, name in enumerate(self.units)}
        by_side = np.full((len(book.bidders), 2), NO_ONE, np.int32)
        by_side[:, 1] = [places.get(name, NO_ONE) for name in self.bidder_names]
        for at, (name, _) in purchasers.items() if own_purchases else ():
            by_side[at, 0] = places[name]
        self.unit_of = by_side[book.bidder, book.orders.is_sell.view(np.int8)]  # by order
        self._set_slopes_apart()
        self._check_names()

    def _ask_about_buses(self) -> None:
        named = [*dict.fromkeys(each.bus for each in self._book.bidders if each.bus)]
        if len(self._buses) == 1 and len(named) > 1:
            self._book.periods.reading.ask(
                f"{self._file_name} has offers at the buses {listed(map(shortened, named), 6)}, "
                "but the scenario has one bus. List them under network.buses, with any lines "
                "between them; or to clear them as one market, map their column to ignore under "
                "order_book.columns."
            )

    def _bus(self, bidder: Bidder) -> int:
        if len(self._buses) == 1:
            return 0
        if not bidder.bus:
            raise InputError(
                f"some offers of {self._file_name} have no bus, but the network has several. "
                "Give each its bus, in a column that is headed bus or mapped to it."
            )
        if bidder.bus not in self._buses:
            why = unknown_bus(bidder.bus, self._buses)
            raise InputError(f"{self._file_name} has offers at bus {bidder.bus}, but {why}.")
        return self._buses.index(bidder.bus)

    def _name(self, bidder: Bidder) -> str:
        return printable(bidder.unit or (bidder.firm or UNNAMED) + self._where(bidder))

    def _where(self, bidder: Bidder) -> str:
        return f" at {bidder.bus}" if len(self._buses) > 1 else ""

    def _add_a_seller(self, name: str, unit: BookUnit) -> None:
        known = self.units.setdefault(name, unit)
        for what, one, other in zip(("bus", "firm"), known, unit, strict=False):
            if one != other:
                raise InputError(
                    f"in {self._file_name}, the {what} of unit {shortened(name)} is both "
                    f"{shortened(one) or 'empty'} and {shortened(other) or 'empty'}. Give each "
                    f"unit one {what}; or map each column that tells the units apart to unit."
                )

    def _purchaser(self, at: int) -> tuple[str, BookUnit] | None:
        """Name the unit that holds a bidder's purchases, if it or its firm also sells."""
        bidder, name = self._book.bidders[at], self.bidder_names[at]
        bus, firm = self._buses[self.bus_of[at]], printable(bidder.firm)
        seller = self.units.get(name) if name not in self.unnamed else None
        if seller and firm in ("", seller.firm) and seller.bus == bus:
            return f"{name} purchases", BookUnit(bus, seller.firm, name, buys=True)
        if firm in self._owners:
            return f"{firm}{self._where(bidder)} purchases", BookUnit(bus, firm, buys=True)
        return None

    def _add_a_part(self, name: str, unit: BookUnit) -> None:
        if name in self.sellers:
            raise InputError(
                f"in {self._file_name}, a unit is called {shortened(name)}, which is the name for "
                "a part of another's offers. Rename it."
            )
        self.units.setdefault(name, unit)

    def _set_slopes_apart(self) -> None:
        """Move a unit's first sloped offer in each period to one new unit, and so on."""
        book, names = self._book, list(self.units)
        if book.orders.rise is None:
            return
        sloped = np.flatnonzero((book.orders.rise > 0) & (self.unit_of != NO_ONE))
        units: Indices = self.unit_of[sloped].astype(np.int64)
        ranks = times_before(book.ends.searchsorted(sloped, "right") * len(names) + units)
        counts = np.zeros(len(names), np.int64)
        np.maximum.at(counts, units, ranks + 1)
        self.unit_of[sloped] = len(names) + (counts.cumsum() - counts)[units] + ranks
        for name, count in zip(names, counts.tolist(), strict=True):
            whole = self.units[name]
            for number in range(1, count + 1):
                part = whole._replace(parent=whole.parent if whole.buys else name)
                self._add_a_part(f"{name} slope {number}", part)
                self.unnamed |= {f"{name} slope {number}"} if name in self.unnamed else set()

    def _check_names(self) -> None:
        for firm in self._owners:
            if firm == EVERYONE or (firm in self.units and self.units[firm].firm != firm):
                taken = "everyone" if firm == EVERYONE else "a unit that it does not own"
                raise InputError(
                    f"in {self._file_name}, the firm {shortened(firm)} has the name of {taken}. "
                    "Rename it."
                )
