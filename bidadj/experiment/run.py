"""One run: play the game, keep its tables, and summarise it."""

import contextlib
import time
from collections.abc import Callable
from pathlib import Path

from bidadj.errors import BidadjError, DiskFullError
from bidadj.experiment.loading import ScenarioLike, loaded
from bidadj.experiment.outcome import Outcome, Progress
from bidadj.experiment.preparation import prepare
from bidadj.game.block import Block
from bidadj.interrupts import Interrupt, on_stop_signal
from bidadj.scenario.sources import PathLike
from bidadj.storage.folder import Folder
from bidadj.storage.results import RunResults
from bidadj.storage.run_tables import TABLES, RunTables
from bidadj.storage.run_writer import RunWriter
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
    scenario, interrupt = loaded(scenario), Interrupt()
    game = prepare(scenario)

    def report(block: Block) -> None:
        if progress:
            progress(block.last, game.iterations)

    writer = None if out is None else RunWriter(Folder(Path(out)), scenario, game, force)
    outcome = Outcome(scenario, game, interrupt)
    with contextlib.closing(outcome), on_stop_signal(interrupt.request):
        if writer is None:
            results = _in_memory(outcome, RunTables(game, scenario.spec.output, False), report)
        else:
            with contextlib.closing(writer):
                summary = _into_folder(outcome, writer, report)
            results = RunResults(to_document(summary), writer.path)
    if interrupt.is_requested and results.summary["stop_reason"] != "interrupted":
        raise KeyboardInterrupt  # it came too late for this run, but must stop what would follow
    return results


def _in_memory(outcome: Outcome, tables: RunTables, report: Callable[[Block], None]) -> RunResults:
    def keep(block: Block) -> None:
        tables.add(block)
        report(block)

    summary = _until_stopped(outcome, keep)
    tables.add_last(outcome.record.latest)
    return RunResults(to_document(summary), None, dict(zip(TABLES, tables.held(), strict=True)))


def _into_folder(
    outcome: Outcome, writer: RunWriter, report: Callable[[Block], None]
) -> RunSummary:
    due, record = 0.0, outcome.record

    def keep(block: Block) -> None:
        nonlocal due
        writer.add(block)
        has_more_to_do = not block.stop_reason or record.game.strategies or record.game.seeks_nash
        if has_more_to_do and ((now := time.monotonic()) >= due or block.stop_reason):
            writer.save_checkpoint(outcome.cut_short(CUT_SHORT, is_checkpoint=True))
            due = now + max(CHECKPOINT_SECONDS, (time.monotonic() - now) / CHECKPOINT_SHARE)
        report(block)

    try:
        summary = _until_stopped(outcome, keep)
        writer.write_rest(record.latest)
    except DiskFullError as error:
        with contextlib.suppress(DiskFullError):
            if writer.has_tables:
                writer.write_rest(record.latest)
        if writer.last_written < max(1, writer.last_saved):  # the checkpoint holds more
            if writer.last_saved:
                error.args = (f"{error} The first {writer.last_saved:,} iterations are readable.",)
            raise
        summary = outcome.cut_short(
            str(error).rstrip("."), f"the tables end at iteration {writer.last_written:,}"
        )
    except BidadjError as error:
        if writer.has_tables:
            writer.write_rest(record.latest)
            writer.save_checkpoint(outcome.cut_short(f"the run failed: {error}".rstrip(".")))
            kept = f"The tables up to iteration {writer.last_written:,} are in {writer.path}."
            error.args = (f"{error} {kept}",)
        raise
    writer.finish(summary)
    return summary


def _until_stopped(outcome: Outcome, keep: Callable[[Block], None]) -> RunSummary:
    try:
        return outcome.play(keep)
    except KeyboardInterrupt:
        if not outcome.is_between_blocks:
            raise
        return outcome.cut_short()
