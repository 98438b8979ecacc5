"""An order book as part of a market: its sellers are generators, and its buyers are demand."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from bidadj.errors import InputError
from bidadj.formats.order_book.book import OrderBook, Orders
from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.model.book import NO_ONE
from bidadj.model.costs import Cost, Costs
from bidadj.model.rules import Demand, DemandOffer
from bidadj.model.units import Units
from bidadj.scenario.timeline.book_units import BookUnits
from bidadj.words import counted

ONLY_BUS = "1"


class BookOffers:
    def __init__(self, book: OrderBook, buses: list[str], own_purchases: bool) -> None:
        self.book, self.buses = book, buses or [ONLY_BUS]
        self.whose = BookUnits(book, self.buses, own_purchases)
        self.notes = book.periods.reading.notes
        self.units = {name: each.bus for name, each in self.whose.units.items()}  # with its bus
        self.buys = np.array([each.buys for each in self.whose.units.values()], dtype=bool)
        self.firms: dict[str, list[str]] = {}
        self.parts: dict[str, list[str]] = {}  # that go with each seller, whoever owns it
        for name, unit in self.whose.units.items():
            if unit.parent:
                self.parts.setdefault(unit.parent, []).append(name)
            elif unit.firm:
                self.firms.setdefault(unit.firm, []).append(name)

    @property
    def is_sloped(self) -> bool:
        return self.book.orders.rise is not None

    def above(self, floor: float) -> "BookOffers":
        """Return the offers with each that asks less than the floor raised to it."""
        orders = self.book.orders
        is_raised = orders.is_sell & (orders.price < floor)
        if not is_raised.any():
            return self
        if (is_raised & (orders.price + orders.rises > floor)).any():
            raise InputError(
                f"market.price_floor is {floor:g}, which lies within a sloped offer of "
                f"{self.book.periods.file_name}. Leave it out, or set order_book.curves to steps."
            )
        rise = None if orders.rise is None else orders.rise * ~is_raised
        raised, count = copy(self), counted(int(is_raised.sum()), "offer")
        orders = orders._replace(price=np.where(is_raised, floor, orders.price), rise=rise)
        raised.book = replace(self.book, orders=orders)
        raised.notes = [*self.notes, f"market.price_floor raises {count} of the book to {floor:g}"]
        return raised

    def orders_in(self, row: int) -> tuple[Orders, Indices]:
        """Return a period's orders, and each one's unit. Plain demand has none."""
        rows = self.book.offers_of(row)
        return self.book.orders.only(rows), self.whose.unit_of[rows].astype(np.int64)

    @cached_property
    def most_steps(self) -> Indices:
        """The most steps that each unit offers at one time, and at least one."""
        most = np.ones(len(self.units), np.int64)
        for row in range(len(self.book.periods)):
            units = self.whose.unit_of[self.book.offers_of(row)]
            np.maximum(most, np.bincount(units[units != NO_ONE], minlength=len(most)), out=most)
        return most

    def in_row(self, units: Units, row: int) -> tuple[Units, Demand]:
        """Return the units with one period's offers for their costs, and that period's demand.

        The book's units come first. A max that the scenario gives one cuts its offers.
        """
        count, (orders, whose) = len(self.units), self.orders_in(row)
        costs, offered = self.as_costs(units, orders, whose)
        minimum, maximum = units.minimum.copy(), units.maximum.copy()
        sold = offered * ~self.buys
        maximum[:count] = np.minimum(maximum[:count], sold)
        minimum[:count][self.buys] = -offered[self.buys]
        units = replace(units, minimum=minimum, costs=costs).with_maximum(maximum)
        return units, self.as_demand(row, whose == NO_ONE)

    def as_demand(self, row: int, which: Mask) -> Demand:
        """Return some of a period's bids. Those at one bus and price are one."""
        rows = self.book.offers_of(row)
        orders, buses = self.book.orders.only(rows), self.whose.bus_of[self.book.bidder[rows]]
        bids: dict[tuple[int, float], float] = {}
        sloped, rises = [], orders.rises
        for at in np.flatnonzero(which & (orders.quantity > 0)).tolist():
            bus, price, size = int(buses[at]), float(orders.price[at]), float(orders.quantity[at])
            if rise := float(rises[at]):
                sloped.append(DemandOffer(bus, price + rise, rise / size, -size, False))
            else:
                bids[bus, price] = bids.get((bus, price), 0.0) + size
        demand = [DemandOffer(bus, price, 0.0, -size, False) for (bus, price), size in bids.items()]
        return Demand.of(demand + sloped)

    def as_costs(self, units: Units, orders: Orders, whose: Indices) -> tuple[Costs, Vector]:
        """Return the units' costs, with these orders for the book's; and what each of those has."""
        count, rises, owned = len(self.units), orders.rises, np.flatnonzero(whose != NO_ONE)
        steps: list[list[tuple[float, float]]] = [[] for _ in range(count)]
        curvature = np.zeros(count)
        for at in owned[np.argsort(orders.price[owned], kind="stable")].tolist():
            if units.online[unit := whose[at]]:
                steps[unit].append((orders.quantity[at], orders.price[at]))
                curvature[unit] = rises[at] and rises[at] / orders.quantity[at] / 2
        offered = np.array([sum(size for size, _ in each) for each in steps], dtype=float)
        own = [Cost.of_steps(each) if each else Cost() for each in steps]
        for unit in np.flatnonzero(curvature).tolist():
            own[unit] = Cost(float(curvature[unit]), own[unit].slopes)
        for unit in np.flatnonzero(self.buys).tolist():
            own[unit] = own[unit].counted_from(float(offered[unit]))
        return Costs.stack(own + [units.costs.of(n) for n in range(count, len(units))]), offered
