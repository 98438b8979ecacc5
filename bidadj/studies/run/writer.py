"""A run's folder as it is written: the tables, a checkpoint each second, and at last the summary.

After a kill, the checkpoint stands in for the summary, and says how much of each table is whole.
"""

import contextlib
import math
import shutil
import subprocess
import sys
from collections.abc import Iterable

import pyarrow as pa

from bidadj.errors import InputError
from bidadj.folders import csv_guard
from bidadj.folders.folder import CHECKPOINT, SUMMARY, Folder, holds_result
from bidadj.folders.replacing import UNFINISHED
from bidadj.folders.stretch_table import OF_A_RUN, STRETCHES, StretchRow, stretch_tables
from bidadj.folders.table_files import TableFile, open_table, recovery_files
from bidadj.folders.tables import table_bytes
from bidadj.game.block import Block
from bidadj.game.setup import Game
from bidadj.scenario.scenario import Scenario
from bidadj.studies.opf.dispatch import DISPATCH
from bidadj.studies.run.tables import RunTables, table_names
from bidadj.summary.clearing import CLEARING, ClearedOffers
from bidadj.summary.documents import in_one_line, json_pieces, to_json
from bidadj.summary.run import FEW_STRETCHES, RunSummary

ROW_GROUP = 1 << 17  # rows; Parquet reads best in large pieces
BYTES_A_ROW = {"csv": (95, 85), "parquet": (36, 36)}  # of each table
# Generous bounds on the summary's size: for its fixed keys, and for a number with its name.
SUMMARY_BYTES, BYTES_A_NUMBER, BYTES_A_LETTER = 32768, 48, 12
NUMBERS_A_GENERATOR, NUMBERS_A_BUS, NUMBERS_A_LINE = 16, 3, 5
GIGABYTE = 1e9


def file_names(scenario: Scenario) -> list[str]:
    """Return all that a run of this scenario may write."""
    by_period = [STRETCHES] if len(scenario.timeline) > 1 else []
    if scenario.spec.is_linked:
        by_period = [STRETCHES, DISPATCH]
    return [
        SUMMARY,
        CLEARING,
        *scenario.saved,
        *_table_names(scenario),
        *(f"{name}.{scenario.spec.output.format}" for name in by_period),
        *_passing_names(scenario),
    ]


def _table_names(scenario: Scenario) -> list[str]:
    spec = scenario.spec
    return [f"{table}.{spec.output.format}" for table in table_names(spec.market.rules)]


def _passing_names(scenario: Scenario) -> list[str]:
    parquet = [name for name in _table_names(scenario) if name.endswith(".parquet")]
    return [CHECKPOINT, *(each for name in parquet for each in recovery_files(name))]


class RunWriter:
    """The folder is touched only once the first block is played, and is locked from then on."""

    def __init__(self, folder: Folder, scenario: Scenario, game: Game, force: bool) -> None:
        self._folder, self._scenario, self._game, self._force = folder, scenario, game, force
        self._is_csv = scenario.spec.output.format == "csv"
        self._tables = RunTables(game, scenario.spec.output, self._is_csv)
        self._group = math.ceil(ROW_GROUP / len(game.generators))  # in iterations
        self._files: list[TableFile] = []
        self._guard: subprocess.Popen[bytes] | None = None
        self._held_open = contextlib.ExitStack()
        self._has_failed = False
        self.path = folder.path
        self.last_written = self.last_saved = 0  # iterations: in the tables, and in the checkpoint
        if folder.path.exists():
            with folder.locked():
                folder.require_room(file_names(scenario), force)
        self._require_disk()

    @property
    def has_tables(self) -> bool:
        return bool(self._files)

    def add(self, block: Block) -> None:
        if block.first == 1:
            self._begin()
        self._tables.add(block)
        with self._folder.writing():
            if block.first == 1:
                schemas = zip(_table_names(self._scenario), self._tables.held(), strict=True)
                self._files = [
                    open_table(self._folder, name, each.schema) for name, each in schemas
                ]
            if self._is_csv:
                if block.first == 1 and not block.stop_reason:
                    self._start_guard()
                self._write(self._tables.iterations_held)
            while self._tables.iterations_held >= self._group:
                self._write(self._group)

    def save_checkpoint(self, summary: RunSummary) -> None:
        waiting = self._tables.held() if self._tables.iterations_held else [None] * len(self._files)
        with self._folder.writing():
            sizes = [file.save(rows) for file, rows in zip(self._files, waiting, strict=True)]
        checkpoint = {
            "whole_bytes": dict(zip(self._tables.names, sizes, strict=True)),
            "summary": summary,
        }
        self._folder.write(CHECKPOINT, to_json(checkpoint).encode())
        self.last_saved = summary.iterations

    def write_rest(self, latest: Block) -> None:
        """Write the rows that are waiting, and the last iteration's."""
        self._tables.add_last(latest)
        with self._folder.writing():
            self._write(self._tables.iterations_held)

    def write_stretches(self, rows: Iterable[StretchRow]) -> None:
        self.write_table(STRETCHES, stretch_tables(OF_A_RUN, self._scenario.timeline.buses, rows))

    def write_table(self, name: str, pieces: Iterable[pa.Table]) -> None:
        table_format = self._scenario.spec.output.format
        self._folder.write(f"{name}.{table_format}", table_bytes(pieces, table_format))

    def write_clearing(self, cleared: ClearedOffers) -> None:
        self._folder.write(CLEARING, in_one_line(cleared))

    def finish(self, summary: RunSummary) -> None:
        with self._folder.writing():
            while self._files:
                self._files.pop().close()
        self._folder.write(SUMMARY, json_pieces(summary))
        self._folder.remove(_passing_names(self._scenario))
        self._folder.release_unused_names()

    def close(self) -> None:
        """Close the files. With no `finish` before it, this leaves what a kill would."""
        with self._held_open:
            for file in self._files:
                with contextlib.suppress(OSError):
                    file.close()
            if self._guard:
                self._guard.communicate(b"finished")

    def _begin(self) -> None:
        folder = self._folder
        self._held_open.enter_context(folder.locked())
        folder.require_room(file_names(self._scenario), self._force)
        folder.clear()
        self._held_open.callback(self._clear_if_nothing_was_saved)
        for name, content in self._scenario.saved.items():
            folder.write(name, content)
        folder.reserve(SUMMARY, self._summary_bytes())

    def _clear_if_nothing_was_saved(self) -> None:
        if not holds_result(self.path):
            self._folder.clear()

    def _write(self, iterations: int) -> None:
        """Every table gets these iterations, or none does."""
        if not iterations or self._has_failed:
            return
        self._has_failed = True  # if it does, later rows would follow a hole
        pieces = self._tables.take(iterations)
        for file, piece in zip(self._files, pieces, strict=True):
            file.write(piece if self._is_csv else piece.combine_chunks())
        for file in self._files:
            file.keep()
        self._has_failed = False
        self.last_written = pieces[1]["iteration"][-1].as_py()

    def _start_guard(self) -> None:
        paths = [str(self._folder.path.absolute() / name) for name in _table_names(self._scenario)]
        with contextlib.suppress(OSError):  # the checkpoint still tells bidadj where the rows end
            self._guard = subprocess.Popen(
                [sys.executable, "-I", "-S", csv_guard.__file__, *paths],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # so a kill of the whole group spares it
            )

    def _summary_bytes(self) -> int:
        market = self._scenario.timeline.opening_in_steps
        a_stretch = SUMMARY_BYTES + sum(
            numbers * (BYTES_A_NUMBER + BYTES_A_LETTER * len(name))
            for names, numbers in (
                (market.book.names, NUMBERS_A_GENERATOR),
                (market.network.buses, NUMBERS_A_BUS),
                (market.network.lines, NUMBERS_A_LINE),
            )
            for name in names
        )
        return a_stretch * min(len(self._game.starts), FEW_STRETCHES + 1)

    def _require_disk(self) -> None:
        """Refuse a run whose tables will not fit. Any result that it replaces stays meanwhile."""
        game, output, path = self._game, self._scenario.spec.output, self._folder.path.absolute()
        per_generator, per_iteration = BYTES_A_ROW[output.format]
        rows = game.iterations // output.every + 2
        needed = rows * (len(game.generators) * per_generator + per_iteration)
        existing = next(each for each in (path, *path.parents) if each.exists())
        if needed > (free := shutil.disk_usage(existing).free):
            mend = "Free some space there, or choose another --out"
            if (
                every := output.every * 10 ** len(str(2 * needed // max(1, free)))
            ) < game.iterations:
                mend = f"Keep fewer rows with --every {every}, or play fewer iterations"
            if path.name == UNFINISHED:
                mend += (
                    ". The earlier result stays until the new one is whole, unless you delete it"
                )
            raise InputError(
                f"the tables would take about {needed / GIGABYTE:,.3g} GB, but the disk of "
                f"{self._folder.path} has {free / GIGABYTE:,.3g} GB free. {mend}."
            )
