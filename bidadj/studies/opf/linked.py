"""The optimum of linked periods: each one in brief, and what they come to for each unit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bidadj.analysis.surpluses import profits_in
from bidadj.model.arrays import by_name, names_where
from bidadj.model.tolerances import ROUNDING
from bidadj.scenario.timeline.windows import LinkedStretch
from bidadj.studies.findings import Findings
from bidadj.studies.opf.periods import brief_of
from bidadj.studies.opf.record import OpfOverall, OpfStretch
from bidadj.studies.periods import Accounted, Period
from bidadj.studies.store_details import StoreDetails, store_totals


def linked_in_brief(period: Period) -> Accounted:
    stretch, (row, surpluses, _) = period.stretch.by_unit, brief_of(period.stretch)
    assert isinstance(stretch, LinkedStretch)
    assert isinstance(row, OpfStretch)
    units, optimum, hours = stretch.market.units, stretch.optimum, period.timeline.lengths
    details = StoreDetails.of(
        stretch.window.schedule.of_period(stretch.place),
        hours[period.position],
        optimum.prices[units.buses],
    )
    stores, setters = units.store_names, stretch.window.setters[stretch.place]
    is_open = (optimum.lowest_prices != optimum.highest_prices) & ~np.isnan(optimum.prices)
    open_buses = tuple(names_where(stretch.market.network.buses, is_open))
    row = replace(
        row,
        levels=by_name(stores, details.level),
        set_by=names_where(units.names, setters),
        does_both=names_where(stores, details.does_both),
        lowest_prices=by_name(open_buses, optimum.lowest_prices[is_open]),
        highest_prices=by_name(open_buses, optimum.highest_prices[is_open]),
        has_linked_price=bool(setters.any()),
        has_ties=bool(optimum.tied.any()),
    )
    return Accounted(row, surpluses, details.packed)


def details_in(findings: Findings) -> Iterator[StoreDetails]:
    """Yield those of the periods that have an optimum, which come before any that has none."""
    units = findings.first.stretch.market.units
    return (StoreDetails.unpacked(each, units) for each in findings.details() if each.size)


def with_linked_totals(overall: OpfOverall, findings: Findings) -> OpfOverall:
    timeline, units = findings.scenario.timeline, findings.first.stretch.market.units
    hours, profits = timeline.lengths.tolist(), np.zeros(len(units))
    for length, surpluses in zip(hours, findings.surpluses(), strict=False):
        if surpluses.size:
            profits += length * profits_in(surpluses)
    profits[np.abs(profits) <= ROUNDING * abs(overall.consumer_payment)] = 0
    linked_prices, ties = np.nansum(findings.columns("has_linked_price", "has_ties"), axis=1)
    return replace(
        overall,
        windows=len(timeline.windows),
        stores=store_totals(units, profits, zip(hours, details_in(findings), strict=False)),
        profit={
            name: profits[n].item() for n, name in enumerate(units.names) if not units.is_buyer[n]
        },
        with_linked_prices=int(linked_prices),
        with_ties=int(ties),
    )
