"""A scenario's DC-OPF: in full for iteration 1, and in brief for every stretch."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from bidadj.analysis.accounts import Reckoning, accounts_of, competitive_ledger, truthful_ledger
from bidadj.analysis.meters.spool import Spool
from bidadj.clearing.optimum.merit_order import clear_in_merit_order
from bidadj.errors import InfeasibleError, InputError, SolverError
from bidadj.formats.profile.meanings import QUANTITIES
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import by_name, names_where
from bidadj.scenario.resolving import resolve
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.timeline.solving import PeriodSolver, solved
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.storage.folder import Folder
from bidadj.storage.stored import Stored
from bidadj.storage.stretch_table import OF_AN_OPF, STRETCHES, StretchRow, stretch_tables
from bidadj.storage.study_files import study_files, write_study
from bidadj.studies.optimum_summary import describe_optimum
from bidadj.studies.results.kinds import OpfResults
from bidadj.studies.run.stretches import Progress
from bidadj.studies.run.summary import versions
from bidadj.summary.documents import Rendered, in_one_line, to_document
from bidadj.summary.opf import OpfOverall, OpfStretch, OpfSummary
from bidadj.words import counted


def summarise_opf(scenario: Scenario) -> OpfSummary:
    """With no stretches."""
    stretch = solved(scenario.timeline, 0)
    market = stretch.market
    return OpfSummary(
        **vars(describe_optimum(stretch)),
        settlement=market.rules.settlement,
        accounts=accounts_of(market, truthful_ledger(stretch), competitive_ledger(stretch)),
        name=scenario.name,
        versions=versions(),
        table_format=scenario.spec.output.format,
        buses=market.locations,
        loads=by_name(market.network.buses, market.loads),
    )


class EveryStretch:
    """The optimum of each, to the profile's end if there is one, however short a run would be."""

    def __init__(self, scenario: Scenario, progress: Progress | None = None) -> None:
        self.notes: list[str] = []
        self._timeline = timeline = self._to_the_end(scenario)
        self._texts, series, failures = Spool(), PeriodSolver(timeline), []
        self._figures: list[tuple[float, ...]] = []  # of those that have an optimum
        self._with_open_prices = 0
        is_one_exchange = _is_one_exchange(timeline)
        for position in range(len(timeline) if timeline.is_a_series else 0):
            try:
                found = _in_merit_order(timeline, position) if is_one_exchange else None
                found = found or _described(timeline, position, series.solved(position))
                self._with_open_prices += found.has_open_prices
                self._figures.append((found.cost, found.mean_price, found.served, found.hours))
            except (InfeasibleError, InputError, SolverError) as error:
                failures.append(str(error).rstrip("."))
                found = _unsolved(timeline, position)
            self._texts.append(in_one_line(found))
            if progress:
                progress(position + 1, len(timeline))
        if failures:
            self.notes.append(
                f"no optimum in {counted(len(failures), 'stretch')}; first {failures[0]}"
            )
        self.records: Sequence[OpfStretch] = Rendered(
            OpfStretch, len(self._texts), self._texts.__getitem__
        )

    def _to_the_end(self, scenario: Scenario) -> Timeline:
        if scenario.timeline.ends_early:
            change = "stop.iterations", "profile", scenario.source.place
            try:
                scenario = resolve(scenario.source.changed([change]))
            except InputError as error:
                self.notes.append(f"the later rows are left out: {error}".rstrip("."))
        self.notes[:0] = scenario.notes
        return scenario.timeline

    def tables(self) -> Iterator[pa.Table]:
        return stretch_tables(OF_AN_OPF, self._timeline.buses, map(_as_row, self.records))

    def added_to(self, first: OpfSummary, with_records: bool) -> OpfSummary:
        summary = replace(first, stretches=self.records if with_records else [], notes=self.notes)
        if not self._figures:
            return summary
        costs, prices, served, hours = np.transpose(self._figures)
        energy = np.where(np.isfinite(prices), served * hours, 0)
        payment = float(np.nansum(prices * energy))
        overall = OpfOverall(
            stretches=len(self.records),
            infeasible=len(self.records) - len(costs),
            cost=float(costs @ hours),
            mean_price=payment / float(energy.sum()) if energy.any() else math.nan,
            peak_price=float(np.fmax.reduce(prices)),
            hours=float(hours.sum()),
            energy=float(served @ hours),
            consumer_payment=payment,
            with_open_prices=self._with_open_prices,
        )
        return replace(summary, overall=overall)


def _is_one_exchange(timeline: Timeline) -> bool:
    """Whether an order book and a fixed load on one bus are all that there is."""
    spec, profile = timeline.spec, timeline.profile
    has_more = spec.generators or spec.events or spec.demand or spec.network.case
    has_more_demand = spec.market.elasticity or spec.market.lost_load
    drives_units = profile and any(each.kind in QUANTITIES for each in profile.meanings)
    is_one_bus = timeline.book is not None and len(timeline.buses) == 1
    return is_one_bus and not (has_more or has_more_demand or drives_units)


def _in_merit_order(timeline: Timeline, position: int) -> OpfStretch | None:
    """None leaves an unusual stretch to the general solvers."""
    assert timeline.book is not None
    book, load = timeline.book.book, float(timeline.loads(position).sum())
    rows = book.offers_of(timeline.row_of(position))
    found = clear_in_merit_order(book.is_sell[rows], book.quantity[rows], book.price[rows], load)
    if found is None or not found.served:
        return None
    prices = dict.fromkeys(timeline.buses, found.price)
    return _record(
        timeline, position, found.cost, found.price, found.served, prices, [], found.is_open
    )


def _described(timeline: Timeline, position: int, stretch: Stretch) -> OpfStretch:
    optimum, ledger = stretch.optimum, competitive_ledger(stretch)
    served = ledger["served"]
    congested = names_where(stretch.market.network.lines, optimum.congested)
    price, prices = (
        Reckoning(stretch.market, ledger, ledger)["mean_price"],
        by_name(timeline.buses, optimum.prices),
    )
    is_open = (optimum.lowest_prices != optimum.highest_prices) & ~np.isnan(optimum.prices)
    return _record(
        timeline, position, optimum.cost, price, served, prices, congested, bool(is_open.any())
    )


def _unsolved(timeline: Timeline, position: int) -> OpfStretch:
    prices = dict.fromkeys(timeline.buses, math.nan)
    return _record(timeline, position, math.nan, math.nan, math.nan, prices, [])


def _record(
    timeline: Timeline,
    position: int,
    cost: float,
    mean_price: float,
    served: float,
    prices: dict[str, float],
    congested: list[str],
    has_open_prices: bool = False,
) -> OpfStretch:
    start, end = timeline.span(position)
    return OpfStretch(
        start=start,
        end=end,
        time=timeline.time(position),
        feasible=not math.isnan(cost),
        load=float(timeline.loads(position).sum()),
        cost=cost,
        mean_price=mean_price,
        congested=congested,
        prices=prices,
        hours=timeline.hours(position),
        served=served,
        has_open_prices=has_open_prices,
    )


def _as_row(stretch: OpfStretch) -> StretchRow:
    figures: dict[str, Any] = {
        "optimal_cost": stretch.cost,
        "competitive_price": stretch.mean_price,
    }
    figures |= vars(stretch) | {"congested": ", ".join(stretch.congested)}
    return figures, np.array([*stretch.prices.values()])


def stored_opf(
    scenario: Scenario, first: OpfSummary, every: EveryStretch, out: Path | None, force: bool
) -> Stored:
    """With every stretch. With `out`, it is written to that folder too."""
    summary = every.added_to(first, scenario.spec.output.stretches)
    tables = {STRETCHES: pa.concat_tables(every.tables())} if every.records else {}
    if out:
        files = study_files(scenario, summary, tables)
        with (folder := Folder(out)).locked():
            folder.require_room(files, force)
            write_study(folder, files)
    return Stored(to_document(summary), out, tables, scenario.record)


def solve_one_opf(
    scenario: Scenario, out: Path | None, force: bool, progress: Progress | None
) -> OpfResults:
    """With no `out`, the later stretches are solved only if they are asked for."""
    first = summarise_opf(scenario)

    @cache
    def whole() -> Stored:
        return stored_opf(scenario, first, EveryStretch(scenario, progress), out, force)

    if out:
        whole()
    return OpfResults(first, whole, out, moves=scenario.timeline.is_a_series)
