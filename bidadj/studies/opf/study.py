"""A scenario's DC-OPF: in full for its first period, and in brief for every one."""

from __future__ import annotations

import math
from collections.abc import Collection, Container
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bidadj.analysis.accounts import accounts_of, competitive_ledger, truthful_ledger
from bidadj.analysis.surpluses import outputs_in
from bidadj.auction.settlements.registry import settlement_of
from bidadj.folders.stretch_table import (
    OF_AN_OPF,
    OF_LINKED_PERIODS,
    STRETCHES,
    UNDER_ITS_DESIGN,
    StretchRow,
    stretch_tables,
    with_bus_prices,
)
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import by_name
from bidadj.model.tolerances import ON_LIMIT, ROUNDING
from bidadj.report.stored import Stored
from bidadj.report.text.parts import MOST_ROWS, Part, number
from bidadj.report.text.stores import store_cautions
from bidadj.scenario.deriving import to_the_end
from bidadj.scenario.scenario import Scenario
from bidadj.studies.findings import Findings
from bidadj.studies.last_clearing import at_true_costs
from bidadj.studies.opf.dispatch import DISPATCH, IF_LINKED, OF_THE_DISPATCH, dispatch_tables
from bidadj.studies.opf.linked import details_in, linked_in_brief, with_linked_totals
from bidadj.studies.opf.linked_words import describe_linked, finding_of_linked_periods
from bidadj.studies.opf.opportunity import lost_opportunities
from bidadj.studies.opf.periods import in_brief, in_merit_order, is_one_exchange, load_of
from bidadj.studies.opf.record import OpfOverall, OpfStretch, OpfSummary
from bidadj.studies.opf.results import OpfResults
from bidadj.studies.opf.words import describe_series, finding_of_an_optimum
from bidadj.studies.optimum_summary import describe_optimum
from bidadj.studies.periods import Period, Solve, periods_of
from bidadj.studies.study import Study, Tables
from bidadj.summary.clearing import CLEARING
from bidadj.summary.documents import in_one_line
from bidadj.summary.key_figures import Figures, each_named, of_the_accounts
from bidadj.summary.welfare import Welfare
from bidadj.words import counted

if TYPE_CHECKING:
    from bidadj.report.figures.canvas import Plot

OVER_TIME = ("total_cost", "overall_mean_price", "overall_peak_price")
OF_THE_LOAD = ("total_energy", "total_shed")  # a lower cost may only mean that less is served
AS_NODAL = (
    "a market that is paid as bid is compared at nodal prices, as no one would bid its cost; its "
    "own figures are for bids at cost"
)
OPEN_PRICES = "other prices would be right too, and would share out the same welfare otherwise"
SUBJECTS = {
    "cost": "the least cost",
    "total_cost": "the cost of production over all the periods",
    "competitive_price": "the competitive price",
    "overall_mean_price": "the competitive price over all the periods",
    "total_energy": "the energy served",
}


@dataclass(frozen=True)
class Opf(Study):
    name = "opf"
    record = OpfSummary
    row = OpfStretch
    leading = ("cost", "competitive_price", "competitive_rent")
    unused_keys = (*Study.unused_keys, "market.price_cap")
    has_welfare = True
    progress_unit = "optima"
    counts = ("stretches", "infeasible")
    texts = ("congested",)
    worded: ClassVar[dict[str, str]] = {"congested": "congested"}

    def studied(self, scenario: Scenario) -> tuple[Scenario, int]:
        scenario = to_the_end(scenario)
        return scenario, len(scenario.timeline) if scenario.timeline.is_a_series else 0

    def solver(self, findings: Findings) -> Solve:
        _ = findings.first.stretch  # so that a market with no optimum is refused at once
        if findings.scenario.timeline.linking:
            return linked_in_brief
        return in_merit_order if is_one_exchange(findings.scenario.timeline) else in_brief

    def unsolved(self, period: Period) -> OpfStretch:
        prices = dict.fromkeys(period.timeline.buses, math.nan)
        return OpfStretch(feasible=False, load=load_of(period), prices=prices)

    def summarise(self, findings: Findings) -> OpfSummary:
        stretch, rows = findings.first.stretch, findings.rows
        market = stretch.market
        overall = _overall(findings) if rows else None
        return OpfSummary(
            **findings.heading(self.name, _note_on_idle_units(stretch), lacking="optimum"),
            welfare=_welfare(findings, overall),
            **vars(describe_optimum(stretch)),
            settlement=market.rules.settlement,
            accounts=accounts_of(market, truthful_ledger(stretch), competitive_ledger(stretch)),
            stretches=rows if findings.scenario.spec.output.stretches else [],
            buses=market.locations,
            loads=by_name(market.network.buses, market.loads),
            overall=overall,
        )

    def elaborated(self, findings: Findings, summary: OpfSummary) -> OpfSummary:
        if not (summary.overall and summary.is_linked and summary.complete):
            return summary
        lost = lost_opportunities(findings)
        return replace(summary, overall=replace(summary.overall, lost_opportunity=lost))

    def of_the_first_period(self, scenario: Scenario) -> OpfSummary:
        first = next(periods_of(scenario.timeline))
        return self.summarise(Findings(scenario, first, self.row, count=0, jobs=1))

    def tables(self, findings: Findings, summary: OpfSummary) -> Tables:
        timeline = findings.scenario.timeline
        if not findings.rows:
            return {DISPATCH: dispatch_tables(timeline, iter([in_brief(findings.first).surpluses]))}
        columns, details = OF_AN_OPF, None
        if timeline.linking:
            columns, details = OF_AN_OPF | OF_LINKED_PERIODS, details_in(findings)
        return {
            STRETCHES: stretch_tables(columns, timeline.buses, map(_as_row, findings.rows)),
            DISPATCH: dispatch_tables(timeline, findings.surpluses(), details),
        }

    def files(self, findings: Findings, summary: OpfSummary) -> dict[str, bytes]:
        if summary.is_linked:  # no bid stack accounts for its prices
            return {}
        return {CLEARING: in_one_line(at_true_costs(findings.first.stretch))}

    def file_names(self, scenario: Scenario) -> list[str]:
        tables = [DISPATCH, STRETCHES] if scenario.timeline.is_a_series else [DISPATCH]
        return [CLEARING, *(f"{name}.{scenario.spec.output.format}" for name in tables)]

    def on_screen(self, findings: Findings, summary: OpfSummary) -> list[Part]:
        if summary.is_linked:
            outputs = map(outputs_in, findings.surpluses())
            return describe_linked(summary, findings.rows, 3 * MOST_ROWS, outputs)
        (prices,) = findings.columns("mean_price")
        return describe_series(summary, findings.rows, 3 * MOST_ROWS, prices)

    def exit_status(self, findings: Findings, summary: OpfSummary) -> int:
        if summary.is_linked:  # a window with no optimum leaves the later ones unanswered
            return super().exit_status(findings, summary)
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
            figures["total_payment"] = overall.total_payment
            if overall.shed or summary.has_flexible_demand:
                figures |= zip(OF_THE_LOAD, (overall.energy, overall.shed or 0.0), strict=True)
            if overall.infeasible or not summary.complete:  # fewer periods would look cheaper
                figures = dict.fromkeys(figures, math.nan)
            figures |= {"stretches": overall.stretches, "infeasible": overall.infeasible}
        figures |= {"cost": summary.cost, "competitive_price": accounts.competitive.mean_price}
        figures |= {"competitive_rent": accounts.competitive.congestion_rent}
        figures |= of_the_accounts(accounts)
        del figures["welfare_loss"]  # the optimum has none
        figures["congested"] = ", ".join(summary.congested)
        if overall and overall.stores is not None:
            profits = {name: each.profit for name, each in overall.stores.items()}
            figures |= each_named("{}.total_profit", profits if summary.complete else {})
        else:
            figures |= each_named("{}.profit", accounts.firms)
        return figures | each_named("price.{}", summary.prices)

    @classmethod
    def leading_among(cls, figures: Container[str]) -> tuple[str, ...]:
        if "total_cost" not in figures:
            return cls.leading
        return OVER_TIME + OF_THE_LOAD if "total_energy" in figures else OVER_TIME

    @classmethod
    def totals_among(cls, figures: Container[str]) -> tuple[str, ...]:
        return "total_cost", "total_payment"

    @classmethod
    def comparable_among(cls, figures: Collection[str]) -> list[str]:
        if "total_cost" not in figures:
            return list(figures)
        of_all_periods = (*OVER_TIME, *cls.counts, "emissions", "carbon_revenue")
        return [name for name in figures if name in of_all_periods or "total_" in name]

    @classmethod
    def subjects(cls, figures: Container[str]) -> dict[str, str]:
        return {name: SUBJECTS[name] for name in cls.leading_among(figures) if name in SUBJECTS}

    @classmethod
    def describe(cls, summary: OpfSummary, most: int) -> list[Part]:
        if summary.is_linked:
            return describe_linked(summary, summary.stretches, most)
        return describe_series(summary, summary.stretches, 3 * most // 2)

    @classmethod
    def finding(cls, summary: OpfSummary) -> list[str]:
        return (finding_of_linked_periods if summary.is_linked else finding_of_an_optimum)(summary)

    @classmethod
    def column_types(cls, summary: OpfSummary) -> dict[str, str]:
        of_periods = with_bus_prices(OF_AN_OPF | OF_LINKED_PERIODS, summary.prices)
        return OF_THE_DISPATCH | IF_LINKED | of_periods

    @classmethod
    def results(cls, stored: Stored) -> OpfResults:
        summary = stored.summary
        return OpfResults(summary, lambda: stored, stored.folder, moves=bool(summary.overall))

    @classmethod
    def plots(cls, stored: Stored) -> list[Plot]:
        from bidadj.studies.opf.figures import optimum_plots

        return optimum_plots(stored)


def _welfare(findings: Findings, overall: OpfOverall | None) -> Welfare | None:
    first, market = findings.first, findings.first.stretch.market
    if not findings.planned:  # the first period is all that is studied, and it has no row
        findings = Findings(findings.scenario, first, OpfStretch, count=1, jobs=1)
        row, surpluses, _ = in_brief(first)
        findings.add(replace(row, **first.stamp), surpluses)
    cautions = [AS_NODAL] if settlement_of(market).pays_as_bid else []
    cautions += [OPEN_PRICES] if findings.columns("has_open_prices").any() else []
    cautions += store_cautions(overall.stores) if overall and overall.stores else []
    return findings.welfare(basis="at true costs", cautions=cautions)


def _note_on_idle_units(stretch: Stretch) -> list[str]:
    """With no commitment, a unit that produces nothing still pays its cost at no output."""
    market, dispatch = stretch.by_unit.market, stretch.by_unit.optimum.dispatch
    units = market.units
    is_idle = np.abs(dispatch[: len(units)]) <= ON_LIMIT * market.system.power_unit
    charged = units.costs.value(np.zeros(len(units)))[is_idle]
    if not (charged := charged[charged > ROUNDING * market.money_unit]).size:
        return []
    return [
        f"costs and profits include the no-load costs of {counted(len(charged), 'idle unit')} "
        f"({number(charged.sum())} an hour), as none is ever switched off; "
        "network.no_load_costs: false drops all such costs"
    ]


def _overall(findings: Findings) -> OpfOverall:
    figures = findings.columns("cost", "mean_price", "served", "hours", "has_open_prices")
    costs, prices, served, hours, is_open = figures[:, ~np.isnan(figures[0])]
    energy = np.where(np.isfinite(prices), served * hours, 0)
    payment = float(np.nansum(prices * energy))
    by_period = findings.columns(*UNDER_ITS_DESIGN)[:, ~np.isnan(figures[0])]
    paid, revenue, redispatch, emissions = (by_period @ hours).tolist()
    overall = OpfOverall(
        stretches=len(findings.rows),
        infeasible=len(findings.unanswered),
        cost=float(costs @ hours),
        mean_price=payment / float(energy.sum()) if energy.any() else math.nan,
        peak_price=float(np.fmax.reduce(prices)),
        hours=float(hours.sum()),
        energy=float(served @ hours),
        consumer_payment=payment,
        with_open_prices=int(is_open.sum()),
        total_payment=paid,
        total_revenue=revenue,
        total_redispatch_cost=redispatch,
        emissions=emissions,
        shed=float(np.nansum(np.prod(findings.columns("shed", "hours"), axis=0))) or None,
    )
    return with_linked_totals(overall, findings) if findings.scenario.timeline.linking else overall


def _as_row(stretch: OpfStretch) -> StretchRow:
    figures: dict[str, Any] = dict(vars(stretch))
    figures |= {key: ", ".join(figures[key] or ()) for key in ("congested", "set_by", "does_both")}
    figures |= {"optimal_cost": stretch.cost, "competitive_price": stretch.mean_price}
    figures["shed"] = (stretch.shed or 0.0) if stretch.feasible else math.nan
    return figures, np.array([*stretch.prices.values()])
