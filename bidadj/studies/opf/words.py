"""An optimum in words: that of the first period in full, and the others in brief."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bidadj.auction.settlements.registry import SETTLEMENTS
from bidadj.model.arrays import Vector
from bidadj.model.tolerances import ROUNDING
from bidadj.report.text.market import money_facts, open_prices, served_fact, steps_listing
from bidadj.report.text.parts import Fact, Listing, Part, excerpt, number, period_name, span
from bidadj.studies.opf.record import OpfOverall, OpfStretch, OpfSummary
from bidadj.words import counted, listed

OPEN = "*"
OF_MONEY = ("cost", "settlement", "paid", "of that", "profits")  # the labels of some facts


def describe_opf(optimum: OpfSummary, moves: bool, most: int) -> list[Part]:
    dispatch, prices, buses = optimum.dispatch, optimum.prices, optimum.buses
    name = f"{optimum.name}, in the first period" if moves else optimum.name
    names, caption = excerpt(
        dispatch, dispatch.get, most, "generators, the largest; --json has all"
    )
    rows = []
    for each in names:
        figures = dispatch[each], optimum.bids[each], prices[buses[each]]
        rows.append([each, buses[each], *(number(figure, 6) for figure in figures)])
    known = [price for price in prices.values() if not math.isnan(price)]
    flows = [f"{line} (flow {number(optimum.flows[line])})" for line in optimum.congested]
    facts = [
        Fact("cost", _cost(optimum)),
        Fact("prices", span(min(known), max(known), 6) if known else "none: no output can move"),
    ]
    if ranges := open_prices(optimum, [*buses.values(), *prices]):
        facts.append(Fact("not unique", f"other prices are right too: {ranges}"))
    if optimum.tied:
        who = listed(optimum.tied)
        facts.append(
            Fact("ties", f"{who} cost the same; of their best dispatches, this is the most even")
        )
    facts.append(Fact("congested", listed(flows) or "no line"))
    if optimum.has_flexible_demand:
        facts.append(served_fact(optimum.accounts))
    how = optimum.settlement
    if SETTLEMENTS[how].pays_as_bid:
        how = "paid as bid, as if each bid its marginal cost"
    facts += [Fact("settlement", how), *money_facts(optimum.accounts)]
    return [
        f"{name}: the dispatch of least cost",
        Listing(["generator", "bus", "dispatch", "marginal cost", "price"], rows, 2, caption),
        *steps_listing(optimum.steps, "marginal cost", most),
        facts,
    ]


def _cost(optimum: OpfSummary) -> str:
    if not optimum.buyers:
        return number(optimum.cost, 8)
    production = optimum.accounts.production_cost
    return (
        f"{number(optimum.cost, 8)}: {number(production)} to produce, less the "
        f"{number(production - optimum.cost)} that it is worth to {listed(optimum.buyers, 4)}"
    )


def describe_series(
    summary: OpfSummary, periods: Sequence[OpfStretch], most: int, prices: Vector | None = None
) -> list[Part]:
    """Give the totals first, then each period in brief, and then the first in full."""
    first = describe_opf(summary, bool(summary.overall), 2 * most // 3)
    if not periods:
        return first
    title = f"{summary.name}: the dispatch of least cost in {counted(len(periods), 'period')}"
    in_brief = _in_brief(periods, summary.overall, most, prices)
    if len(periods) > 1 and isinstance(facts := first[-1], list):  # or it would pass for a total
        first[-1] = [each for each in facts if each.label not in OF_MONEY]
    return [title, *in_brief, [*_total_profits(summary)], *first]


def _total_profits(summary: OpfSummary) -> Iterator[Fact]:
    """Give those of the firms that the scenario names."""
    if not (welfare := summary.welfare):
        return
    profits = {firm: 0.0 for unit, firm in welfare.owners.items() if unit != firm}
    for unit, firm in welfare.owners.items():
        if firm in profits:
            profits[firm] += welfare.profit[unit]
    dust = ROUNDING * welfare.turnover
    each = listed(f"{firm} {number(it * (abs(it) > dust), 4)}" for firm, it in profits.items())
    if each:
        before = ", before contracts" * bool(welfare.contract_payment)
        yield Fact("profits", f"over all the periods{before}: {each}")


def _in_brief(
    stretches: Sequence[OpfStretch],
    overall: OpfOverall | None,
    most: int,
    prices: Vector | None,
) -> list[Part]:
    """Show a long series by its first periods, and its dearest and its cheapest.

    Their mean `prices`, if they are at hand, spare it from reading every period.
    """
    rows, caption = [_optimum_row(each) for each in stretches[:most]], ""
    if len(stretches) > most:
        prices = np.array([each.mean_price for each in stretches] if prices is None else prices)
        prices[~np.isfinite(prices)] = np.nan
        extremes = [] if np.isnan(prices).all() else [np.nanargmax(prices), np.nanargmin(prices)]
        rows[most // 2 :] = [_optimum_row(stretches[int(at)]) for at in extremes]
        caption = f"the first {most // 2} of {counted(len(stretches), 'period')}, "
        caption += "the dearest and the cheapest; the table of --out has all"
    when = "period" if stretches[0].time else "iterations"
    headings = [when, "served", "cost an hour", "mean price", "prices", "congested"]
    facts = [*in_all_facts(overall)] if stretches[0].time else []
    if overall and (count := overall.with_open_prices):
        text = f"in {counted(count, 'period')}, marked {OPEN}, other prices would be right too"
        facts.append(Fact("not unique", text))
    shown = [0, 1, 2, 3]  # and those of the last two columns that add anything
    shown += [4] * any(row[4] != row[3] for row in rows) + [5] * any(row[5] for row in rows)
    headings, *rows = ([row[at] for at in shown] for row in (headings, *rows))
    return [facts, Listing(headings, rows, 1, caption)]


def in_all_facts(overall: OpfOverall | None) -> Iterator[Fact]:
    if overall and math.isfinite(overall.hours):
        span_of_time = f"{number(overall.hours)} hour" + "s" * (overall.hours != 1)
        solved = " with an optimum" if overall.infeasible else ""
        yield Fact(
            "in all",
            f"over {span_of_time}{solved}, the energy served is {number(overall.energy)} and its "
            f"cost {number(overall.cost)}. At nodal prices, consumers pay "
            f"{number(overall.consumer_payment)}, at a mean price of "
            f"{number(overall.mean_price, 4)}",
        )
        if overall.shed:
            text = f"{number(overall.shed)} of the fixed load's energy is not served, and the cost "
            yield Fact("lost load", text + "leaves out what it is worth", is_bad=True)
        if number(overall.total_payment) not in ("-", number(overall.consumer_payment)):
            text = f"under its own settlement, they pay {number(overall.total_payment)}"
            if overall.total_redispatch_cost:
                text += f", of which {number(overall.total_redispatch_cost)} is for redispatch"
            yield Fact("design", text)
        if abs(overall.emissions) > 0:
            yield Fact("emitted", f"{number(overall.emissions)} in all")


def _optimum_row(stretch: OpfStretch) -> list[str]:
    prices = [price for price in stretch.prices.values() if math.isfinite(price)]
    return [
        period_name(stretch),
        number(stretch.load if stretch.feasible and math.isnan(stretch.served) else stretch.served),
        number(stretch.cost, 6) if stretch.feasible else "no optimum",
        number(stretch.mean_price, 4),
        (span(min(prices), max(prices), 4) if prices else "-") + OPEN * stretch.has_open_prices,
        listed(stretch.congested, 2),
    ]


def finding_of_an_optimum(summary: OpfSummary) -> list[str]:
    if overall := summary.overall:
        solved = counted(overall.stretches - overall.infeasible, "period")
        mean, peak = number(overall.mean_price, 4), number(overall.peak_price, 4)
        return [f"Over {solved}, the competitive price is {mean} on average, and at most {peak}"]
    price = number(summary.accounts.competitive.mean_price, 4)
    return [f"The least cost is {number(summary.cost)}, and the mean competitive price is {price}"]
