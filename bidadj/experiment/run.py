"""One run: play the game, keep its tables, and summarise it."""

import contextlib
from pathlib import Path

from bidadj.errors import BidadjError
from bidadj.experiment.interrupts import deferred_interrupt
from bidadj.experiment.loading import ScenarioLike, loaded
from bidadj.experiment.outcome import Outcome, Progress
from bidadj.experiment.preparation import prepare
from bidadj.game.block import Block
from bidadj.scenario.reading import PathLike
from bidadj.scenario.scenario import Scenario
from bidadj.storage.folder import SUMMARY, Folder
from bidadj.storage.results import RunResults
from bidadj.storage.run_tables import TABLES, RunTables, file_names, require_disk
from bidadj.summary.documents import to_document, to_json

WRITE_FAILED = "the disk took no more"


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
    scenario = loaded(scenario)
    game, output = prepare(scenario), scenario.spec.output
    folder = None if out is None else Folder(Path(out))
    if folder:
        folder.require_room([SUMMARY, *scenario.saved, *file_names(output)], force)
        require_disk(folder.path, game, output)
    tables = RunTables(game, output, folder)

    def keep(block: Block) -> None:
        if folder and block.first == 1:  # so a run that cannot start leaves the folder as it was
            _begin(folder, scenario)
        tables.add(block)

    with deferred_interrupt() as interrupt:
        with contextlib.closing(tables):
            outcome = Outcome(scenario, game)
            try:
                outcome.play(keep, interrupt, progress)
                tables.finish(outcome.record.latest)
            except OSError as error:
                if not outcome.record.iterations:
                    raise
                outcome.stop_reason = "interrupted"
                outcome.notes.append(
                    f"{WRITE_FAILED} ({error.strerror}), so the tables end at iteration "
                    f"{tables.last_written:,}"
                )
            except BidadjError as error:
                if folder and outcome.record.iterations:
                    tables.finish(outcome.record.latest)
                    error.args = (
                        f"{error} The tables up to iteration {tables.last_written:,} are in "
                        f"{folder.path}.",
                    )
                raise
        summary = to_document(outcome.summary(interrupt))
        if folder is None:
            return RunResults(summary, None, dict(zip(TABLES, tables.kept(), strict=True)))
        folder.write(SUMMARY, to_json(summary).encode())
    return RunResults(summary, folder.path)


def _begin(folder: Folder, scenario: Scenario) -> None:
    folder.create()
    folder.clear()
    for name, content in scenario.saved.items():
        folder.write(name, content)
    system = scenario.timeline.opening.system
    names = (
        *system.generators,
        *system.network.buses,
        *system.network.lines,
        *system.generators * 4,
    )
    folder.reserve(
        SUMMARY, 8192 + sum(80 + 12 * len(name) for name in names) * len(scenario.timeline.markets)
    )
