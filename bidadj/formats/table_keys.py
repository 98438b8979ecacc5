"""The scenario's keys that say how a table is read: a profile, an order book, units or lines."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    WrapValidator,
    model_validator,
)

from bidadj.formats.times.zones import zone_named
from bidadj.game.parameters import Count, Name, Names, Number, Parameters, Positive, added_later

DecimalMark = Literal["point", "comma"]
SIGNED = "signed"
Gaps = Literal["refuse", "previous", "interpolate", "skip"]


class ColumnSpec(Parameters):
    means: Names
    """What the column drives, such as bus 5, area 1, load, shape or g1 availability."""
    factor: Number = 1
    """Multiplies its values."""


def _spelt_out(column: Any) -> Any:
    return column if isinstance(column, dict) else {"means": column}


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, UnicodeError):
        raise ValueError("is no encoding. Name one such as shift_jis, gbk or cp1250") from None
    return name


def _known_zone(name: str) -> str:
    if zone_named(name) is None:
        raise ValueError("is no time zone. Name one such as Europe/Berlin, UTC or UTC+01:00")
    return name


AnyColumn = Annotated[
    ColumnSpec, BeforeValidator(_spelt_out, json_schema_input_type=ColumnSpec | list[str] | str)
]
OneOrMore = Annotated[
    list[str | None],
    BeforeValidator(
        lambda value: value if isinstance(value, list | tuple) else [value],
        json_schema_input_type=list[str | None] | str | None,
    ),
]
Encoding = Annotated[Name, AfterValidator(_known_encoding)]
TimeZone = Annotated[Name, AfterValidator(_known_zone)]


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


class TableSpec(Parameters):
    """What every table from a file may have."""

    file: str
    """A CSV, Excel or Parquet file, relative to the scenario."""
    columns: dict[Name, Name] = Field(default_factory=dict)
    """What a heading means, where its own words do not say. Its first words are enough."""
    where: dict[Name, OneOrMore] = Field(default_factory=dict)
    """Keep only the rows that have these values under these headings. null means empty."""
    sheet: Name | None = None
    """The sheet of a workbook that has several."""
    decimal_mark: DecimalMark | None = None
    """Which marks decimals, where the file leaves that open. The other marks thousands."""
    encoding: Encoding | None = added_later()
    """That of a CSV file which is not UTF-8, such as shift_jis. By default it is cp1252."""


class EntryColumnSpec(Parameters):
    means: Name
    """The key that the column gives, such as max or heat_rate."""
    factor: Number = 1
    """Multiplies its values."""


AnyEntryColumn = Annotated[
    EntryColumnSpec, BeforeValidator(_spelt_out, json_schema_input_type=EntryColumnSpec | str)
]


class EntriesSpec(TableSpec):
    """A table of generators or of lines."""

    columns: dict[Name, AnyEntryColumn] = Field(default_factory=dict)  # type: ignore[assignment]
    """What a heading means, where its own words do not say. Its first words are enough."""

    @property
    def without_factors(self) -> TableSpec:
        columns = {heading: each.means for heading, each in self.columns.items()}
        return TableSpec(**vars(self) | {"columns": columns})


class InTime(Parameters):
    """What a file with a row for each time may have."""

    file: str
    """A CSV, Excel or Parquet file, relative to the scenario."""
    hold: Count | None = None
    """The iterations for which a run plays each row; by default 1."""
    repeat: bool = False
    """Start again after the last row, instead of holding it."""
    rows: RowRange | None = None
    """Play only these rows."""
    times: TimeRange | None = None
    """Play only these times."""
    minutes: Positive | None = added_later()
    """How long each row lasts; by default as its times say, or else an hour."""
    date_order: Literal["day_first", "month_first"] | None = added_later()
    """How to read a date such as 05/01/2031, where the file leaves that open."""
    time_zone: TimeZone | None = added_later()
    """The zone of the times that name none, such as Europe/Berlin or UTC."""
    time_marks: Literal["start", "end"] | None = added_later()
    """Whether each time starts its period or ends it; by default as its heading says."""

    @model_validator(mode="after")
    def _picks_one_part(self) -> Self:
        if self.rows and self.times:
            raise ValueError("has both rows and times. Keep one")
        return self


class ProfileSpec(InTime):
    decimal_mark: DecimalMark | None = None
    """Which marks decimals, where the file leaves that open. The other marks thousands."""
    columns: dict[Name, AnyColumn] = Field(default_factory=dict)
    """What a heading means, where its own words do not say. Its first words are enough."""
    sheet: Name | None = None
    """The sheet of a workbook that has several."""
    gaps: Gaps = "refuse"
    """What to do about a missing value in a row that is played."""
    generators: Literal["max", "availability", "cost", "cost_scale"] | None = added_later()
    """What a column drives if a generator's name heads it. A case's offline one is switched on."""
    clip: bool | None = added_later()
    """Put a value that is out of range, such as a negative max, on the end of its range."""
    where: dict[Name, OneOrMore] | None = added_later()
    """Keep only the rows that have these values under these headings. null means empty."""
    encoding: Encoding | None = added_later()
    """That of a CSV file which is not UTF-8, such as shift_jis. By default it is cp1252."""


def _one_or_several(value: Any, _: Any) -> Any:
    """Validate only the form that was written, so that a mistake gets one message."""
    if isinstance(value, list | tuple):
        return TypeAdapter(Annotated[list[ProfileSpec], Field(min_length=1)]).validate_python(value)
    if isinstance(value, str):
        raise ValueError(f"is {value}. Write {{file: {value}, hold: 100}}")
    return None if value is None else ProfileSpec.model_validate(value)


Profiles = Annotated[ProfileSpec | list[ProfileSpec] | None, WrapValidator(_one_or_several)]


class SidesSpec(Parameters):
    sell: Names = Field(default_factory=lambda: ["sell"])
    """The file's word for an offer to sell."""
    buy: Names = Field(default_factory=lambda: ["buy"])
    """Its word for a bid to buy."""


def _words_or_signs(value: Any, _: Any) -> Any:
    """Validate only the form that was written, so that a mistake gets one message."""
    if isinstance(value, str) and value != SIGNED:
        raise ValueError(
            f"is {value}. Write {SIGNED}, or the file's words, as in {{sell: V, buy: C}}"
        )
    return value if value == SIGNED else SidesSpec.model_validate(value)


def _one_file_or_several(value: Any, _: Any) -> Any:
    is_a_list = isinstance(value, list | tuple)
    kind: Any = Annotated[list[str], Field(min_length=1)] if is_a_list else str
    return TypeAdapter(kind).validate_python(value)


Sides = Annotated[SidesSpec | Literal["signed"], WrapValidator(_words_or_signs)]
Files = Annotated[str | list[str], WrapValidator(_one_file_or_several)]


class OrderBookSpec(TableSpec, InTime):
    """Real offers, which stand for costs and values."""

    file: Files  # type: ignore[assignment]
    """A CSV, Excel or Parquet file, relative to the scenario; or several, as a list or with a *."""
    sides: Sides = Field(default_factory=SidesSpec)
    """The file's words for selling and buying; or signed, if a negative quantity buys."""
    curves: Literal["steps", "sloped"] | None = added_later()
    """Whether the points of running totals are joined by steps, the default, or by lines."""

    @property
    def is_signed(self) -> bool:
        return self.sides == SIGNED

    @model_validator(mode="before")
    @classmethod
    def _may_be_a_file_alone(cls, written: Any) -> Any:
        return {"file": written} if isinstance(written, str) else written
