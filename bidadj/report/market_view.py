"""An optimum and an equilibrium check in words."""

from collections.abc import Iterator

from bidadj.report.views import Fact, Listing, Part, Summary, excerpt, number
from bidadj.words import listed, named

FIGURES = ("bid", "allocation", "payoff", "best_bid", "best_payoff", "gain")
VERDICTS = {  # by whether the bids are efficient, and whether they are Nash
    (True, True): "an efficient Nash equilibrium",
    (True, False): "efficient, but not a Nash equilibrium",
    (False, True): "a Nash equilibrium, but not efficient",
    (False, False): "neither efficient nor a Nash equilibrium",
}


def describe_opf(name: str, optimum: Summary, buses: dict[str, str], most: int) -> list[Part]:
    dispatch, prices = optimum["dispatch"], optimum["prices"]
    names, caption = excerpt(
        dispatch, dispatch.get, most, "generators, the largest; --json has all"
    )
    rows = []
    for each in names:
        figures = dispatch[each], optimum["bids"][each], prices[buses[each]]
        rows.append([each, buses[each], *(number(figure, 6) for figure in figures)])
    known = [price for price in prices.values() if price is not None]
    ends = dict.fromkeys(number(end(known, default=None), 6) for end in (min, max))
    flows = [f"{line} ({number(optimum['flows'][line])})" for line in optimum["congested"]]
    return [
        f"{name}: the dispatch of least cost",
        Listing(["generator", "bus", "dispatch", "marginal cost", "price"], rows, 2, caption),
        [
            Fact("cost", f"{optimum['cost']:,.10g}"),
            Fact("prices", " to ".join(ends)),
            Fact("congested", listed(flows) or "no line"),
        ],
    ]


def describe_equilibrium(summary: Summary, most: int) -> list[Part]:
    return [
        f"{summary['name']}: best responses",
        _responses(summary["generators"], most),
        [*_verdict(summary), *_conditions(summary)],
    ]


def _responses(generators: dict[str, Summary], most: int) -> Listing:
    def stake(name: str) -> tuple[float, ...]:
        each = generators[name]
        return each["pivotal"], each["gain"] or 0, each["payoff"]

    names, caption = excerpt(
        generators, stake, most, "generators, those who gain most; --json has all"
    )
    rows = []
    for name in names:
        figures = [generators[name][key] for key in FIGURES]
        rows.append([name, *("no limit" if each is None else number(each) for each in figures)])
    return Listing(["generator", *(key.replace("_", " ") for key in FIGURES)], rows, 1, caption)


def _verdict(summary: Summary) -> Iterator[Fact]:
    efficient, nash, generators = summary["efficient"], summary["nash"], summary["generators"]
    yield Fact("verdict", f"these bids are {VERDICTS[efficient, nash]}", not (efficient and nash))
    pivotal = {name: each for name, each in generators.items() if each["pivotal"]}
    if pivotal:
        who = listed(f"{name} for {number(pivotal[name]['pivotal_quantity'])}" for name in pivotal)
        why = "the market cannot get this elsewhere at any price, so no equilibrium exists"
        yield Fact("pivotal", f"{who}: {why}")
    tempted = [name for name, each in generators.items() if each["would_deviate"]]
    if tempted := [name for name in tempted if name not in pivotal]:
        best = max(tempted, key=lambda name: generators[name]["gain"])
        gain, bid = number(generators[best]["gain"]), number(generators[best]["best_bid"])
        others = f"; {len(tempted) - 1:,} more would gain too" if len(tempted) > 1 else ""
        yield Fact("best move", f"{best} gains {gain} by bidding {bid}{others}")
    if not efficient:
        distance = f"{number(summary['distance'], 3)} from the efficient bids"
        if tempted:
            distance += "; payoffs jump at a tie, so bids can be near and still leave large gains"
        yield Fact("distance", distance)


def _conditions(summary: Summary) -> Iterator[Fact]:
    if lone := summary["existence"]["buses_with_one_generator"]:
        yield Fact("existence", f"not assured: one generator alone at {named('bus', lone)}")
    else:
        yield Fact("existence", "condition met: no bus has exactly one generator")
    if idle := summary["uniqueness"]["idle_generators"]:
        yield Fact("uniqueness", f"not assured: {named('generator', idle)} idle at the optimum")
    else:
        yield Fact("uniqueness", "condition met: every generator runs at the optimum")
    if departures := summary["departures"]:
        scope = "the paper proves these conditions for a simpler market"
        yield Fact("model", f"{scope}; here: {departures[0]}")
