"""What `find_equilibrium` returns."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from bidadj.studies.equilibria.tables import EQUILIBRIA_COLUMNS
from bidadj.studies.results import Results

if TYPE_CHECKING:
    import pandas as pd


class EquilibriaResults(Results):
    """A search for equilibria: `summary` as in summary.json, its `folder`, and three tables."""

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
