"""The `iterations` and `convergence` tables of a run, made from its blocks."""

import numpy as np
import pyarrow as pa

from bidadj.game.block import Block
from bidadj.game.setup import Game
from bidadj.model.arrays import Indices
from bidadj.model.offers import CAPACITY, NUMBERS, SLOPE
from bidadj.scenario.schema.spec import OutputSpec
from bidadj.storage.tables import column, guarded, text_column

TABLES = ("iterations", "convergence")
Pair = tuple[pa.Table, pa.Table]  # the same iterations in both tables


class RunTables:
    """Gathers iteration 1, every Nth and the last, until they are taken."""

    def __init__(self, game: Game, output: OutputSpec, is_for_csv: bool) -> None:
        self._game, self._every = game, output.every
        self._names = text_column(
            [guarded(name) if is_for_csv else name for name in game.generators]
        )
        self._held: list[Pair] = []
        self._last_held = 0
        self.iterations_held = 0

    def add(self, block: Block) -> None:
        iterations = np.arange(block.first, block.last + 1)
        if self._every == 1:
            self._hold(block, slice(None))
        elif (kept := np.flatnonzero((iterations % self._every == 0) | (iterations == 1))).size:
            self._hold(block, kept)

    def add_last(self, block: Block) -> None:
        if self._last_held < block.last:
            self._hold(block, slice(-1, None))

    def held(self) -> Pair:
        by_generator, by_iteration = map(pa.concat_tables, zip(*self._held, strict=True))
        return by_generator, by_iteration

    def take(self, iterations: int) -> Pair:
        """The first of the iterations held."""
        (by_generator, by_iteration), rows = self.held(), iterations * len(self._names)
        self.iterations_held -= iterations
        self._held = (
            [(by_generator[rows:], by_iteration[iterations:])] if self.iterations_held else []
        )
        return by_generator[:rows], by_iteration[:iterations]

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
        for number in (SLOPE, CAPACITY):
            if number in block.stretch.market.rules.format.chosen:
                by_generator[NUMBERS[number]] = column(getattr(table, NUMBERS[number])[rows])
        if self._game.has_prices:
            by_generator |= {
                "price": column(table.price[rows]),
                "revenue": column(table.revenue[rows]),
            }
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
        self.iterations_held += len(iterations)
        self._last_held = int(iterations[-1])


def _table(columns: dict[str, pa.Array]) -> pa.Table:
    return pa.Table.from_arrays(list(columns.values()), list(columns))
