"""The tables of a search for equilibria. Each equilibrium goes by its number, from 1."""

import pyarrow as pa

from bidadj.folders.tables import as_table
from bidadj.studies.equilibria.record import EquilibriaSummary
from bidadj.summary.documents import to_document

EQUILIBRIA_COLUMNS = {  # of each table, with their types
    "equilibria": {"equilibrium": "int64", "kind": "string"}
    | dict.fromkeys(("mean_price", "consumer_payment", "welfare_loss"), "double")
    | dict.fromkeys(("exact", "at_cap", "shares_a_tie"), "bool"),
    "firms": {"equilibrium": "int64", "firm": "string"}
    | dict.fromkeys(("profit", "competitive_profit", "gain"), "double")
    | {"proof": "string"},
    "strategies": {"equilibrium": "int64", "firm": "string", "choice": "int64"}
    | {"probability": "double", "generator": "string"}
    | dict.fromkeys(("bid", "slope", "capacity"), "double"),
}


def equilibria_tables(summary: EquilibriaSummary) -> dict[str, pa.Table]:
    rows: dict[str, list[dict[str, object]]] = {name: [] for name in EQUILIBRIA_COLUMNS}
    for number, play in enumerate(summary.equilibria, 1):
        rows["equilibria"].append({"equilibrium": number, **vars(play), "strategies": None})
        for firm, choices in play.strategies.items():
            whose = {"equilibrium": number, "firm": firm}
            rows["firms"].append(
                whose
                | {"profit": play.profits[firm], "gain": play.gains[firm]}
                | {"competitive_profit": summary.competitive.profits[firm]}
                | {"proof": play.proofs[firm]}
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
