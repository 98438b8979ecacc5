"""The tables of a study of market power."""

import json
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from bidadj.folders.schedule_table import SCHEDULE_COLUMNS, SCHEDULES
from bidadj.folders.tables import as_table
from bidadj.studies.power.record import FirmTotals, PowerSummary
from bidadj.summary.documents import to_document

POWER_FIGURES = "capacity share rsi pivotal_quantity pivotal_share competitive_profit best_profit"
POWER_FIGURES += " upper_bound gain lerner_index consumer_payment payment_change"
OF_A_MOVE = dict.fromkeys(("gain", "consumer_payment", "payment_change"), "double")
OF_A_MOVE |= {"bids": "string", "exact": "bool", "at_cap": "bool"}
POWER_COLUMNS = {  # of each table of a study of market power, with their types
    "firms": {"firm": "string", **dict.fromkeys(POWER_FIGURES.split(), "double")}
    | {"exact": "bool", "at_cap": "bool", "total_gain": "double", "total_payment_change": "double"}
    | {"worst_at": "string", "worst_gain": "double", "worst_payment_change": "double"},
    "units": {"generator": "string", "firm": "string"}
    | dict.fromkeys(("bid", "allocation", "price", "capacity"), "double"),
    "stretches": {"start": "int64", "end": "int64", "load": "double", "hhi": "double"}
    | {"firm": "string", **dict.fromkeys(("capacity", "rsi", "pivotal_quantity"), "double")}
    | {"pivotal": "bool", "time": "string", "cap": "double", **OF_A_MOVE, "hours": "double"}
    | {"reason": "string"},
}


def power_tables(summary: PowerSummary) -> dict[str, pa.Table]:
    firms = [
        {"firm": name, **vars(power), **_over_time(summary.totals.get(name))}
        for name, power in summary.firms.items()
    ]
    units = [
        {"generator": unit, "firm": name, "bid": power.bids.get(unit)}
        | {"allocation": power.allocation[unit], "price": power.prices.get(unit)}
        | {"capacity": power.capacities.get(unit)}
        for name, power in summary.firms.items()
        for unit in power.units
    ]
    stretches: list[dict[str, Any]] = [
        {"start": each.start, "end": each.end, "load": each.load, "hhi": each.hhi, "firm": name}
        | {"capacity": each.capacity[name], "rsi": each.rsi[name]}
        | {"pivotal_quantity": each.pivotal_quantity[name], "pivotal": name in each.pivotal}
        | {"time": each.time, "hours": each.hours, "cap": each.cap, **vars(each.moves[name])}
        | {"bids": json.dumps(each.moves[name].bids, ensure_ascii=False)}
        for each in summary.stretches
        for name in each.capacity
        if name in each.moves
    ]
    stretches += [vars(each) for each in summary.unanswered]
    stretches.sort(key=lambda row: row["start"])
    rows = {"firms": firms, "units": units, "stretches": stretches}
    tables = {name: as_table(it, to_document(rows[name])) for name, it in POWER_COLUMNS.items()}
    if summary.windows:
        tables[SCHEDULES] = as_table(SCHEDULE_COLUMNS, to_document([*_schedules(summary)]))
    return tables


def _schedules(summary: PowerSummary) -> Iterator[dict[str, object]]:
    for period in summary.stretches:
        when = {"start": period.start, "time": period.time, "hours": period.hours}
        for firm in summary.firms:
            best, usual = period.moves[firm].played, period.moves[firm].competitive
            assert best is not None
            assert usual is not None
            for unit, output in best.outputs.items():
                row = {"firm": firm, "generator": unit, "output": output}
                row |= {"price": best.prices[unit], "competitive_output": usual.outputs[unit]}
                yield when | row | {"competitive_price": usual.prices[unit]}


def _over_time(totals: FirmTotals | None) -> dict[str, object]:
    if totals is None:
        return {}
    worst = {key: each for key, each in vars(totals).items() if key.startswith("worst")}
    return worst | {"total_gain": totals.gain, "total_payment_change": totals.payment_change}
