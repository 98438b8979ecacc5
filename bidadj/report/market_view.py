"""An optimum in words."""

import math
from collections.abc import Iterable

from bidadj.report.views import Fact, Listing, Part, excerpt, number, span
from bidadj.summary.optimum import OptimumSummary
from bidadj.words import listed


def describe_opf(
    name: str, optimum: OptimumSummary, buses: dict[str, str], most: int
) -> list[Part]:
    dispatch, prices = optimum.dispatch, optimum.prices
    names, caption = excerpt(
        dispatch, dispatch.get, most, "generators, the largest; --json has all"
    )
    rows = []
    for each in names:
        figures = dispatch[each], optimum.bids[each], prices[buses[each]]
        rows.append([each, buses[each], *(number(figure, 6) for figure in figures)])
    known = [price for price in prices.values() if not math.isnan(price)]
    flows = [f"{line} ({number(optimum.flows[line])})" for line in optimum.congested]
    facts = [
        Fact("cost", f"{optimum.cost:,.10g}"),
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
    return [
        f"{name}: the dispatch of least cost",
        Listing(["generator", "bus", "dispatch", "marginal cost", "price"], rows, 2, caption),
        facts,
    ]


def open_prices(optimum: OptimumSummary, buses: Iterable[str]) -> str:
    """The range of right prices at each of these buses that has one."""
    is_open = set(optimum.open_prices())
    return listed(
        f"{span(optimum.lowest_prices[bus], optimum.highest_prices[bus], 6)} at bus {bus}"
        for bus in dict.fromkeys(buses)
        if bus in is_open
    )
