"""How a scenario's files were read: in full for `bidadj validate`, and in a line for the rest."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bidadj.formats.table.reading import FileReading
from bidadj.formats.times.periods import Periods
from bidadj.formats.times.stamps import A_DAY, AN_HOUR, as_datetime
from bidadj.report.text.parts import Fact, Listing, Part, span
from bidadj.scenario.scenario import Scenario
from bidadj.words import counted, listed, shortened

UNITS = {A_DAY: "day", AN_HOUR: "hour", 1: "minute"}  # of a period's length


@dataclass(frozen=True)
class ColumnUse:
    heading: str
    taken_for: str


@dataclass(frozen=True)
class FileSummary:
    """A table of generators or lines has no periods. `minutes` is empty if nothing tells them."""

    file: str
    key: str
    rows: int
    columns: list[ColumnUse]
    remarks: list[str]
    periods: int | None = None
    minutes: tuple[float, ...] = ()  # the shortest period's and the longest's
    first: str | None = None  # the start of the earliest period; or its label, if that is in doubt
    last: str | None = None
    zone: str | None = None


def files_of(scenario: Scenario) -> list[FileSummary]:
    """List the files. The one that gives the periods comes first."""
    book, profile = scenario.timeline.book, scenario.timeline.profile
    timed = [*([book.book.periods] if book else ()), *(profile.files if profile else ())]
    return [*(_summary(each.reading, each) for each in timed), *map(_summary, scenario.tables)]


def _summary(reading: FileReading, periods: Periods | None = None) -> FileSummary:
    columns = [ColumnUse(*each) for each in reading.uses]
    known = reading.name, reading.key, reading.rows, columns, reading.remarks
    if periods is None:
        return FileSummary(*known)
    spans = periods.spans
    ends = spans.ticks.argmin(), spans.ticks.argmax()
    times = [periods.labels[at] if periods.labels else None for at in ends]
    if periods.is_dated and len(periods.possible) == 1 and not np.isnan(spans.starts).any():
        times = [as_datetime(spans.starts[at]).isoformat(" ", "minutes") for at in ends]
    minutes = () if np.isnan(spans.minutes).any() else (spans.minutes.min(), spans.minutes.max())
    zone = periods.zone or periods.zone_of_heading or None
    return FileSummary(*known, len(periods), tuple(map(float, minutes)), times[0], times[1], zone)


def gist(files: list[FileSummary]) -> str:
    """Say in a line what was read. The first file's periods are the scenario's."""
    first, names = files[0], [Path(each.file).name for each in files]
    what = _periods_in_words(first) or counted(first.rows, "row")
    others = f", and {listed(names[1:], 3)}" if names[1:] else ""
    return f"Read {names[0]} ({what}){others}."


def describe_file(file: FileSummary) -> list[Part]:
    facts = [Fact("rows", ", ".join([f"{file.rows:,}", *file.remarks]))]
    facts += [Fact("periods", _periods_in_words(file))] if file.periods else []
    rows = [[shortened(each.heading), each.taken_for] for each in file.columns]
    return [f"{file.file}, as {file.key}", facts, Listing(["column", "taken for"], rows, labels=2)]


def _periods_in_words(file: FileSummary) -> str:
    if not file.periods:
        return ""
    words = counted(file.periods, "period")
    if file.minutes:
        words += f" of {_lengths(*file.minutes)}"
    else:
        words += " of no stated length, taken as 1 hour"
    if file.first and file.periods == 1:
        words += f", at {shortened(file.first)}"
    elif file.first:
        words += f", the first at {shortened(file.first)} and the last at {shortened(file.last)}"
    return words + (f", in {file.zone}" if file.zone else "")


def _lengths(shortest: float, longest: float) -> str:
    whole = (each for each in UNITS if shortest % each == longest % each == 0)
    size = next(whole, 1)
    return f"{span(shortest / size, longest / size)} {UNITS[size]}" + "s" * (longest != size)
