"""A study of markups, summed over its periods."""

import math
from dataclasses import replace

import numpy as np

from bidadj.auction.sale import mean_price
from bidadj.model.arrays import Mask, Matrix, Vector
from bidadj.report.text.parts import known, period_name
from bidadj.responses.one_price import Stack, corners_of
from bidadj.scenario.timeline.solving import PeriodSolver
from bidadj.studies.findings import Findings
from bidadj.studies.markups.observing import Observer, by_figure
from bidadj.studies.markups.question import notes_on_markups
from bidadj.studies.markups.record import (
    OBSERVED,
    SUMMED,
    Conduct,
    FirmCurves,
    MarkupsSummary,
    MarkupTotals,
)
from bidadj.studies.markups.tables import share_of_best
from bidadj.studies.periods import Period

MOST_WORST = 20  # periods that a summary keeps
BASIS = "with the offers that were made, and the true costs"
HOURLY = (*OBSERVED, "added_payment", "truthful_profit", "best_profit")


def summarise(kind: str, findings: Findings) -> MarkupsSummary:
    scenario, (hours, overpaid) = findings.scenario, findings.columns("hours", "overpayment")
    worst = np.argsort(-np.nan_to_num(hours * overpaid), kind="stable")[:MOST_WORST].tolist()
    return MarkupsSummary(
        **findings.heading(kind, notes_on_markups(scenario)),
        welfare=findings.welfare(basis=BASIS),
        cap=scenario.timeline.rules.price_cap,
        overall=_overall(findings),
        firms=_firms(findings),
        worst=[findings.rows[at] for at in worst if overpaid[at] > 0],
        buses=list(scenario.timeline.buses),
        stretches=findings.rows if scenario.spec.output.stretches else [],
    )


def _overall(findings: Findings) -> MarkupTotals:
    figures = findings.columns("overpayment", "hours", "has_open_prices", *SUMMED)
    overpaid, hours, is_open, *hourly = figures[:, ~np.isnan(figures[0])]
    sums = dict(zip(SUMMED, (np.nan_to_num(hourly) @ hours).tolist(), strict=True))
    return MarkupTotals(
        **sums,
        price=mean_price(sums["consumer_payment"], sums["served"]),
        competitive_price=mean_price(sums["competitive_payment"], sums["competitive_served"]),
        stretches=len(hours),
        hours=float(hours.sum()),
        with_a_markup=int((overpaid > 0).sum()),
        with_a_markdown=int((overpaid < 0).sum()),
        with_open_prices=int(is_open.sum()),
    )


def _firms(findings: Findings) -> dict[str, Conduct]:
    names, (hours,) = (
        findings.scenario.timeline.epochs[0].market.units.firms,
        findings.columns("hours"),
    )
    weighed, counted, without_limit, periods = np.zeros(1), np.zeros(1), np.zeros(1), 0
    for details, length in zip(findings.details(), hours.tolist(), strict=True):
        if details.size:
            weighed, counted, periods = weighed + length * details, counted + details, periods + 1
            without_limit = without_limit + np.isinf(details)
    sums, counts, endless = (by_figure(it, len(names)) for it in (weighed, counted, without_limit))
    shares = share_of_best(sums["profit"], sums["truthful_profit"], sums["best_profit"])
    firms = {
        name: Conduct(
            **{key: float(sums[key][at]) for key in HOURLY},
            share_of_best=float(shares[at]),
            exact=not counts["exact"][at] < periods,
            at_cap=int(known(counts["at_cap"][at])),
            without_limit=int(known(endless["best_profit"][at])),
        )
        for at, name in enumerate(names)
    }

    def rank(name: str) -> tuple[float, float, float, str]:
        firm = firms[name]
        return -known(firm.added_payment), -firm.output_gap, -firm.profit, name

    return {name: firms[name] for name in sorted(firms, key=rank)}


def with_curves(summary: MarkupsSummary, findings: Findings, observer: Observer) -> MarkupsSummary:
    """Add the leading firm's curves, in the period in which it added most, or held most back."""
    timeline, names = findings.scenario.timeline, list(summary.firms)
    firms = timeline.epochs[0].market.units.firms
    examined = [name for name in names if not math.isnan(summary.firms[name].truthful_profit)]
    firm, sizes = firms.index((examined or names)[0]), {}
    for position, details in enumerate(findings.details()):
        if details.size:
            figures = by_figure(details, len(firms))
            sizes[position] = [known(figures[it][firm]) for it in ("added_payment", "output_gap")]
    position = max(sizes, key=sizes.__getitem__)
    cleared = observer.clearings_of(Period(timeline, position, PeriodSolver(timeline)))
    offered, at_cost, (needed, net_sales, _) = cleared.stacks
    is_own = offered.firm == firm
    if not offered.size[is_own].any():
        return summary

    def corners(stack: Stack, is_kept: Mask) -> Matrix:
        return corners_of(Stack._make(each[is_kept & (stack.size > 0)] for each in stack))

    def listed(prices: Vector, quantities: Vector) -> list[list[float]]:
        return np.column_stack([quantities + net_sales[firm], prices]).tolist()

    units, residual = cleared.units, []
    capacities = (units.owners == firm) * np.minimum(
        units.maximum - units.minimum, offered.size.sum()
    )
    if cleared.has_one_price:  # one exchange's units have no range of their own
        capacities = 1.0 * (units.owners == firm)
    prices_paid = cleared.offered.prices[units.buses]
    if cleared.has_one_price:
        prices, supplied = corners(offered, ~is_own)
        residual = listed(prices, needed - supplied) or listed(np.zeros(1), np.array([needed]))
    curves = FirmCurves(
        firm=firms[firm],
        when=period_name(findings.rows[position]),
        offers=listed(*corners(offered, is_own)),
        costs=listed(*corners(at_cost, at_cost.firm == firm)),
        residual_demand=residual,
        price=float(np.average(np.nan_to_num(prices_paid), weights=capacities)),
    )
    return replace(summary, curves=curves)
