"""An equilibrium check in words."""

from collections.abc import Iterator

from bidadj.report.text.parts import (
    Fact,
    Listing,
    Part,
    excerpt,
    for_each_unit,
    limitless,
    number,
    offered,
    upper_bound,
)
from bidadj.studies.check.record import EquilibriumSummary
from bidadj.words import counted, listed, named

VERDICTS = {  # by whether the bids are efficient, and whether they are Nash
    (True, True): "an efficient Nash equilibrium",
    (True, False): "efficient, but not a Nash equilibrium",
    (False, True): "a Nash equilibrium, but not efficient",
    (False, False): "neither efficient nor a Nash equilibrium",
    (
        True,
        None,
    ): "efficient, and may be a Nash equilibrium: no gain was found, but that is no proof",
    (
        False,
        None,
    ): "not efficient, and may be a Nash equilibrium: no gain was found, but that is no proof",
}


def describe_equilibrium(summary: EquilibriumSummary, most: int) -> list[Part]:
    parts: list[Part] = [f"{summary.name}: best responses", _responses(summary, most)]
    if any(len(firm.units) > 1 for firm in summary.firms.values()):
        parts.append(_firms(summary, most))
    is_the_papers = summary.should_be_efficient and not summary.departures
    conditions = _conditions(summary) if is_the_papers else ()
    return [*parts, [*_verdict(summary), *conditions]]


def _responses(summary: EquilibriumSummary, most: int) -> Listing:
    generators, chosen = summary.generators, summary.offer_format.numbers
    active = [name for name, it in generators.items() if it.allocation or it.payoff or it.gain]
    names, caption = excerpt(
        active or generators,
        lambda name: (summary.firms[generators[name].firm].gain, generators[name].payoff),
        most,
        "generators, those who gain most; --json has all",
    )
    if not caption and (idle := len(generators) - len(names)):
        caption = f"left out: {counted(idle, 'generator')} with no output and nothing to gain"
    keys = [
        *chosen,
        "allocation",
        "payoff",
        *(f"best_{key}" for key in chosen),
        "best_payoff",
        "gain",
    ]
    rows = [[name, *(limitless(getattr(generators[name], key)) for key in keys)] for name in names]
    return Listing(["generator", *(key.replace("_", " ") for key in keys)], rows, 1, caption)


def _firms(summary: EquilibriumSummary, most: int) -> Listing:
    firms = {name: firm for name, firm in summary.firms.items() if len(firm.units) > 1}
    names, caption = excerpt(firms, lambda name: firms[name].gain, most, "firms of several units")
    rows = []
    for name in names:
        firm = firms[name]
        figures = map(limitless, (firm.payoff, firm.best_payoff, firm.gain))
        rows.append([name, listed(firm.units, 4), *figures, "yes" if firm.exact else "no"])
    return Listing(["firm", "units", "payoff", "best payoff", "gain", "exact"], rows, 2, caption)


def _best_move(summary: EquilibriumSummary, firm: str) -> str:
    units = {name: summary.generators[name] for name in summary.firms[firm].units}
    moves = {
        key: for_each_unit({it: getattr(units[it], f"best_{key}") for it in units}, offered)
        for key in summary.offer_format.numbers
    }
    how = " and ".join(f"the {key} {values}" for key, values in moves.items())
    how = f"bidding {moves['bid']}" if [*moves] == ["bid"] else f"offering {how}"
    return f"{firm} gains {number(summary.firms[firm].gain)} by {how}"


def _verdict(summary: EquilibriumSummary) -> Iterator[Fact]:
    efficient, nash, firms = summary.efficient, summary.nash, summary.firms
    what = summary.offer_format.noun
    yield Fact("verdict", f"these {what} are {VERDICTS[efficient, nash]}", not summary.passes)
    if nash and (gain := max(each.gain for each in firms.values())) > 0:
        within = (
            f"gains of up to {upper_bound(gain, 3)} are within --tolerance {summary.tolerance:g}"
        )
        yield Fact("tolerance", within)
    if searched := [name for name, firm in firms.items() if not firm.exact]:
        bounds = (f"{name} (bound: {limitless(firms[name].upper_bound)})" for name in searched)
        yield Fact(
            "not exact", f"a search found the best payoff of {listed(bounds)}; it may be more"
        )

    yield from _pivotal(summary)
    tempted = [name for name, each in firms.items() if each.would_deviate and not each.pivotal]
    if tempted:
        others = f"; {len(tempted) - 1:,} more would gain too" if len(tempted) > 1 else ""
        best = max(tempted, key=lambda name: firms[name].gain)
        yield Fact("best move", _best_move(summary, best) + others)
    if not efficient and summary.should_be_efficient:
        distance = f"{number(summary.distance, 3)} from the efficient, or competitive, bids"
        if not summary.distance_is_exact:
            distance = f"at least {distance}, which are many because prices are not unique"
        if tempted:
            distance += "; payoffs jump at a tie, so bids can be near and still leave large gains"
        yield Fact("distance", distance)


def _pivotal(summary: EquilibriumSummary) -> Iterator[Fact]:
    """A firm's units are pivotal together, so it is the firm that is named."""
    scarce, must_run, must_take = list[str](), list[str](), list[str]()
    for name, firm in summary.firms.items():
        units = [summary.generators[unit] for unit in firm.units]
        quantity = sum(unit.pivotal_quantity for unit in units)
        if firm.pivotal and quantity < 0:
            must_take.append(f"{name} must take {number(-quantity)}")
        elif firm.pivotal:
            kind = must_run if all(unit.must_run for unit in units) else scarce
            kind.append(f"{name} for {number(quantity)}")
    if scarce:
        why = "the market cannot get this elsewhere at any price, so no equilibrium exists"
        yield Fact("pivotal", f"{listed(scarce)}: {why}")
    if must_take:
        why = "the power has nowhere else to go at any price, so no equilibrium exists"
        yield Fact("pivotal", f"{listed(must_take)}: {why}")
    if must_run:
        why = "a min is bought at any bid, so no equilibrium exists; with a min of 0, one may"
        yield Fact("must run", f"{listed(must_run)}: {why}")


def _conditions(summary: EquilibriumSummary) -> Iterator[Fact]:
    if lone := summary.existence.buses_with_one_generator:
        yield Fact("existence", f"not assured: one generator alone at {named('bus', lone)}")
    else:
        yield Fact("existence", "condition met: no bus has exactly one generator")
    if idle := summary.uniqueness.idle_generators:
        yield Fact("uniqueness", f"not assured: {named('generator', idle)} idle at the optimum")
    else:
        yield Fact("uniqueness", "condition met: every generator runs at the optimum")
