"""The folder of a study of market power."""

import json

import pyarrow as pa

from bidadj.scenario.scenario import Scenario
from bidadj.storage.folder import SUMMARY
from bidadj.storage.tables import as_table
from bidadj.summary.documents import to_document
from bidadj.summary.market_power import FirmTotals, PowerSummary

BEST_OFFERS = "best_offers.yaml"
POWER_FIGURES = "capacity share rsi pivotal_quantity pivotal_share competitive_profit best_profit"
POWER_FIGURES += " upper_bound gain lerner_index consumer_payment payment_change"
OF_A_MOVE = dict.fromkeys(("gain", "consumer_payment", "payment_change"), "double")
OF_A_MOVE |= {"bids": "string", "exact": "bool", "at_cap": "bool"}
POWER_COLUMNS = {  # of each table of a study of market power, with their types
    "firms": {"firm": "string", **dict.fromkeys(POWER_FIGURES.split(), "double")}
    | {"exact": "bool", "at_cap": "bool", "total_gain": "double", "total_payment_change": "double"}
    | {"worst_at": "string", "worst_gain": "double", "worst_payment_change": "double"},
    "units": {"generator": "string", "firm": "string"}
    | dict.fromkeys(("bid", "allocation", "price"), "double"),
    "stretches": {"start": "int64", "end": "int64", "load": "double", "hhi": "double"}
    | {"firm": "string", **dict.fromkeys(("capacity", "rsi", "pivotal_quantity"), "double")}
    | {"pivotal": "bool", "time": "string", "cap": "double", **OF_A_MOVE, "hours": "double"},
}


def power_file_names(scenario: Scenario) -> list[str]:
    tables = [f"{name}.{scenario.spec.output.format}" for name in POWER_COLUMNS]
    return [SUMMARY, BEST_OFFERS, *scenario.saved, *tables]


def power_tables(summary: PowerSummary) -> dict[str, pa.Table]:
    firms = [
        {"firm": name, **vars(power), **_over_time(summary.totals.get(name))}
        for name, power in summary.firms.items()
    ]
    units = [
        {"generator": unit, "firm": name, "bid": power.bids[unit]}
        | {"allocation": power.allocation[unit], "price": power.prices[unit]}
        for name, power in summary.firms.items()
        for unit in power.units
    ]
    stretches = [
        {"start": each.start, "end": each.end, "load": each.load, "hhi": each.hhi, "firm": name}
        | {"capacity": each.capacity[name], "rsi": each.rsi[name]}
        | {"pivotal_quantity": each.pivotal_quantity[name], "pivotal": name in each.pivotal}
        | {"time": each.time, "hours": each.hours, "cap": each.cap, **vars(each.moves[name])}
        | {"bids": json.dumps(each.moves[name].bids, ensure_ascii=False)}
        for each in summary.stretches
        for name in each.capacity
        if name in each.moves
    ]
    rows = {"firms": firms, "units": units, "stretches": stretches}
    return {
        name: as_table(columns, to_document(rows[name])) for name, columns in POWER_COLUMNS.items()
    }


def _over_time(totals: FirmTotals | None) -> dict[str, object]:
    if totals is None:
        return {}
    worst = {key: each for key, each in vars(totals).items() if key.startswith("worst")}
    return worst | {"total_gain": totals.gain, "total_payment_change": totals.payment_change}
