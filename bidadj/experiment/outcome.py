"""A game played and summarised, whatever becomes of its tables."""

import contextlib
import shutil
import tempfile
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from threadpoolctl import ThreadpoolController

from bidadj.analysis.incentives import judge
from bidadj.analysis.record import Record
from bidadj.analysis.regret import RegretMeter
from bidadj.errors import InputError
from bidadj.experiment.expectations import evaluate
from bidadj.experiment.notes import notes_before_play
from bidadj.experiment.summary import summarise
from bidadj.game.block import Block
from bidadj.game.loop import play
from bidadj.game.setup import Game
from bidadj.scenario.scenario import Scenario
from bidadj.summary.run import Incentive, RunSummary
from bidadj.words import counted

Progress = Callable[[int, int], None]


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


class Outcome:
    """A game being played, and then its summary."""

    def __init__(self, scenario: Scenario, game: Game) -> None:
        self._scenario, self._game = scenario, game
        members = [(name, strategy) for strategy in game.strategies for name in strategy.generators]
        self._strategy_starts = [strategy.start for strategy in game.strategies]
        self.record = Record(game, self._strategy_starts)
        self._meters = {
            name: RegretMeter(game, name, each.regret, each.start)
            for name, each in members
            if each.regret
        }
        self.notes = notes_before_play(scenario, game)
        self.stop_reason = "interrupted"
        history = 16 * game.iterations * (2 if members else 1)
        if history > 1e8 and history > shutil.disk_usage(tempfile.gettempdir()).free:
            raise InputError(
                f"the summary of so long a run needs {history / 1e9:,.3g} GB of temporary files, "
                "whatever --every is. Play fewer iterations, or point TMPDIR at a larger disk."
            )

    def play(
        self, keep: Callable[[Block], None], interrupt: threading.Event, progress: Progress | None
    ) -> None:
        # One BLAS thread is faster on these small products, and rounds alike on every machine size.
        with _thread_pools().limit(limits=1):
            for block in play(self._game):
                for meter in self._meters.values():
                    meter.add(block)
                keep(block)
                self.record.add(block)
                if progress:
                    progress(block.last, self._game.iterations)
                if block.stop_reason or interrupt.is_set():
                    self.stop_reason = block.stop_reason or self.stop_reason
                    break

    def summary(self, interrupt: threading.Event) -> RunSummary:
        with contextlib.closing(self.record) as record:
            incentives = self._incentives(interrupt) if self._game.strategies else {}
            if record.unserved_draws:
                self.notes.append(
                    f"{counted(record.unserved_draws, 'load draw')} could not be served, "
                    "and gave way to the mean loads"
                )
            summary = summarise(self._scenario, record, self.stop_reason, incentives, self.notes)
        return replace(summary, expectations=evaluate(self._scenario, summary))

    def _incentives(self, interrupt: threading.Event) -> dict[str, Incentive]:
        """Play the same seed again with everyone following the rule, and compare."""
        record = self.record
        game = replace(
            self._game,
            strategies=[],
            stop_bid_change=None,
            stop_relative_gap=None,
        )
        with (
            contextlib.closing(Record(game, self._strategy_starts)) as conforming,
            _thread_pools().limit(limits=1),
        ):
            for block in play(game, until=record.iterations):
                if interrupt.is_set() or self.stop_reason == "interrupted":
                    self.stop_reason = "interrupted"
                    self.notes.append("an interrupted run gives no verdict on incentives")
                    return {}
                conforming.add(block)
            return judge(
                record, conforming, {name: meter.regret() for name, meter in self._meters.items()}
            )
