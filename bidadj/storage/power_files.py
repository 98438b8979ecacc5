"""The folder of a study of market power."""

import pyarrow as pa

from bidadj.scenario.scenario import Scenario
from bidadj.storage.folder import SUMMARY
from bidadj.storage.tables import as_table
from bidadj.summary.documents import to_document
from bidadj.summary.market_power import PowerSummary

BEST_OFFERS = "best_offers.yaml"
POWER_FIGURES = "capacity share rsi pivotal_quantity pivotal_share competitive_profit best_profit"
POWER_FIGURES += " upper_bound gain lerner_index consumer_payment payment_change"
POWER_COLUMNS = {  # of each table of a study of market power, with their types
    "firms": {"firm": "string", **dict.fromkeys(POWER_FIGURES.split(), "double"), "exact": "bool"},
    "units": {"generator": "string", "firm": "string"}
    | dict.fromkeys(("bid", "allocation", "price"), "double"),
    "stretches": {
        "start": "int64",
        "end": "int64",
        "load": "double",
        "hhi": "double",
        "firm": "string",
    }
    | dict.fromkeys(("capacity", "rsi", "pivotal_quantity"), "double")
    | {"pivotal": "bool"},
}


def power_file_names(scenario: Scenario) -> list[str]:
    tables = [f"{name}.{scenario.spec.output.format}" for name in POWER_COLUMNS]
    return [SUMMARY, BEST_OFFERS, *scenario.saved, *tables]


def power_tables(summary: PowerSummary) -> dict[str, pa.Table]:
    firms = [{"firm": name, **vars(power)} for name, power in summary.firms.items()]
    units = [
        {"generator": unit, "firm": name, "bid": power.bids[unit]}
        | {"allocation": power.allocation[unit], "price": power.prices[unit]}
        for name, power in summary.firms.items()
        for unit in power.units
    ]
    stretches = [
        {"start": each.start, "end": each.end, "load": each.load, "hhi": each.hhi, "firm": name}
        | {"capacity": capacity, "rsi": each.rsi[name]}
        | {"pivotal_quantity": each.pivotal_quantity[name], "pivotal": name in each.pivotal}
        for each in summary.stretches
        for name, capacity in each.capacity.items()
    ]
    rows = {"firms": firms, "units": units, "stretches": stretches}
    return {
        name: as_table(columns, to_document(rows[name])) for name, columns in POWER_COLUMNS.items()
    }
