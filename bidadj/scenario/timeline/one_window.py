"""A linked timeline as a run plays it: one market, with a bid for each unit and period."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from bidadj.model.arrays import Indices
from bidadj.model.design import Design
from bidadj.model.horizon import Horizon, in_each_period
from bidadj.model.market import Market
from bidadj.scenario.timeline.timeline import Timeline


@dataclass(frozen=True, eq=False, kw_only=True)
class OneWindow(Timeline):
    """It has one stretch, whose units and buses are those of every period, as in coal@2."""

    apart: Timeline

    @property
    def by_period(self) -> Timeline:
        return self.apart

    def in_every_period(self, units: Sequence[str]) -> list[str]:
        return list(in_each_period(tuple(units), len(self.apart)))

    def market(self, position: int) -> Market:
        return self.epochs[0].market

    @cached_property
    def steps(self) -> Indices:
        return np.tile(self.by_period.steps, len(self.by_period))


@lru_cache(maxsize=8)
def in_one_window(timeline: Timeline, iterations: int) -> OneWindow:
    """The runs of a sweep share it, and its optimum."""
    assert timeline.linking is not None
    markets = [timeline.market(position) for position in range(len(timeline))]
    market = Horizon(markets, timeline.lengths, timeline.inflows, timeline.linking).market
    kept: dict[str, Any] = {each.name: getattr(timeline, each.name) for each in fields(timeline)}
    kept |= dict.fromkeys(("periods", "profile", "drivers", "book", "book_costs", "linking"))
    kept |= {"every_epoch": [replace(timeline.epochs[0], market=market)], "design": Design()}
    kept |= {"iterations": iterations, "starts": [1]}
    return OneWindow(**kept, apart=timeline)
