"""Long series cut down to what a figure can show, and smoothed where they jump."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bidadj.model.arrays import Indices, Matrix, Vector

BUCKETS = 800
MOST_MARKED = 100  # stretches; with more, none has buckets of its own
WINDOW = 0.04  # of the buckets, to each side
MOST_OVERLAP = 2.1
JUMPY = 0.015  # of the range of all the series: a usual step that would blur a line


class Trace(NamedTuple):
    iterations: Vector
    mean: Vector
    low: Vector
    high: Vector


@dataclass(frozen=True)
class Series:
    """A row for each bucket of iterations, and a column for each generator."""

    iterations: Vector
    stretch: Indices  # by bucket
    count: Vector
    least: Matrix
    mean: Matrix
    variance: Matrix
    greatest: Matrix

    def scaled(self, factor: Matrix | float = 1.0, less: Vector | float = 0.0) -> "Series":
        """The factor is not negative."""
        least, mean, greatest = (
            factor * each - less for each in (self.least, self.mean, self.greatest)
        )
        variance = factor**2 * self.variance
        return replace(self, least=least, mean=mean, variance=variance, greatest=greatest)

    def columns(self, wanted: Iterable[int], since: int = 1) -> "Series":
        """Keep only these columns, and only from this iteration."""
        rows = self.iterations >= min(since, self.iterations[-1])
        by_bucket = self.iterations[rows], self.stretch[rows], self.count[rows]
        figures = self.least, self.mean, self.variance, self.greatest
        columns = list(wanted)
        return Series(*by_bucket, *(each[rows][:, columns] for each in figures))

    def jumps(self) -> bool:
        """Say whether lines through the values would blur into a block."""
        known = self.mean[np.isfinite(self.mean)]
        if len(self.mean) < 2 / WINDOW or not known.size:
            return False
        bends = np.abs(np.diff(self.mean, 2, axis=0)) / 2 + (self.greatest - self.least)[1:-1]
        usual = np.quantile(np.nan_to_num(bends[len(bends) // 2 :]), 0.75, axis=0)
        return bool(usual.max() > JUMPY * np.ptp(known))

    def smoothed(self) -> "Series":
        """Over a window that stays inside its stretch, and is short where a stretch begins."""
        at = np.arange(len(self.mean))
        first = np.searchsorted(self.stretch, self.stretch)
        end = np.searchsorted(self.stretch, self.stretch, side="right")
        reach = np.minimum(max(1, int(WINDOW * len(at))), (at - first) // 4)
        weights = np.zeros((len(at), 1))
        total, squares = np.zeros((2, *self.mean.shape))
        least, greatest = self.least, self.greatest
        for offset in range(-reach.max(), reach.max() + 1):
            is_in = (abs(offset) <= reach) & (at + offset < end)
            other = np.where(is_in, at + offset, at)
            taper = 1 + np.cos(np.pi * offset / (reach + 1))  # a hard edge would leave ripples
            weight = (is_in * taper * self.count[other])[:, None]
            apart = self.mean[other] - self.mean
            weights, total = weights + weight, total + weight * apart
            squares = squares + weight * (self.variance[other] + apart**2)
            least = np.fmin(least, self.least[other])
            greatest = np.fmax(greatest, self.greatest[other])
        mean, variance = self.mean + total / weights, squares / weights - (total / weights) ** 2
        return replace(self, least=least, mean=mean, variance=variance, greatest=greatest)

    def spread(self, column: int) -> Trace:
        """Return the curve with a band of one standard deviation, within the extremes."""
        mean, deviation = self.mean[:, column], np.sqrt(np.maximum(self.variance[:, column], 0))
        low = np.maximum(mean - deviation, self.least[:, column])
        return Trace(
            self.iterations, mean, low, np.minimum(mean + deviation, self.greatest[:, column])
        )

    def has_room_for_bands(self) -> bool:
        """Say whether they would cover one another no more than about twice over."""
        curves = [self.spread(column) for column in range(self.mean.shape[1])]
        covered = sum(each.high - each.low for each in curves)
        height = np.max([each.high for each in curves], 0) - np.min(
            [each.low for each in curves], 0
        )
        return bool(np.nansum(covered) <= MOST_OVERLAP * np.nansum(height))

    def extremes(self, column: int) -> Trace:
        return Trace(
            self.iterations, *(each[:, column] for each in (self.mean, self.least, self.greatest))
        )


@dataclass(frozen=True)
class Buckets:
    edges: Vector  # bucket j starts at iteration edges[j]
    starts: list[int]  # of the stretches that no bucket straddles
    is_logarithmic: bool

    @classmethod
    def of(cls, last: int, starts: list[int], is_logarithmic: bool) -> "Buckets":
        starts = starts if 0 < len(starts) <= MOST_MARKED else [1]
        spread = np.geomspace if is_logarithmic else np.linspace
        edges = (
            np.arange(1.0, last + 1)
            if last <= BUCKETS
            else np.round(spread(1, last, BUCKETS + 1))[:-1]
        )
        return cls(np.unique(np.r_[edges, starts]), starts, is_logarithmic)


def thin(
    pieces: Iterable[pd.DataFrame], columns: list[str], buckets: Buckets, width: int
) -> dict[str, Series]:
    """Read those of these columns that a table has. It has `width` rows an iteration."""
    cells = len(buckets.edges) * width
    count, position, seen = np.zeros(cells), np.zeros(cells), 0
    figures: dict[str, Matrix] = {}
    for piece in pieces:
        iterations = piece["iteration"].to_numpy()
        bucket = np.searchsorted(buckets.edges, iterations, side="right") - 1
        cell = bucket * width + (seen + np.arange(len(piece))) % width
        seen += len(piece)
        count += np.bincount(cell, minlength=cells)
        position += np.bincount(cell, iterations, cells)
        for name in [name for name in columns if name in piece]:
            if name not in figures:
                figures[name] = np.array([[np.inf], [0], [0], [-np.inf]]).repeat(cells, axis=1)
            (least, total, squares, greatest), values = figures[name], piece[name].to_numpy()
            np.fmin.at(least, cell, values)
            np.fmax.at(greatest, cell, values)
            total += np.bincount(cell, values, cells)
            squares += np.bincount(cell, values**2, cells)
    filled = count.reshape(-1, width).all(axis=1)

    def shaped(values: Vector) -> Matrix:
        return values.reshape(-1, width)[filled]

    counts, series = shaped(count), {}
    centres = (shaped(position) / counts)[:, 0]
    stretch = np.searchsorted(buckets.starts, centres, side="right") - 1
    for name, rows in figures.items():
        least, total, squares, greatest = map(shaped, rows)
        with np.errstate(invalid="ignore"):
            variance = squares / counts - (total / counts) ** 2
        series[name] = Series(
            centres, stretch, counts[:, 0], least, total / counts, variance, greatest
        )
    return series
