"""A scenario's DC-OPF: in full for iteration 1, and in brief for every stretch."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from bidadj.analysis.accounts import at_the_optimum, competitive_price, late_accounts
from bidadj.analysis.meters.spool import Spool
from bidadj.auction.settlements.registry import SETTLEMENTS
from bidadj.errors import InfeasibleError, InputError, SolverError
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import by_name, names_where
from bidadj.report.text.market import describe_opf
from bidadj.report.text.parts import NOTEBOOK_ROWS, Part
from bidadj.scenario.scenario import Scenario, resolve
from bidadj.scenario.timeline.solving import Series, solved
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.storage.stretch_table import OF_AN_OPF, StretchRow, stretch_tables
from bidadj.studies.loading import ScenarioLike, loaded
from bidadj.studies.optimum_summary import describe_optimum
from bidadj.studies.results.kinds import Shown
from bidadj.studies.run.stretches import Progress
from bidadj.summary.documents import Rendered, in_one_line, to_document
from bidadj.summary.run import OpfStretch, OpfSummary
from bidadj.words import counted

if TYPE_CHECKING:
    import pandas as pd


def summarise_opf(scenario: Scenario) -> OpfSummary:
    """With no stretches."""
    stretch = solved(scenario.timeline, 0)
    settlement = stretch.market.rules.settlement
    settled, competitive = at_the_optimum(stretch, SETTLEMENTS[settlement]), at_the_optimum(stretch)
    accounts = late_accounts(stretch, settled, competitive, scenario.firms)
    return OpfSummary(**vars(describe_optimum(stretch)), settlement=settlement, accounts=accounts)


class EveryStretch:
    """The optimum of each, to the profile's end if there is one, however short a run would be."""

    def __init__(self, scenario: Scenario, progress: Progress | None = None) -> None:
        self.notes: list[str] = []
        self._timeline = timeline = self._to_the_end(scenario)
        self._texts, series, failures = Spool(), Series(timeline), []
        for position in range(len(timeline) if len(timeline) > 1 else 0):
            try:
                found = _described(timeline, position, series.solved(position))
            except (InfeasibleError, SolverError) as error:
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
        timeline, spec = scenario.timeline, scenario.spec
        if timeline.profile and spec.load_profile:
            rows_played = math.ceil(timeline.iterations / spec.load_profile.hold)
            if rows_played < len(timeline.profile):
                change = "stop.iterations", "profile", scenario.source.place
                try:
                    scenario = resolve(scenario.source.changed([change]))
                except InputError as error:
                    self.notes.append(f"the later rows are left out: {error}".rstrip("."))
        self.notes[:0] = scenario.notes
        return scenario.timeline

    def tables(self) -> Iterator[pa.Table]:
        return stretch_tables(OF_AN_OPF, self._timeline.buses, map(_as_row, self.records))


def _described(timeline: Timeline, position: int, stretch: Stretch) -> OpfStretch:
    start, end = timeline.span(position)
    system, optimum = stretch.market.system, stretch.optimum
    return OpfStretch(
        start=start,
        end=end,
        time=timeline.time(position),
        feasible=True,
        load=float(system.loads.sum()),
        cost=optimum.cost,
        mean_price=competitive_price(stretch),
        congested=names_where(system.network.lines, optimum.congested),
        prices=by_name(timeline.buses, optimum.prices),
    )


def _unsolved(timeline: Timeline, position: int) -> OpfStretch:
    start, end = timeline.span(position)
    return OpfStretch(
        start=start,
        end=end,
        time=timeline.time(position),
        feasible=False,
        load=float(timeline.market(position).system.loads.sum()),
        cost=math.nan,
        mean_price=math.nan,
        congested=[],
        prices=dict.fromkeys(timeline.buses, math.nan),
    )


def _as_row(stretch: OpfStretch) -> StretchRow:
    figures: dict[str, Any] = {
        "optimal_cost": stretch.cost,
        "competitive_price": stretch.mean_price,
    }
    figures |= vars(stretch) | {"congested": ", ".join(stretch.congested)}
    return figures, np.array([*stretch.prices.values()])


class OpfResults(Shown):
    """The optimum: `summary` as `bidadj opf --json` prints it, `cost`, and four tables."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._first = scenario, summarise_opf(scenario)
        self._system, self.cost = scenario.timeline.opening.system, self._first.cost

    def __repr__(self) -> str:
        return f"<OpfResults with cost {self.cost:g}>"

    def _parts(self) -> list[Part]:
        moves, name = len(self._scenario.timeline) > 1, self._scenario.name
        title = f"{name}, in iteration 1" if moves else name
        return describe_opf(title, self._first, self._system.locations, NOTEBOOK_ROWS)

    @cached_property
    def _every_stretch(self) -> EveryStretch:
        return EveryStretch(self._scenario)

    @cached_property
    def summary(self) -> dict[str, Any]:
        stretches = self._every_stretch.records if self._scenario.spec.output.stretches else []
        return to_document(self._first) | {"stretches": to_document(stretches)}

    @property
    def generators(self) -> pd.DataFrame:
        first = self._first
        return _frame(
            "generator", bus=self._system.locations, dispatch=first.dispatch, bid=first.bids
        )

    @property
    def buses(self) -> pd.DataFrame:
        loads = by_name(self._system.network.buses, self._system.loads)
        return _frame("bus", load=loads, price=self._first.prices)

    @property
    def lines(self) -> pd.DataFrame:
        flows, congested = self._first.flows, set(self._first.congested)
        return _frame("line", flow=flows, congested={line: line in congested for line in flows})

    @cached_property
    def stretches(self) -> pd.DataFrame:
        """If the market moves, a row for each stretch."""
        import pandas as pd

        pieces = list(self._every_stretch.tables())
        return (
            pa.concat_tables(pieces).to_pandas() if pieces else pd.DataFrame(columns=[*OF_AN_OPF])
        )


def _frame(kind: str, **columns: dict[str, Any]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(columns).rename_axis(kind)


def solve_opf(scenario: ScenarioLike) -> OpfResults:
    """Find the dispatch of least true cost in iteration 1, and in each later stretch."""
    return OpfResults(loaded(scenario))
