"""The optimum of linked periods in words: the totals first, and then period by period."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from bidadj.model.arrays import Vector
from bidadj.report.text.parts import MOST_ROWS, Fact, Listing, Part, limitless, number, span
from bidadj.report.text.stores import store_facts, stores_listing
from bidadj.studies.opf.record import OpfOverall, OpfStretch, OpfSummary
from bidadj.studies.opf.words import OPEN, in_all_facts
from bidadj.words import counted, listed, shortened

MOST_OUTPUTS = 5  # units that get a column each
MOST_READ = 200  # periods that are searched for an example


def describe_linked(
    summary: OpfSummary,
    periods: Sequence[OpfStretch],
    most: int,
    outputs: Iterator[Vector] | None = None,
) -> list[Part]:
    """Any `outputs` are the units' in each period."""
    overall = summary.overall
    assert overall is not None
    stores, how_many = overall.stores or {}, counted(overall.stretches, "linked period")
    title = f"{summary.name}: the dispatch of least cost over {how_many}"
    if overall.windows != 1:
        title = f"{summary.name}: {how_many}, cleared at least cost in {overall.windows:,} windows"
    facts = [*in_all_facts(overall), *_about_prices(overall, periods), *_lost_opportunity(overall)]
    if overall.with_ties:
        facts.append(
            Fact(
                "ties",
                f"other outputs may cost the same in {counted(overall.with_ties, 'period')}; "
                "these are the most even",
            )
        )
    return [
        title,
        *_periods_listing(summary, periods, most, outputs),
        *stores_listing(stores, max(most, MOST_ROWS)),
        [*facts, *store_facts(stores, summary.complete)],
    ]


def _name(period: OpfStretch, position: int) -> str:
    return shortened(period.time, 30) if period.time else f"period {position + 1:,}"


def _periods_listing(
    summary: OpfSummary, periods: Sequence[OpfStretch], most: int, outputs: Iterator[Vector] | None
) -> list[Listing]:
    if not (shown := periods[:most]):
        return []
    units = list(summary.dispatch) if outputs and len(summary.dispatch) <= MOST_OUTPUTS else []
    by_period = list(islice(outputs, len(shown))) if outputs and units else []
    columns = {"served": [number(each.served) for each in shown]}
    if any(each.shed for each in shown):
        columns["lost"] = [number(each.shed or 0) for each in shown]
    for at, unit in enumerate(units):
        columns[f"{shortened(unit, 12)} "] = [
            number(it[at]) if it.size else "-" for it in by_period
        ]
    if shown[0].levels:
        columns["stored"] = [number(sum(it.levels.values())) if it.levels else "-" for it in shown]
    columns["price"] = [_prices(each) for each in shown]
    for heading, names in (
        ("set by", [each.set_by or [] for each in shown]),
        ("congested", [each.congested for each in shown]),
    ):
        if any(names):
            columns[heading] = [listed(each, 2) for each in names]
    labels = [_name(each, at) for at, each in enumerate(shown)]
    rows = [list(row) for row in zip(labels, *columns.values(), strict=True)]
    captions = []
    if any(" to " in each for each in columns["price"]):
        captions.append("two prices are the lowest bus's and the highest's")
    if len(periods) > most:
        captions.append(
            f"the first {most} of {len(periods):,} periods; the tables of --out have all"
        )
    return [Listing(["period", *map(str.rstrip, columns)], rows, 1, "; ".join(captions))]


def _prices(period: OpfStretch) -> str:
    if not period.feasible:
        return "no optimum"
    prices = [price for price in period.prices.values() if math.isfinite(price)]
    return (span(min(prices), max(prices), 4) if prices else "-") + OPEN * period.has_open_prices


def _about_prices(overall: OpfOverall, periods: Sequence[OpfStretch]) -> Iterator[Fact]:
    first_ones = list(enumerate(periods[:MOST_READ]))
    if count := overall.with_linked_prices:
        text = f"in {counted(count, 'period')}, no offer of the period itself sets the price, as "
        text += "one more unit of load would change the dispatch in others"
        if examples := [(at, each) for at, each in first_ones if each.set_by]:
            at, period = max(examples, key=lambda it: abs(it[1].mean_price - overall.mean_price))
            text += f". At {_name(period, at)}, it is set by {_links(period, overall)}"
        yield Fact("set by", text)
    if count := overall.with_open_prices:
        text = f"in {counted(count, 'period')}, marked {OPEN}, other prices would be right too, "
        text += "and might give other profits"
        if examples := [(at, each) for at, each in first_ones if each.has_open_prices]:
            text += f". At {_name(examples[0][1], examples[0][0])}, {_a_range(examples[0][1])}"
        yield Fact("not unique", text)


def _a_range(period: OpfStretch) -> str:
    lowest, highest = period.lowest_prices or {}, period.highest_prices or {}
    bus = next(iter(lowest))
    return f"the price at bus {bus} could be {span(lowest[bus], highest[bus], 6)}"


def _links(period: OpfStretch, overall: OpfOverall) -> str:
    stores, names = overall.stores or {}, period.set_by or []
    return listed((f"the store {it}" if it in stores else f"the ramp of {it}" for it in names), 4)


def _lost_opportunity(overall: OpfOverall) -> Iterator[Fact]:
    if overall.windows != 1:
        yield Fact("windows", "if they miss what lies ahead, one window for all would do better")
    if overall.lost_opportunity is None:
        return
    lost = {name: each for name, each in overall.lost_opportunity.items() if each}
    if not lost:
        yield Fact(
            "forgone", "no lost opportunity: at these prices, no unit could have earned more"
        )
        return
    names = sorted(lost, key=lambda name: -math.inf if math.isnan(lost[name]) else -lost[name])
    amounts = listed((f"{name} {limitless(lost[name])}" for name in names), 4)
    yield Fact("forgone", f"lost opportunity, had a unit known all these prices: {amounts}")


def finding_of_linked_periods(summary: OpfSummary) -> list[str]:
    overall = summary.overall
    assert overall is not None
    solved = counted(overall.stretches - overall.infeasible, "linked period")
    sentences = [
        f"Over {solved}, the dispatch costs {number(overall.cost)}, and the price is "
        f"{number(overall.mean_price, 4)} on average"
    ]
    if overall.shed:
        sentences.append(f"Of the fixed load's energy, {number(overall.shed)} is lost")
    if stores := overall.stores:
        who = (
            f"{next(iter(stores))} earns"
            if len(stores) == 1
            else f"the {len(stores):,} stores earn"
        )
        sentences.append(
            f"At those prices, {who} {number(sum(it.profit for it in stores.values()))}"
        )
    return sentences
