"""The `dispatch` table: each unit's output and emissions in each period, and each store's level."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa

from bidadj.analysis.surpluses import outputs_in
from bidadj.folders.stretch_table import BATCH_CELLS
from bidadj.model.arrays import Indices, Vector
from bidadj.model.units import Units
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.studies.store_details import StoreDetails

DISPATCH = "dispatch"
OF_THE_DISPATCH = {"start": "int64", "time": "string", "hours": "double", "generator": "string"}
OF_THE_DISPATCH |= {"output": "double", "emissions": "double"}
OF_STORES = ("level", "charge", "discharge", "spill")  # which are empty for a generator
IF_LINKED = dict.fromkeys(("price", *OF_STORES), "double")


def dispatch_tables(
    timeline: Timeline, surpluses: Iterator[Vector], details: Iterator[StoreDetails] | None = None
) -> Iterator[pa.Table]:
    """Yield the table in pieces. The emissions, like the output, are for an hour."""
    units = timeline.epochs[0].market.units
    names = pa.array(units.names)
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
        by_name = dict(zip(OF_THE_DISPATCH, columns, strict=True))
        if details:
            by_name |= _linked_columns(units, list(islice(details, len(batch))))
        yield pa.table(by_name)


def _linked_columns(units: Units, periods: list[StoreDetails]) -> dict[str, pa.Array]:
    columns = {"price": np.array([each.price for each in periods])}
    for name in OF_STORES:
        columns[name] = np.full((len(periods), len(units)), np.nan)
        columns[name][:, units.stores] = [getattr(each, name) for each in periods]
    return {name: pa.array(each.ravel(), from_pandas=True) for name, each in columns.items()}


def when_columns(timeline: Timeline, positions: Sequence[int], period: Indices) -> list[pa.Array]:
    """Return each row's start, time and hours, given which of these positions its period has."""
    return [
        pa.array([timeline.starts[position] for position in positions]).take(period),
        pa.array(map(timeline.time, positions), pa.string()).take(period),
        pa.array(map(timeline.hours, positions), pa.float64()).take(period),
    ]
