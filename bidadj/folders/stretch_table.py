"""The `stretches` table: figures for each stretch, and then each bus's price at its optimum."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from bidadj.model.arrays import Vector
from bidadj.summary.metrics import USUAL_ACCOUNTS

STRETCHES = "stretches"
BUS_PRICE = "competitive_price."  # and the bus's name
BATCH_CELLS = 1 << 19
WHEN = {"start": "int64", "end": "int64", "time": "string"}
FIGURES = "load served shed mean_price competitive_price consumer_payment generator_revenue"
FIGURES += " congestion_rent production_cost optimal_cost welfare_loss"
OF_A_RUN = WHEN | dict.fromkeys(FIGURES.split(), "double") | {"verdict": "string"}
OF_A_RUN |= {"relative_gap": "double", "distance": "double", "settled_after": "int64"}
OF_A_RUN |= dict.fromkeys(("hours", "redispatch_volume", "redispatch_cost"), "double")
OF_A_RUN |= dict.fromkeys(USUAL_ACCOUNTS, "double")
OF_A_RUN |= {"emissions": "double"}
OF_AN_OPF = WHEN | {"feasible": "bool", "congested": "string"}
OF_AN_OPF |= dict.fromkeys(
    ("load", "optimal_cost", "competitive_price", "served", "hours"), "double"
)
UNDER_ITS_DESIGN = ("consumer_payment", "generator_revenue", "redispatch_cost", "emissions")
OF_AN_OPF |= dict.fromkeys(UNDER_ITS_DESIGN, "double")
OF_LINKED_PERIODS = {"has_open_prices": "bool", "set_by": "string", "does_both": "string"}
OF_LINKED_PERIODS |= {"shed": "double"}
StretchRow = tuple[dict[str, Any], Vector]


def with_bus_prices(
    columns: dict[str, str], buses: Iterable[str], prefix: str = BUS_PRICE
) -> dict[str, str]:
    """Add a column for each bus's price to these columns and their types."""
    return columns | {prefix + bus: "double" for bus in buses}


def stretch_tables(
    columns: dict[str, str],
    buses: tuple[str, ...],
    rows: Iterable[StretchRow],
    prefix: str = BUS_PRICE,
) -> Iterator[pa.Table]:
    """Return the table in pieces."""
    names, rows = list(with_bus_prices(columns, buses, prefix)), iter(rows)
    while batch := list(islice(rows, max(1, BATCH_CELLS // len(names)))):
        arrays = [
            pa.array([figures[name] for figures, _ in batch], kind, from_pandas=True)
            for name, kind in columns.items()
        ]
        prices = np.column_stack([prices for _, prices in batch])
        yield pa.table([*arrays, *(pa.array(each, from_pandas=True) for each in prices)], names)
