"""One run: play the game, keep its tables, and summarise it."""

import contextlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from bidadj.errors import BidadjError, DiskFullError
from bidadj.folders.folder import Folder
from bidadj.folders.replacing import place_of_work, workplace
from bidadj.folders.stretch_table import OF_A_RUN, STRETCHES, stretch_tables
from bidadj.game.block import Block
from bidadj.interrupts import Interrupt, on_stop_signal
from bidadj.report.stored import Stored
from bidadj.scenario.deriving import as_played
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.sources.extends import PathLike
from bidadj.studies.last_clearing import at_the_last_offers
from bidadj.studies.loading import ScenarioLike, loaded
from bidadj.studies.periods import Progress
from bidadj.studies.run.preparation import prepare
from bidadj.studies.run.results import RunResults
from bidadj.studies.run.runner import Runner
from bidadj.studies.run.tables import RunTables
from bidadj.studies.run.writer import RunWriter, file_names
from bidadj.summary.documents import to_document
from bidadj.summary.run import RunSummary

CHECKPOINT_SECONDS = 1.0
CHECKPOINT_SHARE = 0.1  # of the time, at most
CUT_SHORT = "the run was cut short, or is still going; this is what it had saved"


def run(
    scenario: ScenarioLike,
    *,
    out: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> RunResults:
    """Play a scenario. The tables go to the folder `out`, or without one stay in memory.

    `progress` is called with the iterations played and planned. Ctrl-C ends the run early, with
    the stop reason `interrupted`.
    """
    folder = None if out is None else Path(out)
    summary, folder, tables = play_scenario(scenario := loaded(scenario), folder, force, progress)
    return RunResults(Stored(to_document(summary), folder, tables, scenario.record))


class Played(NamedTuple):
    summary: RunSummary
    folder: Path | None  # a subfolder, if the run was to replace a result and was cut short
    tables: dict[str, pa.Table]  # if they went to no folder


def play_scenario(
    scenario: Scenario, out: Path | None, force: bool, progress: Progress | None
) -> Played:
    scenario = as_played(scenario)
    game, interrupt = prepare(scenario), Interrupt()

    def report(block: Block) -> None:
        if progress:
            progress(block.last, game.iterations)

    runner = Runner(scenario, game, interrupt, scenario.spec.output.stretches)
    with contextlib.closing(runner), on_stop_signal(interrupt.request):
        if out is None:
            played = _in_memory(scenario, runner, report)
        else:
            with workplace(out, place_of_work(out, force), file_names(scenario)) as place:
                writer = RunWriter(Folder(place.path), scenario, game, force)
                with contextlib.closing(writer):
                    summary = _into_folder(runner, writer, report)
                if summary.stop_reason != "interrupted":
                    place.finish()
            played = Played(summary, place.path, {})
    if interrupt.is_requested and played.summary.stop_reason != "interrupted":
        raise KeyboardInterrupt  # it came too late for this run, but must stop what would follow
    return played


def _in_memory(scenario: Scenario, runner: Runner, report: Callable[[Block], None]) -> Played:
    tables = RunTables(runner.record.game, scenario.spec.output, is_for_csv=False)

    def keep(block: Block) -> None:
        tables.add(block)
        report(block)

    summary = _until_stopped(runner, keep)
    tables.add_last(runner.record.latest)
    held = dict(zip(tables.names, tables.held(), strict=True))
    if log := runner.stretch_log:
        pieces = stretch_tables(OF_A_RUN, scenario.timeline.buses, log.rows())
        held[STRETCHES] = pa.concat_tables(pieces)
    held |= {name: pa.concat_tables(each) for name, each in runner.closing_tables(summary).items()}
    return Played(summary, None, held)


def _into_folder(runner: Runner, writer: RunWriter, report: Callable[[Block], None]) -> RunSummary:
    due, record = 0.0, runner.record

    def keep(block: Block) -> None:
        nonlocal due
        writer.add(block)
        has_more_to_do = not block.stop_reason or record.game.strategies or record.game.seeks_nash
        if has_more_to_do and ((now := time.monotonic()) >= due or block.stop_reason):
            writer.save_checkpoint(runner.cut_short(CUT_SHORT, is_brief=True))
            due = now + max(CHECKPOINT_SECONDS, (time.monotonic() - now) / CHECKPOINT_SHARE)
        report(block)

    try:
        summary = _until_stopped(runner, keep)
        writer.write_rest(record.latest)
        if runner.stretch_log:
            writer.write_stretches(runner.stretch_log.rows())
        for name, pieces in runner.closing_tables(summary).items():
            writer.write_table(name, pieces)
        if summary.stop_reason != "interrupted" and not summary.window:
            writer.write_clearing(at_the_last_offers(record.latest.stretch.market, summary.final))
    except DiskFullError as error:
        summary = _after_a_full_disk(runner, writer, error)
    except BidadjError as error:
        _save_after_a_failure(runner, writer, error)
        raise
    writer.finish(summary)
    return summary


def _after_a_full_disk(runner: Runner, writer: RunWriter, error: DiskFullError) -> RunSummary:
    """Summarise what was written. The error is raised again if the checkpoint holds more."""
    with contextlib.suppress(DiskFullError):
        if writer.has_tables:
            writer.write_rest(runner.record.latest)
    if writer.last_written < max(1, writer.last_saved):
        if writer.last_saved:
            error.args = (f"{error} The first {writer.last_saved:,} iterations are readable.",)
        raise error
    where = f"the tables end at iteration {writer.last_written:,}"
    return runner.cut_short(str(error).rstrip("."), where, is_brief=True)


def _save_after_a_failure(runner: Runner, writer: RunWriter, error: BidadjError) -> None:
    if writer.has_tables:
        writer.write_rest(runner.record.latest)
        why = f"the run failed: {error}".rstrip(".")
        writer.save_checkpoint(runner.cut_short(why, is_brief=True))
        if runner.stretch_log:
            writer.write_stretches(runner.stretch_log.rows())
        kept = f"The tables up to iteration {writer.last_written:,} are in {writer.path}."
        error.args = (f"{error} {kept}",)


def _until_stopped(runner: Runner, keep: Callable[[Block], None]) -> RunSummary:
    try:
        return runner.play(keep)
    except KeyboardInterrupt:
        if not runner.is_between_blocks:
            raise
        return runner.cut_short()
