"""A market: one period, or several side by side, with its network, loads, units, demand and rules.

Its offer book is made once from those, and everything else reads the book. Offers, allocations and
costs have a value for each of the book's columns.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bidadj.model.arrays import EqualByValue, Indices, Mask, Vector
from bidadj.model.book import STORE, Book
from bidadj.model.contracts import Portfolio
from bidadj.model.costs import Costs
from bidadj.model.cutting import in_segments, in_steps, whole
from bidadj.model.design import Design
from bidadj.model.links import Links
from bidadj.model.network import Network
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.model.problem import Problem
from bidadj.model.rules import NO_DEMAND, Demand, Rules
from bidadj.model.system import System
from bidadj.model.units import Units

STEEPEST = 2.0**20  # times a typical slope


@dataclass(frozen=True, eq=False)
class Market(EqualByValue):
    network: Network
    loads: Vector  # by bus
    units: Units
    demand: Demand = NO_DEMAND
    rules: Rules = field(default_factory=Rules)
    design: Design = field(default_factory=Design)
    # These say how the units are cut into columns. At most one is set.
    steps: Indices | None = None  # how many each unit has
    is_segmented: Mask | None = None  # whether each unit is cut at the kinks of its cost
    links: Links | None = None  # between its periods, if it has several

    @cached_property
    def book(self) -> Book:
        units = self.units
        columns = whole(units.costs, units.minimum, units.maximum)
        if self.steps is not None:
            system, own = self.by_unit.system, slice(len(units))
            reach = system.reachable_minimum[own], system.capacity[own]
            columns = in_steps(columns, self.steps, *reach)
        elif self.is_segmented is not None:
            columns = in_segments(columns, self.is_segmented)
        return Book.of(units, columns, self.demand, self.loads)

    @cached_property
    def system(self) -> System:
        book, slopes = self.book, np.zeros(0)
        if self.demand.slopes.any():
            slopes = np.concatenate([np.zeros(book.bidders), self.demand.slopes])
        links = self.links and self.links.over(book.unit)
        columns = book.bus, book.minimum, book.maximum, slopes, book.sheds
        return System(self.network, self.loads, *columns, links)

    @property
    def costs(self) -> Costs:
        return self.book.costs

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.system, self.costs, self.book.names)

    @property
    def by_unit(self) -> "Market":
        """The same market with each unit whole."""
        # A market that cached itself would wait for the garbage collector, and a year has many.
        return self if self.steps is None and self.is_segmented is None else self._uncut

    @cached_property
    def _uncut(self) -> "Market":
        return replace(self, steps=None, is_segmented=None)

    def under(self, rules: Rules, design: Design) -> "Market":
        """Return the market under other rules, which share its book and its problem."""
        market = replace(self, rules=rules, design=design)
        vars(market).update(book=self.book, system=self.system, problem=self.problem)
        return market

    def at_loads(self, loads: Vector) -> "Market":
        """Return the market with other loads. It shares this book, unless that depends on them."""
        market = replace(self, loads=loads)
        if self.steps is None and not self.book.sheds.size:
            vars(market)["book"] = self.book
        return market

    def in_steps(self, counts: Indices) -> "Market":
        """Return the market in which each unit bids a price for each of so many steps."""
        return replace(self, steps=counts) if (counts > 1).any() else self.by_unit

    def with_true_costs(self, columns: Indices | None = None) -> "Market":
        """Return the market in which these bidders, by default all, can offer their true costs.

        Each bidder keeps its column. A step has no kink, so a market in steps needs no change.
        """
        is_cut = np.zeros(len(self.units), np.bool_)
        is_cut[slice(None) if columns is None else self.book.unit[columns]] = True
        is_cut &= self.units.costs.is_piecewise
        if self.steps is not None or not is_cut.any():
            return self
        return replace(self, is_segmented=is_cut)

    @property
    def true_offers(self) -> Offers:
        """Every column's cost as an offer, which is exact unless the column holds a kink."""
        return self.costs.as_offers(self.book.minimum, self.book.maximum)

    def flat_offers(self, bids: Vector) -> Offers:
        """Return the offers in which each bidder asks one price for all its range."""
        bidders = self.book.bidders
        return self.system.offers(np.concatenate([bids[:bidders], self.demand.bids]))

    def nearest_to_true_costs(self, bids: Vector, dispatch: Vector) -> Offers:
        """Return the format's nearest offers to true costs, given marginal costs at a dispatch."""
        offers, own = self.flat_offers(bids), slice(self.book.bidders)
        nearest = self.rules.format.truthful(self.costs, offers, dispatch, self.system.capacity)
        offers[:, own] = nearest[:, own]
        return offers

    def in_format(self, offers: Offers) -> Offers:
        """Return the nearest offers that the rules allow. Any of the demand's stay as they are."""
        book, own = self.book, slice(self.book.bidders)
        fitted = offers.astype(float)
        fixed = self.rules.format.fixed(self.costs, self.rules.price_floor, book.maximum)
        for number, values in fixed.items():
            fitted[number, own] = values[own]
        fitted[BID, own] = book.in_rising_order(self.allowed(fitted[BID, own], own))
        fitted[BID, book.role[: fitted.shape[1]] == STORE] = 0  # its cost, whatever the floor
        fitted[SLOPE, own] = np.maximum(fitted[SLOPE, own], 0)
        fitted[CAPACITY, own] = np.clip(fitted[CAPACITY, own], book.minimum[own], book.maximum[own])
        return fitted

    @cached_property
    def bid_caps(self) -> Vector:
        """The highest bid that each column can make."""
        caps = np.full(self.system.columns, float(self.rules.price_cap))
        own = self.design.own_caps
        caps[: len(own)] = np.minimum(caps[: len(own)], own)
        return caps

    def allowed(self, bids: Vector, columns: Indices | slice) -> Vector:
        """Return the nearest bids that these columns can make."""
        return np.clip(bids, self.rules.price_floor, self.bid_caps[columns])

    def contracts_of(self, column: int) -> Portfolio:
        """Return the contracts of this column's firm."""
        firm = self.book.firm[column]
        return Portfolio(tuple(each for each in self.design.contracts if each.firm == firm))

    @cached_property
    def contract_holders(self) -> Indices:
        """For each contract, the column whose payoff takes its gain: its firm's first seller."""
        book = self.book
        columns = [np.flatnonzero(book.firm == each.firm) for each in self.design.contracts]
        return np.array([own[book.is_buyer[own].argmin()] for own in columns], dtype=np.int64)

    def column_at(self, bus: int) -> int:
        """Return the first column at this bus. A contract's bus always has one."""
        return int(np.flatnonzero(self.book.bus == bus)[0])

    @property
    def can_be_congested(self) -> bool:
        """Whether any line, or any transfer between zones, has a limit."""
        network, zones = self.network, self.design.zones
        has_limits = np.isfinite(network.lower).any() or np.isfinite(network.upper).any()
        return bool(has_limits or (zones and zones.transfer_limits))

    @property
    def locations(self) -> dict[str, str]:
        """Each unit's bus, by name."""
        buses = [self.network.buses[bus] for bus in self.units.buses]
        return dict(zip(self.units.names, buses, strict=True))

    @cached_property
    def price_unit(self) -> float:
        if self.is_segmented is not None:  # naming each segment would take longer than this does
            return Problem(self.system, self.costs).price_unit
        return self.problem.price_unit

    @property
    def money_unit(self) -> float:
        return self.price_unit * self.system.power_unit

    @property
    def typical_slope(self) -> float:
        return self.price_unit / self.system.power_unit

    @property
    def steepest_slope(self) -> float:
        """An offer so steep stands for one that sells nothing."""
        return STEEPEST * self.typical_slope

    @cached_property
    def marginal_at_capacity(self) -> Vector:
        return self.costs.marginal_below(self.system.capacity)
