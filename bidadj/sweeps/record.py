"""A sweep's summary. A field with a default is missing from the results of earlier releases."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from bidadj.summary.documents import FORMAT
from bidadj.summary.welfare import Change

Row = dict[str, Any]  # of the sweep's table, by column


@dataclass(frozen=True)
class Estimate:
    """A mean over seeds, with its 95% confidence interval from `low` to `high`.

    `margin` is the half-width of Student's. A share has none, as its interval is lopsided.
    """

    count: int
    mean: float
    margin: float
    low: float = math.nan
    high: float = math.nan

    @property
    def reach(self) -> tuple[float, float]:
        """How far the interval goes below the mean, and above it; NaN if there is none."""
        if math.isnan(self.low):
            return self.margin, self.margin
        return self.mean - self.low, self.high - self.mean


@dataclass(frozen=True)
class Band:
    """The price through the runs of a point: the mean, and the middle 80% of the seeds."""

    iterations: list[float]
    mean: list[float]
    low: list[float]
    high: list[float]


@dataclass(frozen=True, kw_only=True)
class Point:
    values: dict[str, Any]
    failed: int
    verdicts: dict[str, int] = field(default_factory=dict)  # how many seeds had each
    outcomes: dict[str, int] = field(default_factory=dict)  # likewise
    settled: bool = True  # whether `settled_at` tells of a fall that ended, for every seed
    figures: dict[str, Estimate]
    price_band: Band | None = None
    texts: dict[str, str] = field(default_factory=dict)  # of a study: its columns that hold words
    change: Change | None = None  # against the first point; a mean over the seeds
    holds_demand: bool = False  # its demand curves run through the first point's prices

    @property
    def means(self) -> dict[str, float]:
        return {name: each.mean for name, each in self.figures.items()}


@dataclass(frozen=True, kw_only=True)
class SweepSummary:
    format: int = FORMAT
    kind: str = "sweep"
    name: str
    versions: dict[str, str]
    table_format: str
    runs: int
    failed: int
    seeds: int
    varied: dict[str, list[Any]]
    plugins: list[str]
    columns: dict[str, str]  # each with its type
    points: list[Point]
    notes: list[str]
    study: str = "run"  # the command whose results the rows are
    files: dict[str, str] = field(default_factory=dict)  # that only points read, with their copies

    @property
    def is_about_learners(self) -> bool:
        return any(point.price_band for point in self.points)

    @property
    def gain(self) -> str:
        """Which of a deviant's figures is its gain. If the market moves, one covers it all."""
        return "overall_gain" if "overall_payment_change" in self.columns else "gain"

    def deviants(self) -> dict[str, str]:
        """Return each generator that deviates at some point, by the column of its gain."""
        ending = f".{self.gain}"
        gains = [name for name in self.columns if name.endswith(ending)]
        return {name: name.removesuffix(ending) for name in gains if name not in self.varied}

    def coalitions(self) -> dict[str, str]:
        """Return each coalition of several, by the column of its gain."""
        pattern = re.compile(rf"coalition_(\d+)_{self.gain}")
        found = [match for name in self.columns if (match := pattern.fullmatch(name))]
        if len(found) == 1:
            return {found[0][0]: "coalition"}
        return {match[0]: f"coalition {match[1]}" for match in found}
