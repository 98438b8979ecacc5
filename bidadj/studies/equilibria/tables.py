"""The tables of a search for equilibria. Each equilibrium goes by its number, from 1."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from bidadj.folders.schedule_table import OF_A_UNIT, SCHEDULE_COLUMNS
from bidadj.folders.stretch_table import (
    STRETCHES,
    WHEN,
    StretchRow,
    stretch_tables,
    with_bus_prices,
)
from bidadj.folders.tables import as_table
from bidadj.studies.equilibria.record import Answered, EquilibriaSummary, InBrief
from bidadj.studies.findings import Findings
from bidadj.summary.documents import to_document

EQUILIBRIA_COLUMNS = {  # of each table, with their types
    "equilibria": {"equilibrium": "int64", "kind": "string"}
    | dict.fromkeys(("mean_price", "consumer_payment", "welfare_loss"), "double")
    | dict.fromkeys(("exact", "at_cap", "shares_a_tie"), "bool"),
    "firms": {"equilibrium": "int64", "firm": "string"}
    | dict.fromkeys(("profit", "competitive_profit", "gain"), "double")
    | {"proof": "string", "output": "double"},
    "strategies": {"equilibrium": "int64", "firm": "string", "choice": "int64"}
    | {"probability": "double", "generator": "string"}
    | dict.fromkeys(("bid", "slope", "capacity"), "double"),
}
PRICE = "price."  # and the bus's name
BY_FIRM = "firm_stretches"
OVER_TIME = {
    STRETCHES: WHEN
    | {"hours": "double", "kind": "string"}
    | dict.fromkeys(("mean_price", "consumer_payment", "least_consumer_payment"), "double")
    | dict.fromkeys(("most_consumer_payment", "welfare_loss"), "double")
    | dict.fromkeys(("competitive_price", "competitive_payment", "most_gain"), "double")
    | dict.fromkeys(("exact", "at_cap", "is_under_cost", "is_nash"), "bool")
    | {"most_gain_firm": "string", "reason": "string"},
    BY_FIRM: WHEN
    | {"firm": "string"}
    | dict.fromkeys(("output", "profit", "competitive_profit", "gain"), "double")
    | {"proof": "string"},
}


def column_types(summary: EquilibriaSummary) -> dict[str, str]:
    tables = *EQUILIBRIA_COLUMNS.values(), *OVER_TIME.values(), SCHEDULE_COLUMNS
    types = {name: kind for each in tables for name, kind in each.items()}
    return with_bus_prices(types, summary.competitive.prices, PRICE)


def period_tables(
    rows: Sequence[Answered], summary: EquilibriaSummary
) -> dict[str, Iterator[pa.Table]]:
    """Return, in pieces, the tables of each period's cheapest plausible play."""
    buses = tuple(summary.competitive.prices)

    def with_prices(row: Answered, brief: InBrief) -> StretchRow:
        prices = row.found.compared[0].prices if row.found and brief.kind else {}
        return vars(brief), np.array([prices.get(bus, np.nan) for bus in buses])

    priced = map(with_prices, rows, summary.stretches)
    return {
        STRETCHES: stretch_tables(OVER_TIME[STRETCHES], buses, priced, PRICE),
        BY_FIRM: (as_table(OVER_TIME[BY_FIRM], to_document([*_by_firm(row)])) for row in rows),
    }


def schedule_tables(findings: Findings) -> Iterator[pa.Table]:
    """Yield a piece for each linked period that has an answer, with every unit."""
    timeline, units = findings.scenario.timeline, findings.first.stretch.market.units
    whose = {"firm": [units.firms[owner] for owner in units.owners], "generator": units.names}
    for position, details in enumerate(findings.details()):
        if details.size:
            when = timeline.starts[position], timeline.time(position), timeline.hours(position)
            columns: list[Any] = [[each] * len(units) for each in when]
            columns += [*whose.values(), *details.reshape(len(OF_A_UNIT), -1)]
            types = map(pa.type_for_alias, SCHEDULE_COLUMNS.values())
            arrays = [
                pa.array(it, kind, from_pandas=True)
                for it, kind in zip(columns, types, strict=True)
            ]
            yield pa.table(arrays, names=list(SCHEDULE_COLUMNS))


def _by_firm(row: Answered) -> Iterator[dict[str, object]]:
    if not row.found or not row.found.compared:
        return
    play, competitive = row.found.compared[0], row.found.competitive
    for firm, profit in play.profits.items():
        yield (
            {"start": row.start, "end": row.end, "time": row.time, "firm": firm, "profit": profit}
            | {"output": play.outputs[firm], "competitive_profit": competitive.profits[firm]}
            | {"gain": play.gains.get(firm), "proof": play.proofs.get(firm)}
        )


def equilibria_tables(summary: EquilibriaSummary) -> dict[str, pa.Table]:
    rows: dict[str, list[dict[str, object]]] = {name: [] for name in EQUILIBRIA_COLUMNS}
    for number, play in enumerate(summary.equilibria, 1):
        rows["equilibria"].append({"equilibrium": number, **vars(play), "strategies": None})
        for firm, choices in play.strategies.items():
            whose = {"equilibrium": number, "firm": firm}
            rows["firms"].append(
                whose
                | {"profit": play.profits[firm], "gain": play.gains.get(firm)}
                | {"competitive_profit": summary.competitive.profits[firm]}
                | {"proof": play.proofs.get(firm), "output": play.outputs.get(firm)}
            )
            rows["strategies"] += [
                whose
                | {"choice": at, "probability": choice.probability, "generator": unit, "bid": bid}
                | {"slope": choice.slopes.get(unit), "capacity": choice.capacities.get(unit)}
                for at, choice in enumerate(choices, 1)
                for unit, bid in choice.bids.items()
            ]
    return {
        name: as_table(columns, to_document(rows[name]))
        for name, columns in EQUILIBRIA_COLUMNS.items()
    }
