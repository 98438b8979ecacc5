"""A scenario's DC-OPF: in full for its first period, and in brief for every one."""

from __future__ import annotations

import math
from collections.abc import Container
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bidadj.analysis.accounts import Reckoning, accounts_of, competitive_ledger, truthful_ledger
from bidadj.clearing.optimum.merit_order import clear_in_merit_order
from bidadj.folders.stretch_table import (
    OF_AN_OPF,
    STRETCHES,
    StretchRow,
    stretch_tables,
    with_bus_prices,
)
from bidadj.formats.profile.meanings import QUANTITIES
from bidadj.model.arrays import by_name, names_where
from bidadj.report.stored import Stored
from bidadj.report.text.parts import MOST_ROWS, Part
from bidadj.scenario.deriving import to_the_end
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.studies.findings import Findings
from bidadj.studies.last_clearing import at_true_costs
from bidadj.studies.opf.record import OpfOverall, OpfStretch, OpfSummary
from bidadj.studies.opf.results import OpfResults
from bidadj.studies.opf.words import describe_opf, describe_optima, finding_of_an_optimum
from bidadj.studies.optimum_summary import describe_optimum
from bidadj.studies.periods import Period, Solve, periods_of
from bidadj.studies.study import Study, Tables
from bidadj.summary.clearing import CLEARING
from bidadj.summary.documents import in_one_line
from bidadj.summary.key_figures import Figures, each_named, of_the_accounts

if TYPE_CHECKING:
    from bidadj.report.figures.canvas import Plot

OVER_TIME = ("total_cost", "overall_mean_price", "overall_peak_price")
SUBJECTS = {
    "cost": "the least cost",
    "total_cost": "the least cost over all the stretches",
    "competitive_price": "the competitive price",
    "overall_mean_price": "the competitive price over all the stretches",
}


@dataclass(frozen=True)
class Opf(Study):
    name = "opf"
    record = OpfSummary
    row = OpfStretch
    leading = ("cost", "competitive_price", "competitive_rent")
    unused_keys = (*Study.unused_keys, "market.price_cap")
    progress_unit = "optima"
    counts = ("stretches", "infeasible")
    texts = ("congested",)
    worded: ClassVar[dict[str, str]] = {"congested": "congested"}

    finding = staticmethod(finding_of_an_optimum)

    def studied(self, scenario: Scenario) -> tuple[Scenario, int]:
        scenario = to_the_end(scenario)
        return scenario, len(scenario.timeline) if scenario.timeline.is_a_series else 0

    def solver(self, findings: Findings) -> Solve:
        _ = findings.first.stretch  # so that a market with no optimum is refused at once
        return _in_merit_order if _is_one_exchange(findings.scenario.timeline) else _in_brief

    def unsolved(self, period: Period) -> OpfStretch:
        prices = dict.fromkeys(period.timeline.buses, math.nan)
        return OpfStretch(feasible=False, load=_load(period), prices=prices)

    def summarise(self, findings: Findings) -> OpfSummary:
        stretch, rows = findings.first.stretch, findings.rows
        market = stretch.market
        return OpfSummary(
            **findings.heading(self.name, lacking="optimum"),
            **vars(describe_optimum(stretch)),
            settlement=market.rules.settlement,
            accounts=accounts_of(market, truthful_ledger(stretch), competitive_ledger(stretch)),
            stretches=rows if findings.scenario.spec.output.stretches else [],
            buses=market.locations,
            loads=by_name(market.network.buses, market.loads),
            overall=_overall(findings) if rows else None,
        )

    def of_the_first_period(self, scenario: Scenario) -> OpfSummary:
        first = next(periods_of(scenario.timeline))
        return self.summarise(Findings(scenario, first, self.row, count=0, jobs=1))

    def tables(self, findings: Findings, summary: OpfSummary) -> Tables:
        if not findings.rows:
            return {}
        buses = findings.scenario.timeline.buses
        return {STRETCHES: stretch_tables(OF_AN_OPF, buses, map(_as_row, findings.rows))}

    def files(self, findings: Findings, summary: OpfSummary) -> dict[str, bytes]:
        return {CLEARING: in_one_line(at_true_costs(findings.first.stretch))}

    def file_names(self, scenario: Scenario) -> list[str]:
        table = f"{STRETCHES}.{scenario.spec.output.format}"
        return [CLEARING, table] if scenario.timeline.is_a_series else [CLEARING]

    def on_screen(self, findings: Findings, summary: OpfSummary) -> list[Part]:
        parts = describe_opf(summary, bool(findings.rows), 2 * MOST_ROWS)
        if findings.rows:
            (prices,) = findings.columns("mean_price")
            parts += describe_optima(findings.rows, summary.overall, 3 * MOST_ROWS, prices)
        return parts

    def exit_status(self, findings: Findings, summary: OpfSummary) -> int:
        return 0  # a period with no optimum is one of its answers

    def as_a_point(self, findings: Findings, summary: OpfSummary) -> Figures:
        return self.figures(summary) | super().as_a_point(findings, summary)

    @classmethod
    def figures(cls, summary: OpfSummary) -> Figures:
        """Give those of the first period; and if the market moves, some of all the periods."""
        accounts, figures = summary.accounts, Figures()
        if overall := summary.overall:
            totals = overall.cost, overall.mean_price, overall.peak_price
            figures |= zip(OVER_TIME, totals, strict=True)
            if overall.infeasible or not summary.complete:  # fewer periods would look cheaper
                figures = dict.fromkeys(figures, math.nan)
            figures |= {"stretches": overall.stretches, "infeasible": overall.infeasible}
        figures |= {"cost": summary.cost, "competitive_price": accounts.competitive.mean_price}
        figures |= {"competitive_rent": accounts.competitive.congestion_rent}
        figures |= of_the_accounts(accounts)
        del figures["welfare_loss"]  # the optimum has none
        figures["congested"] = ", ".join(summary.congested)
        figures |= each_named("{}.profit", accounts.firms)
        return figures | each_named("price.{}", summary.prices)

    @classmethod
    def leading_among(cls, figures: Container[str]) -> tuple[str, ...]:
        return OVER_TIME if "total_cost" in figures else cls.leading

    @classmethod
    def subjects(cls, figures: Container[str]) -> dict[str, str]:
        return {name: SUBJECTS[name] for name in cls.leading_among(figures) if name in SUBJECTS}

    @classmethod
    def describe(cls, summary: OpfSummary, most: int) -> list[Part]:
        parts = describe_opf(summary, bool(summary.overall), most)
        if summary.stretches:
            parts += describe_optima(summary.stretches, summary.overall, most)
        return parts

    @classmethod
    def column_types(cls, summary: OpfSummary) -> dict[str, str]:
        return with_bus_prices(OF_AN_OPF, summary.prices)

    @classmethod
    def results(cls, stored: Stored) -> OpfResults:
        summary = stored.summary
        return OpfResults(summary, lambda: stored, stored.folder, moves=bool(summary.overall))

    @classmethod
    def plots(cls, stored: Stored) -> list[Plot]:
        from bidadj.studies.opf.figures import optimum_plots

        return optimum_plots(stored)


def _in_brief(period: Period) -> OpfStretch:
    stretch = period.stretch
    market, optimum, ledger = stretch.market, stretch.optimum, competitive_ledger(stretch)
    is_open = (optimum.lowest_prices != optimum.highest_prices) & ~np.isnan(optimum.prices)
    return OpfStretch(
        load=float(market.loads.sum()),
        cost=optimum.cost,
        mean_price=Reckoning(market, ledger, ledger)["mean_price"],
        congested=names_where(market.network.lines, optimum.congested),
        prices=by_name(market.network.buses, optimum.prices),
        served=ledger["served"],
        has_open_prices=bool(is_open.any()),
    )


def _is_one_exchange(timeline: Timeline) -> bool:
    """Say whether an order book and a fixed load on one bus are all that there is."""
    spec, profile = timeline.spec, timeline.profile
    has_more = spec.generators or spec.events or spec.demand or spec.network.case
    has_more_demand = spec.market.elasticity or spec.market.lost_load
    drives_units = profile and any(each.kind in QUANTITIES for each in profile.meanings)
    is_one_bus = timeline.book is not None and len(timeline.buses) == 1
    return is_one_bus and not (has_more or has_more_demand or drives_units)


def _in_merit_order(period: Period) -> OpfStretch:
    """Clear one exchange's period straight from its rows, unless it is an unusual one."""
    timeline, load = period.timeline, _load(period)
    assert timeline.book is not None
    book = timeline.book.book
    rows = book.offers_of(timeline.row_of(period.position))
    found = clear_in_merit_order(book.is_sell[rows], book.quantity[rows], book.price[rows], load)
    if found is None or not found.served:
        return _in_brief(period)
    return OpfStretch(
        load=load,
        cost=found.cost,
        mean_price=found.price,
        prices=dict.fromkeys(timeline.buses, found.price),
        served=found.served,
        has_open_prices=found.is_open,
    )


def _load(period: Period) -> float:
    return float(period.timeline.loads(period.position).sum())


def _overall(findings: Findings) -> OpfOverall:
    figures = findings.columns("cost", "mean_price", "served", "hours", "has_open_prices")
    costs, prices, served, hours, is_open = figures[:, ~np.isnan(figures[0])]
    energy = np.where(np.isfinite(prices), served * hours, 0)
    payment = float(np.nansum(prices * energy))
    return OpfOverall(
        stretches=len(findings.rows),
        infeasible=len(findings.unanswered),
        cost=float(costs @ hours),
        mean_price=payment / float(energy.sum()) if energy.any() else math.nan,
        peak_price=float(np.fmax.reduce(prices)),
        hours=float(hours.sum()),
        energy=float(served @ hours),
        consumer_payment=payment,
        with_open_prices=int(is_open.sum()),
    )


def _as_row(stretch: OpfStretch) -> StretchRow:
    figures: dict[str, Any] = vars(stretch) | {"congested": ", ".join(stretch.congested)}
    figures |= {"optimal_cost": stretch.cost, "competitive_price": stretch.mean_price}
    return figures, np.array([*stretch.prices.values()])
