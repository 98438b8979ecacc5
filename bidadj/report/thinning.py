"""Long series cut down to what a figure can show, with every extreme kept."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bidadj.model.arrays import Matrix, Vector

BUCKETS = 800


@dataclass(frozen=True)
class Series:
    """A row for each bucket of iterations, and a column for each generator."""

    iterations: Vector
    least: Matrix
    mean: Matrix
    greatest: Matrix

    def zigzag(self, column: int) -> tuple[Vector, Vector]:
        """One line that visits both extremes of each bucket, the way the series is heading."""
        pairs = np.column_stack([self.least[:, column], self.greatest[:, column]])
        falling = np.diff(self.mean[:, column], append=self.mean[-1, column]) < 0
        return np.repeat(self.iterations, 2), np.where(
            falling[:, None], pairs[:, ::-1], pairs
        ).ravel()


def thin(
    pieces: Iterable[pd.DataFrame], columns: list[str], edges: Vector, width: int
) -> dict[str, Series]:
    """Read a table with `width` rows an iteration. Bucket j starts at iteration `edges[j]`."""
    cells = len(edges) * width
    count, position, seen = np.zeros(cells), np.zeros(cells), 0
    figures = {
        name: (np.full(cells, np.inf), np.zeros(cells), np.full(cells, -np.inf)) for name in columns
    }
    for piece in pieces:
        iterations = piece["iteration"].to_numpy()
        bucket = np.searchsorted(edges, iterations, side="right") - 1
        cell = bucket * width + (seen + np.arange(len(piece))) % width
        seen += len(piece)
        count += np.bincount(cell, minlength=cells)
        position += np.bincount(cell, iterations, cells)
        for name, (least, total, greatest) in figures.items():
            values = piece[name].to_numpy()
            np.fmin.at(least, cell, values)
            np.fmax.at(greatest, cell, values)
            total += np.bincount(cell, values, cells)
    filled = count.reshape(-1, width).all(axis=1)

    def shaped(values: Vector) -> Matrix:
        return values.reshape(-1, width)[filled]

    centres = (shaped(position) / shaped(count))[:, 0]
    return {
        name: Series(centres, shaped(least), shaped(total) / shaped(count), shaped(greatest))
        for name, (least, total, greatest) in figures.items()
    }


def bucket_edges(last: int, logarithmic: bool) -> Vector:
    spread = np.geomspace if logarithmic else np.linspace
    return (
        np.arange(1.0, last + 1)
        if last <= BUCKETS
        else np.unique(np.round(spread(1, last, BUCKETS)))
    )
