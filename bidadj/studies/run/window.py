"""A run of linked periods, which are played as one market, taken apart again period by period."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, get_args

import numpy as np
import pyarrow as pa

from bidadj.analysis.accounts import Reckoning, competitive_ledger
from bidadj.analysis.closing import Closed
from bidadj.analysis.surpluses import (
    SurplusSum,
    as_surpluses,
    outputs_in,
    profits_in,
    surpluses_of,
    totals_in,
)
from bidadj.auction.ledger import Ledger
from bidadj.auction.truthful import sold_at_the_optimum
from bidadj.folders.stretch_table import OF_A_RUN, STRETCHES, StretchRow, stretch_tables
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Vector
from bidadj.model.horizon import in_each_period
from bidadj.model.market import Market
from bidadj.scenario.timeline.solving import optimum_in_one_window
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.studies.opf.dispatch import DISPATCH, dispatch_tables
from bidadj.studies.store_details import StoreDetails, store_totals
from bidadj.summary.linked import PlayedWindow
from bidadj.summary.metrics import ACCOUNTS
from bidadj.summary.run import ConvergenceVerdict, Overall, RunSummary


@dataclass(frozen=True, eq=False)
class ClosedPeriod:
    """One period of the closing dispatch, beside its optimum."""

    stretch: Stretch
    ledger: Ledger
    details: StoreDetails

    @cached_property
    def accounts(self) -> Reckoning:
        return Reckoning(self.stretch.market, self.ledger, competitive_ledger(self.stretch))


def closed_periods(timeline: Timeline, closed: Closed) -> list[ClosedPeriod]:
    """Settle each period in its own market, where each unit asks what it was paid on average."""
    optimum, sale, book = (
        optimum_in_one_window(timeline),
        closed.auction.sale,
        closed.auction.market.book,
    )
    assert closed.schedule is not None
    sold = np.concatenate([book.by_unit(sale.allocation), sale.allocation[book.bidders :]])
    paid = np.concatenate([book.by_unit(sale.paid), 0 * sale.allocation[book.bidders :]])
    asked = np.divide(paid, sold, out=np.zeros_like(paid), where=sold != 0)
    periods = []
    for at, prices in enumerate(sale.prices.reshape(len(timeline), -1)):
        market, columns, hours = (
            optimum.horizon.markets[at],
            optimum.horizon.columns[at],
            timeline.lengths[at],
        )
        stretch = Stretch(1, market, optimum.of_period(at))
        closing = replace(
            stretch.optimum, dispatch=sold[columns] / hours, bids=asked[columns], prices=prices
        )
        details = StoreDetails.of(closed.schedule.of_period(at), hours, prices[market.units.buses])
        periods.append(ClosedPeriod(stretch, sold_at_the_optimum(market, closing).ledger, details))
    return periods


def with_the_window(
    summary: RunSummary, timeline: Timeline, periods: list[ClosedPeriod]
) -> RunSummary:
    """Add the `window`, and the `overall` of any market that moves. `periods` may be empty."""
    units, hours, accounts = timeline.opening.units, timeline.lengths, summary.accounts
    assert accounts is not None
    profits = sum(length * each.ledger.payoff for length, each in zip(hours, periods, strict=False))
    details = zip(hours.tolist(), (each.details for each in periods), strict=False)
    stores = units.store_names
    window = PlayedWindow(
        periods=len(timeline),
        hours=float(hours.sum()),
        buses=list(timeline.buses),
        generators=len(units) - len(stores),
        run_by_the_iso=list(in_each_period(stores, len(timeline))),
        stores=store_totals(units, np.asarray(profits), details),
    )
    prices = np.nan_to_num([each.accounts["mean_price"] for each in periods], nan=-np.inf)
    peak = int(prices.argmax()) if periods else None
    an_hour: dict[str, Any] = {name: getattr(accounts, name) / window.hours for name in ACCOUNTS}
    an_hour["mean_price"] = accounts.mean_price
    overall = Overall(
        **an_hour,
        competitive_price=accounts.competitive.mean_price,
        peak_price=math.nan if peak is None else float(prices[peak]),
        peak_at="" if peak is None else timeline.time(peak) or f"period {peak + 1:,}",
        stretches=len(timeline),
        last_start=1,
        verdicts={
            each: len(timeline) * (each == summary.convergence.verdict)
            for each in get_args(ConvergenceVerdict)
        },
        hours=window.hours,
        energy=accounts.served,
        total_payment=accounts.consumer_payment,
    )
    return replace(summary, window=window, overall=overall)


def summed_by_unit(timeline: Timeline, market: Market, ledger: Ledger) -> SurplusSum:
    """Return the surpluses of the whole window, with each unit's periods added up."""
    whole, total = surpluses_of(market, ledger), SurplusSum()

    def by_unit(values: Vector) -> Vector:
        return values.reshape(len(timeline), -1).sum(axis=0)

    summed = as_surpluses(totals_in(whole), by_unit(profits_in(whole)), by_unit(outputs_in(whole)))
    for position, hours in enumerate(timeline.lengths.tolist()):
        total = total.plus(summed / timeline.lengths.sum(), hours, timeline.time(position))
    return total


def closing_tables(
    timeline: Timeline, periods: list[ClosedPeriod], summary: RunSummary
) -> dict[str, Iterator[pa.Table]]:
    """Return the `stretches` and the `dispatch` of the closing dispatch, if there is one."""
    if not periods:
        return {}
    rows = (_as_row(timeline, at, each, summary) for at, each in enumerate(periods))
    surpluses = (surpluses_of(each.stretch.market, each.ledger) for each in periods)
    return {
        STRETCHES: stretch_tables(OF_A_RUN, timeline.buses, rows),
        DISPATCH: dispatch_tables(timeline, surpluses, (each.details for each in periods)),
    }


def _as_row(
    timeline: Timeline, position: int, period: ClosedPeriod, summary: RunSummary
) -> StretchRow:
    market, optimum, optimal = (
        period.stretch.market,
        period.stretch.optimum,
        period.accounts.optimal,
    )
    start, end = timeline.span(position)
    figures = dict.fromkeys(OF_A_RUN) | period.accounts.totals()
    figures |= {
        "start": start,
        "end": end,
        "time": timeline.time(position),
        "hours": timeline.hours(position),
        "load": float(market.loads.sum()),
        "optimal_cost": optimum.cost,
        "competitive_price": Reckoning(market, optimal, optimal)["mean_price"],
        "verdict": summary.convergence.verdict,
    }
    return figures, optimum.prices
