"""An equilibrium check in words."""

import math
from collections.abc import Iterator

from bidadj.report.views import Fact, Listing, Part, excerpt, number
from bidadj.summary.equilibrium import EquilibriumSummary, ResponseSummary
from bidadj.words import listed, named

FIGURES = ("bid", "allocation", "payoff", "best_bid", "best_payoff", "gain")
VERDICTS = {  # by whether the bids are efficient, and whether they are Nash
    (True, True): "an efficient Nash equilibrium",
    (True, False): "efficient, but not a Nash equilibrium",
    (False, True): "a Nash equilibrium, but not efficient",
    (False, False): "neither efficient nor a Nash equilibrium",
}


def describe_equilibrium(summary: EquilibriumSummary, most: int) -> list[Part]:
    return [
        f"{summary.name}: best responses",
        _responses(summary.generators, most),
        [*_verdict(summary), *_conditions(summary)],
    ]


def _responses(generators: dict[str, ResponseSummary], most: int) -> Listing:
    names, caption = excerpt(
        generators,
        lambda name: (generators[name].gain, generators[name].payoff),
        most,
        "generators, those who gain most; --json has all",
    )
    rows = []
    for name in names:
        figures = [getattr(generators[name], key) for key in FIGURES]
        rows.append([name, *("no limit" if math.isinf(each) else number(each) for each in figures)])
    return Listing(["generator", *(key.replace("_", " ") for key in FIGURES)], rows, 1, caption)


def _verdict(summary: EquilibriumSummary) -> Iterator[Fact]:
    efficient, nash, generators = summary.efficient, summary.nash, summary.generators
    yield Fact("verdict", f"these bids are {VERDICTS[efficient, nash]}", not (efficient and nash))
    if nash and (gain := max(each.gain for each in generators.values())) > 0:
        within = f"gains of up to {number(gain, 3)} are within --tolerance {summary.tolerance:g}"
        yield Fact("tolerance", within)

    def quantities(names: list[str]) -> str:
        return listed(f"{name} for {number(generators[name].pivotal_quantity)}" for name in names)

    if scarce := [name for name, each in generators.items() if each.pivotal and not each.must_run]:
        why = "the market cannot get this elsewhere at any price, so no equilibrium exists"
        yield Fact("pivotal", f"{quantities(scarce)}: {why}")
    if must_run := [name for name, each in generators.items() if each.must_run]:
        why = "a min is bought at any bid, so no equilibrium exists; with a min of 0, one may"
        yield Fact("must run", f"{quantities(must_run)}: {why}")
    tempted = [name for name, each in generators.items() if each.would_deviate and not each.pivotal]
    if tempted:
        best = max(tempted, key=lambda name: generators[name].gain)
        move = (
            f"gains {number(generators[best].gain)} by bidding {number(generators[best].best_bid)}"
        )
        others = f"; {len(tempted) - 1:,} more would gain too" if len(tempted) > 1 else ""
        yield Fact("best move", f"{best} {move}{others}")
    if not efficient:
        distance = f"{number(summary.distance, 3)} from the efficient, or competitive, bids"
        if not summary.distance_is_exact:
            distance = f"at least {distance}, which are many because prices are not unique"
        if tempted:
            distance += "; payoffs jump at a tie, so bids can be near and still leave large gains"
        yield Fact("distance", distance)


def _conditions(summary: EquilibriumSummary) -> Iterator[Fact]:
    if lone := summary.existence.buses_with_one_generator:
        yield Fact("existence", f"not assured: one generator alone at {named('bus', lone)}")
    else:
        yield Fact("existence", "condition met: no bus has exactly one generator")
    if idle := summary.uniqueness.idle_generators:
        yield Fact("uniqueness", f"not assured: {named('generator', idle)} idle at the optimum")
    else:
        yield Fact("uniqueness", "condition met: every generator runs at the optimum")
    if summary.departures:
        scope = "the paper proves these conditions for a simpler market"
        yield Fact("model", f"{scope}; here: {summary.departures[0]}")
