"""A scenario's markets: the opening one, and one after each change.

A year of hours has too many to keep, so each is made when it is asked for: from the market as the
events have left it, and the profile's row.
"""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bidadj.formats.profile.meanings import INFLOW, Meaning
from bidadj.formats.profile.reader import Profile
from bidadj.formats.times.periods import Periods
from bidadj.model.arrays import Indices, Matrix, Vector
from bidadj.model.design import Design
from bidadj.model.links import Linking
from bidadj.model.market import Market
from bidadj.model.rules import Demand, Rules
from bidadj.model.units import Units
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.designs import design_of, price_readers
from bidadj.scenario.firms import all_firms
from bidadj.scenario.market_rules import demand_curves, lost_load
from bidadj.scenario.schema.spec import TO_THE_PROFILES_END, Spec
from bidadj.scenario.timeline.book_costs import BookCosts, with_fuels_of_costs
from bidadj.scenario.timeline.book_offers import BookOffers
from bidadj.scenario.timeline.drivers import Drivers
from bidadj.scenario.timeline.editable_market import EditableMarket
from bidadj.scenario.timeline.epochs import Epoch, epochs_of, notes_on_loads_taken_over
from bidadj.scenario.timeline.fuels import Fuels, InputPrices, notes_on_fuels
from bidadj.scenario.timeline.linking import (
    Window,
    check_final_levels,
    linking_of,
    notes_on_links,
    windows_of,
)
from bidadj.scenario.timeline.reference import Reference
from bidadj.scenario.timeline.schedules import FixedOutputs, notes_on_schedules
from bidadj.scenario.typed_hours import hours_typed, typed_lists
from bidadj.words import counted, from_iteration

MOST_ROWS = 1_000_000


@dataclass(frozen=True, eq=False)
class Timeline:
    spec: Spec
    every_epoch: list[Epoch]  # with any that start after the end
    periods: Periods | None  # of the order book, or else of the first profile
    profile: Profile | None
    drivers: Drivers | None
    book: BookOffers | None
    book_costs: BookCosts | None  # which change no market here, where offers stand for costs
    fuels: Fuels
    base_power: float
    notes_on_files: tuple[str, ...]
    hint: str  # a sentence on what is left out, if that might explain an infeasible market
    regions: dict[str, list[str]]  # a case's areas and zones, each with its buses
    design: Design = field(default_factory=Design)
    linking: Linking | None = None  # its stores and ramps, as they stand before the first period
    reference: Reference | float | None = None  # if elastic loads take another price than its own
    # These follow from where it ends:
    iterations: int = 1
    starts: list[int] = field(default_factory=list)  # the iteration in which each market starts
    notes: tuple[str, ...] = ()

    @cached_property
    def epochs(self) -> list[Epoch]:
        return [each for each in self.every_epoch if each.start <= self.iterations]

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def by_period(self) -> "Timeline":
        """The timeline with each period apart, which only `OneWindow` does not have itself."""
        return self

    def in_every_period(self, units: Sequence[str]) -> list[str]:
        """Return the names that these units of `by_period` have in this timeline's markets."""
        return list(units)

    @cached_property
    def opening(self) -> Market:
        return self.market(0)

    @cached_property
    def steps(self) -> Indices:
        """Each unit has as many throughout as it ever needs. One that is not needed has no size."""
        steps = np.max([epoch.steps for epoch in self.epochs], axis=0)
        if self.book:
            steps[: len(self.book.units)] = self.book.most_steps
        return self.spec.market.rules.format.steps_offered(steps)

    @cached_property
    def opening_in_steps(self) -> Market:
        """The first market as it is played."""
        return self.opening.in_steps(self.steps)

    @property
    def buses(self) -> tuple[str, ...]:
        return self.epochs[0].market.network.buses

    @cached_property
    def each_epochs_first(self) -> list[Market]:
        """Rows change only numbers, so these show every network, and every shape of cost."""
        return [self.market(self.position_at(epoch.start)) for epoch in self.epochs]

    def position_at(self, iteration: int) -> int:
        return bisect.bisect_right(self.starts, iteration) - 1

    def span(self, position: int) -> tuple[int, int]:
        """Return the first and the last iteration of the stretch at this position."""
        is_last = position + 1 == len(self)
        return self.starts[position], self.iterations if is_last else self.starts[position + 1] - 1

    def epoch_of(self, position: int) -> int:
        start = self.starts[position]
        return bisect.bisect_right(self.epochs, start, key=lambda epoch: epoch.start) - 1

    @property
    def is_a_series(self) -> bool:
        """Whether its optima are listed by time. With a book or a link, even a lone one is."""
        return len(self) > 1 or self.book is not None or self.linking is not None

    @cached_property
    def hold(self) -> int:
        """The iterations for which each row stays in force."""
        return _hold(self.spec)

    @cached_property
    def _repeats(self) -> bool:
        return bool(self.spec.timed_files) and self.spec.timed_files[0].repeat

    @cached_property
    def rows_played(self) -> int:
        return min(math.ceil(self.iterations / self.hold), len(self.periods or ()))

    @property
    def ends_early(self) -> bool:
        """Whether the iterations end before the rows do."""
        return self.rows_played < len(self.periods or ())

    def _turn(self, position: int) -> int:
        """Count how many times a row has given way to another, before this stretch."""
        turn = (self.starts[position] - 1) // self.hold
        return turn if self._repeats else min(turn, self.rows_played - 1)

    def row_of(self, position: int) -> int:
        return self._turn(position) % len(self.periods) if self.periods else 0

    def time(self, position: int) -> str | None:
        if not self.periods or not self.periods.labels:
            return None
        return self.periods.labels[self.row_of(position)]

    def when(self, position: int) -> str:
        """Return the words with which a message about this period begins."""
        start, time = self.starts[position], self.time(position)
        if self.linking:
            return f"at {time}, " if time else f"in period {position + 1:,}, "
        return f"at {time} (iteration {start:,}), " if time else from_iteration(start)

    def hours_of_row(self, position: int) -> float:
        return float(self.periods.hours[self.row_of(position)]) if self.periods else 1.0

    def hours(self, position: int) -> float:
        """Return the period's length. Events share out a row's time as they do its iterations."""
        if not self.periods:
            return 1.0
        (start, end), turn = self.span(position), self._turn(position)
        is_last = turn == self._turn(len(self) - 1)
        of_the_row = self.iterations - turn * self.hold if is_last else self.hold
        return self.hours_of_row(position) * (end + 1 - start) / of_the_row

    @cached_property
    def lengths(self) -> Vector:
        """Each period's hours."""
        return np.array([self.hours(position) for position in range(len(self))])

    @cached_property
    def windows(self) -> list[Window]:
        """The runs of periods that clear together, if they are linked."""
        return windows_of(self.spec, self.lengths)

    @cached_property
    def inflows(self) -> Matrix:
        """What flows into each store in an hour, by row and store."""
        inflows = np.zeros((len(self.periods) if self.periods else 1, len(self.spec.stores)))
        for at, store in enumerate(self.spec.stores):
            meaning = Meaning(INFLOW, str(store.name))
            if self.profile and meaning in self.profile.meanings:
                inflows[:, at] = self.profile.values[:, self.profile.meanings.index(meaning)]
            else:
                inflows[:, at] = store.inflow
        return inflows

    def loads(self, position: int) -> Vector:
        """Return each bus's fixed load."""
        epoch = self.epochs[self.epoch_of(position)]
        loads = epoch.market.loads
        if self.profile and self.drivers:
            row, drivers = self.profile.values[self.row_of(position)], self.drivers
            is_driven = drivers.driven_loads & ~epoch.fixed["loads"]
            if is_driven.any():
                loads = np.where(is_driven, drivers.loads(row) * epoch.row_factor, loads)
            loads = drivers.scale(row) * loads
        return loads + epoch.fixed_losses

    def market(self, position: int) -> Market:
        """Make a market with each unit whole, and without the curves of `market.elasticity`."""
        epoch, row, loads = (
            self.epochs[self.epoch_of(position)],
            self.row_of(position),
            self.loads(position),
        )
        units, demand = self._in_row(epoch, row)
        units = self._fixed_outputs.held(units, row)
        if value := self.spec.market.lost_load:
            demand = demand.followed_by(lost_load(loads, value))
        if units is epoch.market.units and demand is self._demand:
            return self._epochs_markets[self.epoch_of(position)].at_loads(loads)
        if self.fuels.are_used(units):
            units = self.fuels.charged(units, self.input_prices(row, self.fuels))
        design, first = self.design, self.epochs[0]
        if any(each.share for each in design.contracts):  # a row changes a share, but no event does
            usual = units if epoch is first else self._in_row(first, row)[0]
            design = design.at_capacities(usual.maximum)
        return Market(epoch.market.network, loads, units, demand, self.rules, design)

    def input_prices(self, row: int, fuels: Fuels) -> InputPrices:
        """Return the prices of fuel and carbon: the profile's, where it has any."""
        if self.profile and self.drivers:
            return self.drivers.input_prices(self.profile.values[row], fuels.prices)
        return fuels.prices

    def _in_row(self, epoch: Epoch, row: int) -> tuple[Units, Demand]:
        """Return the units and the demand's offers, under one row of the book and the profile."""
        units = epoch.market.units
        demand = self._demand_in(row) if self._has_typed_curves else self._demand
        if self.book:
            units, bids = self.book.in_row(units, row)
            demand = bids.followed_by(demand)
        if self.profile and self.drivers:
            offered = units.maximum[: len(self.book.units) if self.book else 0]
            units = self.drivers.driven(units, self.profile.values[row], epoch.fixed)
            if (units.maximum[: len(offered)] > offered).any():  # none sells more than it offered
                maximum = units.maximum.copy()
                maximum[: len(offered)] = np.minimum(maximum[: len(offered)], offered)
                units = units.with_maximum(maximum)
        return units, demand

    @cached_property
    def _fixed_outputs(self) -> FixedOutputs:
        return FixedOutputs.of(self.spec, self.epochs[0].market.units)

    @property
    def scheduled_units(self) -> set[str]:
        return {self.epochs[0].market.units.names[n] for n in self._fixed_outputs.units}

    def check_schedules(self, mistakes: Mistakes) -> None:
        for position in range(len(self)) if self._fixed_outputs.keys else ():
            epoch, row = self.epochs[self.epoch_of(position)], self.row_of(position)
            self._fixed_outputs.check(self._in_row(epoch, row)[0], row, mistakes)

    def sources_of(self, position: int) -> list[tuple["Timeline", int]]:
        """Return the periods that make up this one's market: itself, and any of its reference."""
        if not isinstance(self.reference, Reference):
            return [(self, position)]
        matching = self.reference.position_of(self, position)
        return [(self, position), (self.reference.timeline, matching)]

    @cached_property
    def rules(self) -> Rules:
        return self.spec.market.rules

    @cached_property
    def _epochs_markets(self) -> list[Market]:
        """Periods that differ only in their loads share the book of one of these."""
        markets = []
        for epoch in self.epochs:
            network, loads = epoch.market.network, epoch.market.loads
            units = self.fuels.charged(epoch.market.units, self.fuels.prices)
            markets.append(Market(network, loads, units, self._demand, self.rules, self.design))
        return markets

    @cached_property
    def _demand(self) -> Demand:
        """The demand's offers that every period has, unless its curves are typed by the hour."""
        return self._demand_in(0)

    @cached_property
    def _has_typed_curves(self) -> bool:
        return any(key[0] == "demand" for key in typed_lists(self.spec))

    def _demand_in(self, row: int) -> Demand:
        readers = price_readers(self.design, self.epochs[0].market.units)
        return demand_curves(self.spec, self.buses, row).followed_by(readers)

    def under(self, spec: Spec, mistakes: Mistakes) -> "Timeline":
        """Return the same periods under these keys' rules, firms and design."""
        firms, epochs = all_firms(spec, self.epochs[0].market.units.names, self.book), []
        for epoch in self.every_epoch:
            market = replace(epoch.market, units=epoch.market.units.owned_by(firms))
            epochs.append(replace(epoch, market=market))
        owned = replace(self, spec=spec, every_epoch=epochs, design=Design())
        return replace(owned, design=design_of(spec, owned.opening, firms, self.regions, mistakes))

    def until(self, last: int, mistakes: Mistakes) -> "Timeline":
        """Return the timeline that ends with this iteration, and check all that comes before."""
        spec, notes = self.spec, list(self.notes_on_files)
        epochs = [each for each in self.every_epoch if each.start <= last]
        starts = {epoch.start for epoch in epochs}
        if self.periods:
            rows = math.ceil(last / self.hold)
            rows = rows if self._repeats else min(rows, len(self.periods))
            if rows > MOST_ROWS:
                key = "order_book" if self.book else "load_profile"
                mistakes.add((key,), f"changes more than {MOST_ROWS:,} times. Raise hold")
                mistakes.raise_any()
            starts.update(range(1, 1 + rows * self.hold, self.hold))
            if self.profile:
                self.profile.require_playable(rows)
                if filled := int(self.profile.filled[:rows].sum()):
                    notes.append(f"the profile has a gap in {counted(filled, 'row')}, now filled")
        if late := sum(event.at > last for event in spec.events):
            notes.append(f"the run ends before {counted(late, 'event')}")
        for epoch in epochs:
            if not epoch.market.units.online.any():
                what = f"has none online in iteration {epoch.start}. Keep one on"
                mistakes.add(("generators",), what)
            if self.drivers:
                self.drivers.check(epoch.market.units, len(self.book.units) if self.book else 0)
        notes += notes_on_loads_taken_over(epochs, self.drivers) if self.drivers else []
        mistakes.raise_any()
        return replace(self, iterations=last, starts=sorted(starts), notes=tuple(notes))


def _hold(spec: Spec) -> int:
    """Hours that are typed as lists share the iterations evenly, unless they are linked."""
    if spec.timed_files:
        return spec.timed_files[0].hold or 1
    hours = hours_typed(spec)
    return max(1, spec.stop.iterations // hours) if hours and not spec.is_linked else 1


def build_timeline(
    spec: Spec,
    editable: EditableMarket,
    profile: Profile | None,
    book: BookOffers | None,
    mistakes: Mistakes,
) -> Timeline:
    last, notes = spec.stop.iterations, [*editable.notes, *(book.notes if book else ())]
    periods, drivers = book.book.periods if book else profile.periods if profile else None, None
    if last == TO_THE_PROFILES_END:
        if not periods:
            what = "is profile, but there is none. Add a load_profile"
            mistakes.add(("stop", "iterations"), what)
            mistakes.raise_any()
        last = _hold(spec) * len(periods or ())
    if spec.is_linked:  # a run bids for all the periods in each iteration
        last = _hold(spec) * len(periods or [None])
    costed = with_fuels_of_costs(editable, spec, book, mistakes)
    if profile:
        drivers = Drivers(profile, costed, spec.network.split)
        notes += dict.fromkeys(note for each in profile.files for note in each.reading.notes)
        notes += drivers.notes(profile, spec.network.load_scale)
        notes += drivers.notes_on_prices(spec.market.carbon_price is not None)
    notes += notes_on_fuels(spec, costed) + notes_on_links(spec, profile, periods)
    notes += notes_on_schedules(spec)
    timeline = Timeline(
        spec=spec,
        every_epoch=epochs_of(spec, editable, mistakes),
        periods=periods,
        profile=profile,
        drivers=drivers,
        book=book,
        book_costs=BookCosts.of(spec, book, costed),
        fuels=Fuels.of(spec, editable),
        base_power=editable.base_power,
        notes_on_files=tuple(notes),
        hint=editable.dc_lines.hint(),
        regions=editable.regions,
    )
    timeline = timeline.until(last, mistakes).under(spec, mistakes)
    timeline.check_schedules(mistakes)
    return _with_its_links(timeline, mistakes) if spec.is_linked else timeline


def _with_its_links(timeline: Timeline, mistakes: Mistakes) -> Timeline:
    spec, epoch, profile = timeline.spec, timeline.epochs[0], timeline.profile
    check_final_levels(spec, timeline.lengths, timeline.inflows, mistakes)
    units = at_their_most = epoch.market.units
    if profile and timeline.drivers:
        at_their_most = timeline.drivers.driven(units, profile.values.max(axis=0), epoch.fixed)
    linking = linking_of(spec, units, at_their_most.maximum, timeline.lengths.min())
    return replace(timeline, linking=linking)


def note_on_rows_left(timeline: Timeline) -> list[str]:
    """Note any rows that are left out, for a study that stops where a run would."""
    if not timeline.periods or not timeline.ends_early:
        return []
    what = "order book" if timeline.book else "profile"
    return [
        f"the run ends in row {timeline.rows_played:,} of the {what}'s {len(timeline.periods):,}; "
        "stop: {iterations: profile} plays them all"
    ]
