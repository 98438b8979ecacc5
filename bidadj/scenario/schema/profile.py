"""The scenario's keys for a profile."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from bidadj.formats.profile.meanings import Mapped
from bidadj.formats.profile.numbers import DecimalMark
from bidadj.formats.profile.reader import Gaps, Options
from bidadj.game.parameters import Count, Name, Names, Number, Parameters


class ColumnSpec(Parameters):
    means: Names
    """What the column drives, such as bus 5, area 1, load, shape or g1 availability."""
    factor: Number = 1
    """Multiplies its values."""


def _spelt_out(column: Any) -> Any:
    return column if isinstance(column, dict) else {"means": column}


AnyColumn = Annotated[
    ColumnSpec, BeforeValidator(_spelt_out, json_schema_input_type=ColumnSpec | list[str] | str)
]


class RowRange(Parameters):
    first: Count | None = Field(None, alias="from")
    """The first row to play, counting from 1 under the headings."""
    last: Count | None = Field(None, alias="to")
    """The last row to play."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.first and self.last and self.first > self.last:
            raise ValueError("has from after to. Swap them")
        return self


class TimeRange(Parameters):
    first: Name | None = Field(None, alias="from")
    """How the time of the first row to play starts, as the file writes it."""
    last: Name | None = Field(None, alias="to")
    """How the time of the last row to play starts."""


class ProfileSpec(Parameters):
    file: str
    """A CSV, Excel or Parquet file, relative to the scenario."""
    hold: Count
    """The iterations for which each row stays in force."""
    repeat: bool = False
    """Start again after the last row, instead of holding it."""
    decimal_mark: DecimalMark | None = None
    """Which marks decimals, where the file leaves that open. The other marks thousands."""
    columns: dict[Name, AnyColumn] = Field(default_factory=dict)
    """What a heading means, where its own words do not say. Its first words are enough."""
    sheet: Name | None = None
    """The sheet of a workbook that has several."""
    rows: RowRange | None = None
    """Play only these rows."""
    times: TimeRange | None = None
    """Play only these times."""
    gaps: Gaps = "refuse"
    """What to do about a missing value in a row that is played."""

    @model_validator(mode="after")
    def _picks_one_part(self) -> Self:
        if self.rows and self.times:
            raise ValueError("has both rows and times. Keep one")
        return self

    @property
    def options(self) -> Options:
        rows, times = self.rows or RowRange(), self.times or TimeRange()
        picked = (rows.first, rows.last), (times.first, times.last)
        return Options(self.sheet, self.decimal_mark, self.gaps, *picked)

    @property
    def mapped(self) -> dict[str, Mapped]:
        return {key: Mapped(tuple(each.means), each.factor) for key, each in self.columns.items()}
