"""What `find_equilibrium` returns."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from bidadj.folders.schedule_table import SCHEDULE_COLUMNS, SCHEDULES
from bidadj.folders.stretch_table import STRETCHES
from bidadj.studies.equilibria.tables import BY_FIRM, EQUILIBRIA_COLUMNS, OVER_TIME
from bidadj.studies.results import Results

if TYPE_CHECKING:
    import pandas as pd


class EquilibriaResults(Results):
    """A search for equilibria: `summary` as in summary.json, its `folder`, and its tables."""

    @cached_property
    def equilibria(self) -> pd.DataFrame:
        """A row for each, the cheapest for consumers first."""
        return self._table("equilibria", EQUILIBRIA_COLUMNS["equilibria"]).set_index("equilibrium")

    @cached_property
    def firms(self) -> pd.DataFrame:
        """A row for each equilibrium and strategic firm."""
        return self._table("firms", EQUILIBRIA_COLUMNS["firms"])

    @cached_property
    def strategies(self) -> pd.DataFrame:
        """A row for each equilibrium, firm, choice and generator."""
        return self._table("strategies", EQUILIBRIA_COLUMNS["strategies"])

    @cached_property
    def stretches(self) -> pd.DataFrame:
        """A row for each period, with its prices by bus. It is empty unless several were solved."""
        return self._over_time(STRETCHES)

    @cached_property
    def firm_stretches(self) -> pd.DataFrame:
        """A row for each of those periods and each strategic firm."""
        return self._over_time(BY_FIRM)

    def _over_time(self, name: str) -> pd.DataFrame:
        import pandas as pd

        if not self._stored.summary.stretches:
            return pd.DataFrame(columns=[*OVER_TIME[name]])
        return self._stored.table(name)

    @cached_property
    def schedules(self) -> pd.DataFrame:
        """If the periods are linked, each unit's output and price, beside the competitive ones."""
        return self._table(SCHEDULES, SCHEDULE_COLUMNS)
