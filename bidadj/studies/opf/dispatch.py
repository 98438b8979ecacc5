"""The `dispatch` table: each unit's output and emissions in each period that has an optimum."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa

from bidadj.analysis.surpluses import outputs_in
from bidadj.folders.stretch_table import BATCH_CELLS
from bidadj.model.arrays import Indices, Vector
from bidadj.scenario.timeline.timeline import Timeline

DISPATCH = "dispatch"
OF_THE_DISPATCH = {"start": "int64", "time": "string", "hours": "double", "generator": "string"}
OF_THE_DISPATCH |= {"output": "double", "emissions": "double"}


def dispatch_tables(timeline: Timeline, surpluses: Iterator[Vector]) -> Iterator[pa.Table]:
    """Yield the table in pieces. The emissions, like the output, are for an hour."""
    names = pa.array(timeline.epochs[0].market.units.names)
    solved = ((position, outputs_in(each)) for position, each in enumerate(surpluses) if each.size)
    while batch := list(islice(solved, max(1, BATCH_CELLS // (len(OF_THE_DISPATCH) * len(names))))):
        positions, outputs = zip(*batch, strict=True)
        epochs = [timeline.epochs[timeline.epoch_of(position)] for position in positions]
        rates = np.array([epoch.market.units.emissions for epoch in epochs])
        period, unit = np.indices(rates.shape).reshape(2, -1)
        columns = [
            *when_columns(timeline, positions, period),
            names.take(unit),
            np.ravel(outputs),
            np.ravel(outputs * rates),
        ]
        yield pa.table(columns, list(OF_THE_DISPATCH))


def when_columns(timeline: Timeline, positions: Sequence[int], period: Indices) -> list[pa.Array]:
    """Return each row's start, time and hours, given which of these positions its period has."""
    return [
        pa.array([timeline.starts[position] for position in positions]).take(period),
        pa.array(map(timeline.time, positions), pa.string()).take(period),
        pa.array(map(timeline.hours, positions), pa.float64()).take(period),
    ]
