"""A game played and summarised, whatever becomes of its tables."""

import contextlib
import shutil
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import pyarrow as pa

from bidadj.analysis.closing import close_the_market
from bidadj.analysis.meters.history import BYTES_A_VALUE, TEMPORARY_MEND, temporary_folder
from bidadj.analysis.meters.record import Record
from bidadj.analysis.meters.regret import RegretMeter
from bidadj.analysis.surpluses import SurplusSum, surpluses_of
from bidadj.analysis.verdicts.collusion import judge_learning
from bidadj.analysis.verdicts.ending import check_the_end, rests_elsewhere
from bidadj.analysis.verdicts.incentives import judge
from bidadj.errors import InfeasibleError, InputError, SolverError
from bidadj.game.block import Block
from bidadj.game.loop.playthrough import Playthrough, play
from bidadj.game.loop.stretch_play import BLOCK_SECONDS
from bidadj.game.setup import Game
from bidadj.interrupts import Interrupt
from bidadj.report.text.stores import store_cautions
from bidadj.scenario.scenario import Scenario
from bidadj.studies.run.expectations import evaluate
from bidadj.studies.run.notes import notes_after_play, notes_before_play
from bidadj.studies.run.stretch_log import StretchLog
from bidadj.studies.run.summary import summarise
from bidadj.studies.run.window import (
    ClosedPeriod,
    closed_periods,
    closing_tables,
    summed_by_unit,
    with_the_window,
)
from bidadj.summary.learning import LearningSummary
from bidadj.summary.run import FEW_STRETCHES, Closing, Convergence, Ending, Incentive, RunSummary
from bidadj.summary.welfare import Welfare
from bidadj.words import counted
from bidadj.workers import one_blas_thread

AT_REST = ("converged", "started_at_equilibrium", "at_rest")
STILL_MOVING = "some offers had not come to rest, so a longer run may give other changes"
LARGE_HISTORY = 1e8  # bytes; a run that needs fewer is not held up by a look at the disk


class Runner:
    """A game being played, and then its summary. An interrupt raises KeyboardInterrupt."""

    def __init__(
        self, scenario: Scenario, game: Game, interrupt: Interrupt, keeps_stretches: bool
    ) -> None:
        _require_temporary_disk(game)
        self._scenario, self._game, self._interrupt = scenario, game, interrupt
        self._strategy_starts = [strategy.start for strategy in game.strategies]
        self._meters = {
            name: RegretMeter(game, name, strategy.regret, strategy.start)
            for strategy in game.strategies
            for name in strategy.generators
            if strategy.regret
        }
        self._notes = notes_before_play(scenario, game)
        self._end: tuple[Convergence, Ending] | None = None
        self._closing: Closing | None = None
        self._linked = scenario.timeline.by_period if scenario.spec.is_linked else None
        self._closed_periods: list[ClosedPeriod] = []
        self._learning: LearningSummary | None = None
        compares_stretches = game.strategies and len(game.starts) > 1
        self._hours = scenario.timeline.hours_of_row if compares_stretches else None
        self.record = Record(game, self._strategy_starts, hours=self._hours)
        self.stretch_log = None
        if len(game.starts) > 1:
            self.stretch_log = StretchLog(scenario.timeline, self.record, keeps_stretches)
        self.is_between_blocks = False  # so the record and the tables agree, and are not empty

    def close(self) -> None:
        self.record.close()

    def play(self, keep: Callable[[Block], None]) -> RunSummary:
        """`keep` gets each block once it is in the record."""
        with one_blas_thread():
            playthrough = Playthrough(self._game)
            blocks = playthrough.blocks()
            if self._meters:
                blocks = self._metered(blocks)
            while not self.record.stop_reason:
                with self._interrupt.droppable():
                    block = next(blocks)
                self.is_between_blocks = False
                self._end_any_stretch(block)
                self.record.add(block)
                keep(block)
                self.is_between_blocks = True
                self.record.spill()
            incentives = self._incentives() if self._game.strategies else {}
            if self.record.stop_reason != "diverged":
                with self._interrupt.droppable():
                    self._judge_the_end(playthrough)
        return self._summary(self.record.stop_reason, incentives, [], with_stretches=True)

    def _end_any_stretch(self, block: Block) -> None:
        if self.stretch_log and 1 < block.first == block.stretch.start:
            self.stretch_log.end_stretch()

    def _judge_the_end(self, playthrough: Playthrough) -> None:
        record, firms = self.record, self._scenario.firms
        last, game, learners = record.latest, self._game, playthrough.bidding.learning
        if learners:
            self._learning = judge_learning(record, learners, record.accounts())
        if game.seeks_nash or (not learners and rests_elsewhere(record)):
            self._end = check_the_end(record, firms)
        self._notes += notes_after_play(last)
        if game.has_only_bids:
            try:
                closed = close_the_market(
                    last, playthrough.auction, record.late_means.late().ledger.output
                )
                self._closing = closed.summary
                if self._linked:
                    self._closed_periods = closed_periods(self._linked, closed)
            except (InfeasibleError, SolverError) as error:
                self._notes.append(f"there is no closing dispatch, as {error}".rstrip("."))

    def closing_tables(self, summary: RunSummary) -> dict[str, Iterator[pa.Table]]:
        """Return the tables that only a run of linked periods has."""
        return closing_tables(self._linked, self._closed_periods, summary) if self._linked else {}

    def cut_short(self, *why: str, is_brief: bool = False) -> RunSummary:
        """The summary of what has been played so far. A brief one has no long list of stretches."""
        notes = list(why)
        if self._game.strategies:
            notes.append("an interrupted run gives no verdict on incentives")
        with_stretches = not is_brief or self.record.position < FEW_STRETCHES
        return self._summary("interrupted", {}, notes, with_stretches)

    def _summary(
        self,
        stop_reason: str,
        incentives: dict[str, Incentive],
        more_notes: list[str],
        with_stretches: bool,
    ) -> RunSummary:
        notes = [*self._notes, *more_notes]
        if unserved := self.record.unserved_draws:
            draws = counted(unserved, "load draw")
            notes.append(f"{draws} could not be served, and gave way to the mean loads")
        summary = summarise(self._scenario, self.record, stop_reason, incentives, notes, self._end)
        summary = replace(summary, learning=self._learning, closing=self._closing)
        if log := self.stretch_log:
            stretches = log.summaries() if with_stretches else []
            summary = replace(summary, overall=log.overall(), stretches=stretches)
        if self._linked:
            summary = with_the_window(summary, self._linked, self._closed_periods)
        if stop_reason not in ("interrupted", "diverged"):
            summary = replace(summary, welfare=self._welfare(summary))
        return replace(summary, expectations=evaluate(self._scenario, summary))

    def _welfare(self, summary: RunSummary) -> Welfare:
        timeline, market = self._scenario.timeline, self.record.latest.stretch.market
        if self._linked:
            surpluses = summed_by_unit(self._linked, market, self.record.late_means.late().ledger)
            market = self._linked.opening
        elif self.stretch_log:
            surpluses = self.stretch_log.surpluses()
        else:
            late = surpluses_of(market, self.record.late_means.late().ledger)
            surpluses = SurplusSum().plus(late, timeline.hours(0), timeline.time(0))
        verdicts = summary.overall.verdicts if summary.overall else {summary.convergence.verdict: 1}
        is_moving = any(count for verdict, count in verdicts.items() if verdict not in AT_REST)
        cautions = [STILL_MOVING] if is_moving else []
        cautions += store_cautions(summary.window.stores) if summary.window else []
        return surpluses.welfare(market.units, basis="late in the play", cautions=cautions)

    def _metered(self, blocks: Iterator[Block]) -> Iterator[Block]:
        """Regret can take far longer than the play, so it goes in parts of the usual duration."""
        rows = 1
        for block in blocks:
            rest: Block | None = block
            while rest:
                started = time.monotonic()
                part, rest = rest.split(rows)
                for meter in self._meters.values():
                    meter.add(part)
                is_quick = time.monotonic() - started < BLOCK_SECONDS
                rows = 2 * len(part.table.bids) if is_quick else max(1, rows // 2)
                yield part

    def _incentives(self) -> dict[str, Incentive]:
        """Play the same seed again with everyone following the rule, and compare."""
        game = replace(self._game, strategies=[], stop_bid_change=None, stop_relative_gap=None)
        conforming = Record(game, self._strategy_starts, has_accounts=False, hours=self._hours)
        with contextlib.closing(conforming), self._interrupt.droppable():
            try:
                for block in play(game, until=self.record.iterations):
                    conforming.add(block)
                    conforming.spill()
            except InfeasibleError as error:
                why = str(error).partition(". ")[0]
                self._notes.append(f"no gains are given: if everyone followed the rule, {why}")
                return {}
            regrets = {name: meter.regret() for name, meter in self._meters.items()}
            return judge(self.record, conforming, regrets)


def _require_temporary_disk(game: Game) -> None:
    series = 4 if game.strategies else 2  # distances and gaps, also of the run for comparison
    if game.seeks_nash:  # and changes
        series += series // 2
    needed = BYTES_A_VALUE * series * game.iterations
    if needed > LARGE_HISTORY and needed > shutil.disk_usage(temporary_folder()).free:
        raise InputError(
            f"the summary of so long a run needs {needed / 1e9:,.3g} GB in the temporary folder "
            f"{temporary_folder()}, whatever --every is. {TEMPORARY_MEND}, "
            "or play fewer iterations."
        )
