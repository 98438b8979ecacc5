"""What `solve_opf` returns."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bidadj.folders.stretch_table import OF_AN_OPF, STRETCHES
from bidadj.report.stored import Stored
from bidadj.report.text.parts import NOTEBOOK_ROWS, Part
from bidadj.studies.opf.dispatch import DISPATCH, OF_THE_DISPATCH
from bidadj.studies.opf.record import OpfSummary
from bidadj.studies.opf.words import describe_opf
from bidadj.studies.results import Plotted

if TYPE_CHECKING:
    import pandas as pd

    from bidadj.report.figures.canvas import Plot


class OpfResults(Plotted):
    """The optimum: `summary` as `bidadj opf --json` prints it, `cost`, and five tables."""

    def __init__(
        self, first: OpfSummary, whole: Callable[[], Stored], folder: Path | None, moves: bool
    ) -> None:
        """`whole` gives it with every stretch, which may take a while."""
        self._first, self._whole, self._moves = first, whole, moves
        self.cost, self.folder = first.cost, folder

    def __repr__(self) -> str:
        return f"<OpfResults with cost {self.cost:g}>"

    @property
    def _stored(self) -> Stored:
        return self._whole()

    @property
    def summary(self) -> dict[str, Any]:
        return self._stored.document

    def _parts(self) -> list[Part]:
        if self._first.is_linked:
            return self._stored.described(NOTEBOOK_ROWS)
        return describe_opf(self._first, self._moves, NOTEBOOK_ROWS)

    def _plots(self) -> tuple[list[Plot], dict[str, str]]:
        return self._stored.plots, self._stored.units

    @property
    def generators(self) -> pd.DataFrame:
        first = self._first
        return _frame("generator", bus=first.buses, dispatch=first.dispatch, bid=first.bids)

    @property
    def buses(self) -> pd.DataFrame:
        return _frame("bus", load=self._first.loads, price=self._first.prices)

    @property
    def lines(self) -> pd.DataFrame:
        flows, congested = self._first.flows, set(self._first.congested)
        return _frame("line", flow=flows, congested={line: line in congested for line in flows})

    @cached_property
    def stretches(self) -> pd.DataFrame:
        """If the market moves, a row for each stretch."""
        import pandas as pd

        if not self.summary["overall"]:
            return pd.DataFrame(columns=[*OF_AN_OPF])
        return self._stored.table(STRETCHES)

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        """A row for each period and generator. A result of release 0.3 or earlier has none."""
        import pandas as pd

        if not self._stored.has_table(DISPATCH):
            return pd.DataFrame(columns=[*OF_THE_DISPATCH])
        return self._stored.table(DISPATCH)


def _frame(kind: str, **columns: dict[str, Any]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(columns).rename_axis(kind)
