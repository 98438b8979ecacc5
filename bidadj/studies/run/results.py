"""What `run` returns."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

from bidadj.folders.stretch_table import BUS_PRICE, OF_A_RUN, STRETCHES, with_bus_prices
from bidadj.report.stored import Stored
from bidadj.studies.opf.dispatch import DISPATCH
from bidadj.studies.results import Results

if TYPE_CHECKING:
    import pandas as pd


class _WideTable:
    """One column of `iterations`, with a row for each iteration and a column for each generator."""

    def __init__(self, column: str, why_missing: str = "") -> None:
        self._column, self._why_missing = column, why_missing

    def __get__(self, results: RunResults | None, _: object = None) -> Any:
        import pandas as pd

        if results is None:
            return self
        table, names = results.iterations, list(results.summary["final"]["bids"])
        if self._column not in table:
            raise AttributeError(f"this run's tables have no {self._column}. {self._why_missing}.")
        return pd.DataFrame(
            table[self._column].to_numpy().reshape(-1, len(names)),
            pd.Index(table["iteration"].to_numpy()[:: len(names)], name="iteration"),
            pd.Index(names, name="generator"),
            copy=True,
        )


NEEDS_PRICES = "Set output.prices to true"
NOT_CHOSEN = "Its market.offers does not let generators choose one"


class RunResults(Results):
    """One run: `summary` as in summary.json, its `folder` if it has one, and its tables."""

    bids, allocations = _WideTable("bid"), _WideTable("allocation")
    desired = _WideTable("desired")
    payoffs = _WideTable("payoff")
    stepsizes = _WideTable("stepsize")
    prices, revenues = _WideTable("price", NEEDS_PRICES), _WideTable("revenue", NEEDS_PRICES)
    slopes, capacities = _WideTable("slope", NOT_CHOSEN), _WideTable("capacity", NOT_CHOSEN)

    @cached_property
    def iterations(self) -> pd.DataFrame:
        """A row for each kept iteration and generator."""
        return self._stored.table("iterations")

    @cached_property
    def steps(self) -> pd.DataFrame:
        """Under the steps format, a row for each kept iteration and step."""
        if not self.summary["final"].get("steps"):
            raise AttributeError("this run has no steps. Set market.offers to steps.")
        return self._stored.table("steps")

    @cached_property
    def convergence(self) -> pd.DataFrame:
        """A row for each kept iteration."""
        return self._stored.table("convergence")

    @cached_property
    def stretches(self) -> pd.DataFrame:
        """If the market moves, a row for each stretch."""
        return stretches_table(self._stored)

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        """If the periods are linked, the closing dispatch: a row for each period and unit."""
        if not self._stored.has_table(DISPATCH):
            raise AttributeError(
                "this run has no such table. It is for linked periods that closed."
            )
        return self._stored.table(DISPATCH)


def stretches_table(stored: Stored) -> pd.DataFrame:
    """Return a run's stretches. If it has no such table, give as much as its summary holds."""
    import pandas as pd

    if stored.has_table(STRETCHES):
        return stored.table(STRETCHES)
    rows = [
        each
        | {"optimal_cost": each["optimum"]["cost"]}
        | {BUS_PRICE + bus: price for bus, price in each["optimum"]["prices"].items()}
        for each in stored.document["stretches"]
    ]
    return pd.DataFrame(rows, columns=[*with_bus_prices(OF_A_RUN, stored.summary.optimum.prices)])
