"""A timeline's markets with their optima, which are found once and kept in little memory."""

import pickle
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from bidadj.analysis.meters.spool import Spool
from bidadj.clearing.optimum.optimum import Optimum
from bidadj.game.stretch import Stretch
from bidadj.model.rules import Demand
from bidadj.scenario.timeline.solving import PeriodSolver
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.studies.periods import Progress
from bidadj.studies.run.survey import Survey

HELD = 64  # stretches
Key = tuple[tuple[int, int], ...]  # the epoch and the row of a period, and of any reference


class Stretches(Sequence[Stretch]):
    """Call `solve_all` first."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline, self._solver, self._optima = timeline, PeriodSolver(timeline), Spool()
        self._places: dict[Key, int] = {}  # in the spool
        self._held: dict[int, Stretch] = {}
        self._done = 0
        self.survey = Survey()

    def solve_all(self, progress: Progress | None) -> None:
        for position in range(self._done, len(self)):
            if (key := self._key(position)) not in self._places:
                stretch = self._solver.solved(position)
                curves = stretch.market.demand if self._timeline.spec.market.elasticity else None
                self._optima.append(_packed(stretch.by_unit.optimum, curves))
                self._places[key] = len(self._optima) - 1
                self.survey.add(stretch.by_unit)
                self._hold(position, stretch)
            self._done = position + 1
            if progress and len(self) > 1:
                progress(self._done, len(self))

    def __len__(self) -> int:
        return len(self._timeline)

    def __getitem__(self, position: Any) -> Any:
        position = range(len(self))[position]
        if position not in self._held:
            optimum, curves = _unpacked(self._optima[self._places[self._key(position)]])
            market = self._timeline.market(position)
            market = market if curves is None else replace(market, demand=curves)
            stretch = Stretch(self._timeline.starts[position], market, optimum)
            self._hold(position, stretch.in_steps(self._timeline.steps))
        return self._held[position]

    def _key(self, position: int) -> Key:
        sources = self._timeline.sources_of(position)
        return tuple((timeline.epoch_of(at), timeline.row_of(at)) for timeline, at in sources)

    def _hold(self, position: int, stretch: Stretch) -> None:
        """Hold the opening stretch, and the latest ones."""
        if len(self._held) > HELD:
            del self._held[next(each for each in self._held if each)]
        self._held[position] = stretch


def _packed(optimum: Optimum, curves: Demand | None) -> bytes:
    """Arrays go as their bytes, which is several times as quick as pickling them."""
    values = [
        (each.dtype.char, each.shape, each.tobytes()) if isinstance(each, np.ndarray) else each
        for each in vars(optimum).values()
    ]
    return pickle.dumps((values, curves))


def _unpacked(packed: bytes) -> tuple[Optimum, Demand | None]:
    values, curves = pickle.loads(packed)
    fields: list[Any] = [
        np.frombuffer(each[2], each[0]).reshape(each[1]).copy() if isinstance(each, tuple) else each
        for each in values
    ]
    return Optimum(*fields), curves


@lru_cache(maxsize=8)
def stretches_of(timeline: Timeline) -> Stretches:
    """The runs of a sweep share them."""
    return Stretches(timeline)
