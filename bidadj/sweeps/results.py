"""What `sweep` returns, and what any study returns with `vary`."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from bidadj.studies.results import Results

if TYPE_CHECKING:
    import pandas as pd


class SweepResults(Results):
    """A sweep: `summary` as in summary.json, its `folder` if it has one, and `table`."""

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each run, in grid order."""
        return self._stored.table("sweep")
