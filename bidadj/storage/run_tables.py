"""The `iterations` and `convergence` tables of a run, made from its blocks."""

import shutil
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa

from bidadj.errors import InputError
from bidadj.game.block import Block
from bidadj.game.setup import Game
from bidadj.model.arrays import Indices
from bidadj.scenario.schema import OutputSpec
from bidadj.storage.folder import Folder
from bidadj.storage.tables import TableFile, column, guarded, text_column

TABLES = ("iterations", "convergence")
PIECE_ROWS = {"csv": 1, "parquet": 1 << 17}  # Parquet reads best in large pieces
BYTES_A_ROW = {"csv": (95, 85), "parquet": (36, 36)}


def file_names(output: OutputSpec) -> list[str]:
    return [f"{table}.{output.format}" for table in TABLES]


def require_disk(path: Path, game: Game, output: OutputSpec) -> None:
    """Refuse a run whose tables will not fit."""
    per_generator, per_iteration = BYTES_A_ROW[output.format]
    needed = (game.iterations // output.every + 2) * (
        len(game.generators) * per_generator + per_iteration
    )
    existing = next(each for each in (path.absolute(), *path.absolute().parents) if each.exists())
    if needed > (free := shutil.disk_usage(existing).free):
        every = output.every * 10 ** len(str(2 * needed // max(1, free)))
        raise InputError(
            f"the tables would take about {needed / 1e9:,.3g} GB, "
            f"but the disk has {free / 1e9:,.3g} GB "
            f"free. Keep fewer rows with --every {every}, or play fewer iterations."
        )


class RunTables:
    """Keeps iteration 1, every Nth and the last: in a folder, or without one in `kept`."""

    def __init__(self, game: Game, output: OutputSpec, folder: Folder | None) -> None:
        self._game, self._output, self._folder = game, output, folder
        escape = guarded if folder and output.format == "csv" else str
        self._names = text_column([escape(name) for name in game.generators])
        self._files: list[TableFile] = []
        self._held: list[tuple[pa.Table, pa.Table]] = []
        self._held_rows = self._last_held = 0
        self.last_written = 0

    def add(self, block: Block) -> None:
        every, rows = self._output.every, np.arange(block.last + 1 - block.first)
        if every == 1:
            self._hold(block, slice(None))
        elif (kept := rows[((block.first + rows) % every == 0) | (block.first + rows == 1)]).size:
            self._hold(block, kept)
        if self._held_rows >= PIECE_ROWS[self._output.format] or len(self._held) >= 1000:
            self._write()

    def finish(self, latest: Block) -> None:
        if self._last_held < latest.last:
            self._hold(latest, slice(-1, None))
        self._write()

    def close(self) -> None:
        for file in self._files:
            file.close()

    def kept(self) -> Iterable[pa.Table]:
        return map(pa.concat_tables, zip(*self._held, strict=True))

    def _hold(self, block: Block, rows: slice | Indices) -> None:
        table, count = block.table, len(self._names)
        iterations = np.arange(block.first, block.last + 1, dtype=np.int64)[rows]
        codes = column(np.tile(np.arange(count, dtype=np.int32), len(iterations)))
        by_generator = {
            "iteration": column(np.repeat(iterations, count)),
            "generator": pa.DictionaryArray.from_arrays(codes, self._names, safe=False),
            "bid": column(table.bids[rows]),
        }
        for name in ("allocation", "desired", "payoff", "stepsize"):
            by_generator[name] = column(getattr(table, name)[rows])
        by_iteration = {"iteration": column(iterations)}
        for name in ("distance", "gap", "bid_change", "payment"):
            by_iteration[name] = column(getattr(table, name)[rows])
        if self._game.load_noise:
            by_iteration["load"] = column(block.loads[rows].sum(axis=1))
            by_iteration["unserved_draw"] = column(block.unserved[rows].astype(np.int64))
        elif self._game.moves:
            total = block.stretch.market.system.loads.sum()
            by_iteration["load"] = column(np.full(len(iterations), total))
        self._held.append((_table(by_generator), _table(by_iteration)))
        self._held_rows, self._last_held = self._held_rows + len(codes), int(iterations[-1])

    def _write(self) -> None:
        """Both tables get the held rows, or neither does."""
        if self._folder is None or not self._held:
            return
        pieces = list(self.kept())
        if not self._files:
            for name, piece in zip(file_names(self._output), pieces, strict=True):
                self._files.append(TableFile(self._folder.claim(name), piece.schema))
        for file, piece in zip(self._files, pieces, strict=True):
            file.stage(piece)
        for file in self._files:
            file.commit()
        self._held, self._held_rows, self.last_written = [], 0, self._last_held


def _table(columns: dict[str, pa.Array]) -> pa.Table:
    return pa.Table.from_arrays(list(columns.values()), list(columns))
