"""What `markups` returns."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from bidadj.folders.stretch_table import STRETCHES
from bidadj.studies.markups.tables import FIRM_STRETCHES, FIRMS
from bidadj.studies.results import Results

if TYPE_CHECKING:
    import pandas as pd


class MarkupsResults(Results):
    """`summary` as `bidadj markups --json` prints it, and three tables."""

    @cached_property
    def stretches(self) -> pd.DataFrame:
        """A row for each period."""
        return self._stored.table(STRETCHES)

    @cached_property
    def firms(self) -> pd.DataFrame:
        """A row for each firm, with its sums over the periods."""
        return self._stored.table(FIRMS)

    @cached_property
    def firm_stretches(self) -> pd.DataFrame:
        """A row for each period and firm."""
        return self._stored.table(FIRM_STRETCHES)
