"""The tables of a study of markups: by period, by firm, and by both."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from bidadj.folders.stretch_table import BATCH_CELLS, BUS_PRICE, WHEN, stretch_tables
from bidadj.folders.tables import as_table
from bidadj.model.arrays import Vector
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.studies.markups.observing import by_figure
from bidadj.studies.markups.record import OBSERVED, SUMMED, MarkupPeriod, MarkupsSummary
from bidadj.studies.opf.dispatch import when_columns
from bidadj.summary.documents import to_document

FIRMS, FIRM_STRETCHES = "firms", "firm_stretches"
OF_A_FIRM = (*OBSERVED, "added_payment", "truthful_profit", "best_profit", "share_of_best")
FIGURES = dict.fromkeys(OF_A_FIRM, "double")
OF_FIRMS = {"firm": "string"} | FIGURES | {"exact": "bool"}
OF_FIRM_STRETCHES = {"start": "int64", "time": "string", "hours": "double"} | OF_FIRMS
OF_STRETCHES = WHEN | dict.fromkeys(("hours", "price", "competitive_price", *SUMMED), "double")
OF_STRETCHES |= {"has_open_prices": "bool", "reason": "string"}


def share_of_best(profit: Any, truthful: Any, best: Any) -> Any:
    """It is NaN where the best is no more than the truthful profit, or has no limit."""
    room = np.where((best > truthful) & np.isfinite(best), best - truthful, np.nan)
    return (profit - truthful) / room + 0.0


def bus_columns(buses: Sequence[str]) -> tuple[str, ...]:
    """A market of one bus needs no columns beside its mean prices."""
    return tuple(prefix + bus for prefix in ("price.", BUS_PRICE) for bus in buses if buses[1:])


def period_tables(rows: Iterable[MarkupPeriod], buses: Sequence[str]) -> Iterator[pa.Table]:
    names = bus_columns(buses)

    def by_bus(row: MarkupPeriod) -> Vector:
        prices = [*row.prices.values(), *row.competitive_prices.values()]
        return np.array(prices or [np.nan] * len(names))

    return stretch_tables(OF_STRETCHES, names, ((vars(row), by_bus(row)) for row in rows), "")


def firm_table(summary: MarkupsSummary) -> pa.Table:
    rows = []
    for name, firm in summary.firms.items():
        endless = {"best_profit": np.inf} if firm.without_limit else {}
        rows.append({"firm": name} | to_document(firm) | endless)
    return as_table(OF_FIRMS, rows)


def firm_period_tables(timeline: Timeline, details: Iterable[Vector]) -> Iterator[pa.Table]:
    """Yield the table in pieces. Its money and its power are for an hour."""
    names = pa.array(timeline.epochs[0].market.units.firms)
    solved = ((position, each) for position, each in enumerate(details) if each.size)
    size = max(1, BATCH_CELLS // (len(OF_FIRM_STRETCHES) * len(names)))
    while batch := list(islice(solved, size)):
        positions, kept = zip(*batch, strict=True)
        in_rows = np.reshape(kept, (len(batch), -1, len(names))).transpose(1, 0, 2).ravel()
        figures = by_figure(in_rows, len(batch) * len(names))
        profits = (figures[each] for each in ("profit", "truthful_profit", "best_profit"))
        figures["share_of_best"] = share_of_best(*profits)
        period, firm = np.indices((len(batch), len(names))).reshape(2, -1)
        columns = [
            *when_columns(timeline, positions, period),
            names.take(firm),
            *(pa.array(figures[each], from_pandas=True) for each in OF_A_FIRM),
            pa.array(figures["exact"] != 0),
        ]
        yield pa.table(columns, list(OF_FIRM_STRETCHES))
