"""What `market_power` returns."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from bidadj.folders.schedule_table import SCHEDULE_COLUMNS, SCHEDULES
from bidadj.studies.power.tables import POWER_COLUMNS
from bidadj.studies.results import Results

if TYPE_CHECKING:
    import pandas as pd


class MarketPowerResults(Results):
    """A study of market power: `summary` as in summary.json, its `folder`, and its tables."""

    @cached_property
    def firms(self) -> pd.DataFrame:
        """A row for each firm, the greatest gain first."""
        return self._table("firms", POWER_COLUMNS["firms"]).set_index("firm")

    @cached_property
    def units(self) -> pd.DataFrame:
        """Each unit's part in its firm's best response."""
        return self._table("units", POWER_COLUMNS["units"]).set_index("generator")

    @cached_property
    def stretches(self) -> pd.DataFrame:
        """If the market moves, a row for each stretch and firm."""
        return self._table("stretches", POWER_COLUMNS["stretches"])

    @cached_property
    def schedules(self) -> pd.DataFrame:
        """If the periods are linked, each unit's output and price in its firm's best schedule."""
        return self._table(SCHEDULES, SCHEDULE_COLUMNS)
