"""The `iterations`, `convergence` and any `steps` tables of a run, made from its blocks."""

import numpy as np
import pyarrow as pa

from bidadj.folders.tables import column, guarded, text_column
from bidadj.game.block import Block
from bidadj.game.setup import Game
from bidadj.model.arrays import Indices
from bidadj.model.rules import Rules
from bidadj.scenario.schema.spec import OutputSpec

Tables = tuple[pa.Table, ...]  # the same iterations in each, in the order of `table_names`


def table_names(rules: Rules) -> tuple[str, ...]:
    return "iterations", "convergence", *rules.format.further_tables


class RunTables:
    """Gathers iteration 1, every Nth and the last, until they are taken."""

    def __init__(self, game: Game, output: OutputSpec, is_for_csv: bool) -> None:
        self._game, self._every = game, output.every
        market = game.stretches[0].market
        self.names = table_names(market.rules)
        self._units = text_column(
            [guarded(name) if is_for_csv else name for name in market.units.names]
        )
        self._rows_an_iteration = (len(self._units), 1, len(game.generators))[: len(self.names)]
        self._held: list[Tables] = []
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

    def held(self) -> Tables:
        return tuple(map(pa.concat_tables, zip(*self._held, strict=True)))

    def take(self, iterations: int) -> Tables:
        """Take out the first of the iterations held."""
        ends = [iterations * rows for rows in self._rows_an_iteration]
        tables = list(zip(self.held(), ends, strict=True))
        self.iterations_held -= iterations
        self._held = [tuple(table[end:] for table, end in tables)] if self.iterations_held else []
        return tuple(table[:end] for table, end in tables)

    def _first_columns(self, iterations: Indices, units: Indices) -> dict[str, pa.Array]:
        codes = column(np.tile(units.astype(np.int32), len(iterations)))
        return {
            "iteration": column(np.repeat(iterations, len(units))),
            "generator": pa.DictionaryArray.from_arrays(codes, self._units, safe=False),
        }

    def _by_step(self, block: Block, rows: slice | Indices, iterations: Indices) -> pa.Table:
        book = block.stretch.market.book
        numbers = book.step[: book.bidders] + 1
        return _table(
            self._first_columns(iterations, book.unit[: book.bidders])
            | {
                "step": column(np.tile(numbers, len(iterations))),
                "size": column(np.tile(book.sizes, len(iterations))),
                "price": column(block.table.bids[rows]),
                "cleared": column(block.table.allocation[rows]),
            }
        )

    def _hold(self, block: Block, rows: slice | Indices) -> None:
        table, book = block.table, block.stretch.market.book
        iterations = np.arange(block.first, block.last + 1, dtype=np.int64)[rows]
        firsts = book.firsts if book.has_steps else slice(None)
        by_generator = self._first_columns(iterations, np.arange(len(self._units)))
        by_generator["bid"] = column(book.marginal_bids(table.bids[rows], table.allocation[rows]))
        for name in ("allocation", "desired", "payoff"):
            by_generator[name] = column(book.by_unit(getattr(table, name)[rows]))
        by_generator["stepsize"] = column(table.stepsize[rows][:, firsts])
        for name in block.stretch.market.rules.format.numbers:
            if name not in by_generator:
                by_generator[name] = column(getattr(table, name)[rows])
        if self._game.has_prices:
            by_generator |= {
                "price": column(table.price[rows][:, firsts]),
                "revenue": column(book.by_unit(table.revenue[rows])),
            }
        by_iteration = {"iteration": column(iterations)}
        for name in ("distance", "gap", "bid_change", "payment"):
            by_iteration[name] = column(getattr(table, name)[rows])
        if self._game.load_noise:
            by_iteration["load"] = column(block.loads[rows].sum(axis=1))
            by_iteration["unserved_draw"] = column(block.unserved[rows].astype(np.int64))
        elif self._game.moves:
            total = block.stretch.market.loads.sum()
            by_iteration["load"] = column(np.full(len(iterations), total))
        by_step = [self._by_step(block, rows, iterations)] if "steps" in self.names else []
        self._held.append((_table(by_generator), _table(by_iteration), *by_step))
        self.iterations_held += len(iterations)
        self._last_held = int(iterations[-1])


def _table(columns: dict[str, pa.Array]) -> pa.Table:
    return pa.Table.from_arrays(list(columns.values()), list(columns))
