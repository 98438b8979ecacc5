"""A scenario's DC-OPF."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from bidadj.experiment.loading import ScenarioLike, loaded
from bidadj.experiment.preparation import solved
from bidadj.experiment.summary import summarise_opf
from bidadj.scenario.scenario import Scenario
from bidadj.summary.documents import to_document

if TYPE_CHECKING:
    import pandas as pd


class OpfResults:
    """The optimum: `summary` as `bidadj opf --json` prints it, `cost`, and three tables."""

    def __init__(self, scenario: Scenario) -> None:
        stretch = solved(scenario.timeline, 1)
        self._system, self._optimum = stretch.market.system, stretch.optimum
        self.summary: dict[str, Any] = to_document(summarise_opf(scenario, stretch))
        self.cost = stretch.optimum.cost

    def __repr__(self) -> str:
        return f"<OpfResults with cost {self.cost:g}>"

    @property
    def generators(self) -> pd.DataFrame:
        buses = list(self._system.locations.values())
        return _frame(
            "generator",
            self._system.generators,
            bus=buses,
            dispatch=self._optimum.dispatch,
            bid=self._optimum.bids,
        )

    @property
    def buses(self) -> pd.DataFrame:
        return _frame(
            "bus", self._system.network.buses, load=self._system.loads, price=self._optimum.prices
        )

    @property
    def lines(self) -> pd.DataFrame:
        return _frame(
            "line",
            self._system.network.lines,
            flow=self._optimum.flows,
            congested=self._optimum.congested,
        )


def _frame(kind: str, names: tuple[str, ...], **columns: Any) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(columns, index=pd.Index(names, name=kind), copy=True)


def solve_opf(scenario: ScenarioLike) -> OpfResults:
    """Find the dispatch of least true cost for the market of iteration 1."""
    return OpfResults(loaded(scenario))
