"""Whether deviating paid, in words: the gain first, and the paper's verdict second."""

import math
from collections import defaultdict
from collections.abc import Iterator

from bidadj.report.text.parts import (
    Fact,
    Listing,
    Part,
    excerpt,
    known,
    more_or_less,
    number,
    signed,
    span,
)
from bidadj.summary.run import NOT_COVERED, Incentive, RunSummary
from bidadj.words import listed, named

RADIUS_SOURCES = {"theorem": "by the theorem", "measured": "as measured with no deviants"}
NEEDS = {
    "outsider_bids": "outsiders' current bids",
    "equilibrium_bids": "b*",
    "best_response": "the whole market",
    "group_bids": "its group's last offers",
    "last_price": "the last mean price",
}
FINDINGS = {
    "incentive": "{who} would deviate: late in the run, the payoff never falls to u_max",
    "none": "{who} would not deviate: late in the run, the payoff does not stay above u_max",
}
U_MAX = "That is the most that a generator can earn while all bids are near the competitive ones"


def describe_incentives(summary: RunSummary, most: int) -> list[Part]:
    incentives = summary.incentives
    return [
        _deviants(incentives, most, bool(summary.over_stretches)),
        [*_test(incentives), *_more(incentives)],
    ]


def gain_facts(summary: RunSummary) -> Iterator[Fact]:
    if not (incentives := summary.incentives):
        return
    first = next(iter(incentives.values()))
    if math.isnan(first.payment_change):
        yield Fact("gain", "unknown: the run with no deviants diverged")
    elif math.isfinite(first.overall_gain):
        yield from _overall_gains(summary, first.overall_payment_change)
    else:
        yield from _late_gains(summary, first.payment_change)


def _late_gains(summary: RunSummary, payment_change: float) -> Iterator[Fact]:
    when = " in the last period" if summary.over_stretches else ""
    yield Fact("gain", f"{_each(summary, 'gain')} an iteration{when}, against following the rule")
    if summary.benchmark == "equilibrium":  # from which the paper's figure measures them
        excess = _each(summary, "excess_payoff")
        yield Fact("", f"or {excess}, against the payoffs at the equilibrium")
    yield from _together(summary, "gain")
    yield Fact("consumers", f"pay {_paid(payment_change)}{when}")


def _overall_gains(summary: RunSummary, payment_change: float) -> Iterator[Fact]:
    when = "an iteration over all the periods"
    yield Fact("gain", f"{_each(summary, 'overall_gain')} {when}, against following the rule")
    yield from _together(summary, "overall_gain")
    yield Fact("consumers", f"pay {_paid(payment_change)} {when}")
    yield Fact("at the end", f"the gain in the last period is {_each(summary, 'gain')}")


def _each(summary: RunSummary, figure: str) -> str:
    incentives = summary.incentives.items()
    return listed(f"{name} {signed(getattr(each, figure))}" for name, each in incentives)


def _together(summary: RunSummary, figure: str) -> Iterator[Fact]:
    for coalition in summary.coalitions:
        if len(coalition.members) > 1:
            gain = signed(getattr(coalition, figure))
            yield Fact("together", f"{gain} for {listed(coalition.members, 4)}")


def _paid(change: float) -> str:
    return more_or_less(change, 3) if change else "the same"


def _deviants(incentives: dict[str, Incentive], most: int, market_moves: bool) -> Listing:
    names, caption = excerpt(
        incentives,
        lambda name: abs(known(incentives[name].gain)),
        most,
        "deviants, those who gained or lost most",
    )
    if market_moves:
        caption = "; ".join(filter(None, [caption, "in the last period"]))
    has_u_max = next(iter(incentives.values())).undecided_because != NOT_COVERED
    rows = []
    for name in names:
        each = incentives[name]
        payoffs = each.mean_payoff, each.conforming_payoff, each.least_payoff, each.greatest_payoff
        bracket = span(each.u_max_lower, each.u_max_upper, 3)
        if not math.isfinite(each.u_max_upper):
            bracket = "no limit"
        row = [name, signed(each.gain, 4), *(number(payoff, 4) for payoff in payoffs)]
        rows.append([*row, bracket] if has_u_max else row)
    headings = ["deviant", "gain", "mean payoff", "by the rule", "least payoff", "greatest payoff"]
    return Listing([*headings, "u_max lies in"] if has_u_max else headings, rows, 1, caption)


def _test(incentives: dict[str, Incentive]) -> Iterator[Fact]:
    if next(iter(incentives.values())).undecided_because == NOT_COVERED:
        yield Fact("paper", f"no verdict: {NOT_COVERED}")
        return
    yield Fact("paper", paper_answer(incentives))
    first = next(iter(incentives.values()))
    bare = first.buses_without_follower
    followers = f"no follower at {named('bus', bare)}" if bare else "each bus has a follower"
    source = RADIUS_SOURCES[first.radius_source]
    yield Fact("u_max", f"near means within {number(first.radius, 3)}, {source}; {followers}")


def paper_answer(incentives: dict[str, Incentive]) -> str:
    """The paper's question, which is the weak one: a deviant can gain and still get a no."""
    groups = defaultdict(list)
    for name, each in incentives.items():
        because = f", as {each.undecided_because}" if each.undecided_because else ""
        undecided = "it is undecided whether {who} would deviate" + because
        groups[FINDINGS.get(each.verdict, undecided)].append(name)
    answers = "; and ".join(text.format(who=listed(names, 4)) for text, names in groups.items())
    return f"by the paper's test, {answers}" + f". {U_MAX}" * answers.endswith("u_max")


def _more(incentives: dict[str, Incentive]) -> Iterator[Fact]:
    needs = {each.strategy: each.needs for each in incentives.values() if each.needs}
    for kind, reads in needs.items():
        what = listed(NEEDS.get(need, need) for need in reads)
        yield Fact("needs", f"{kind} reads {what}, beyond the paper's model")
    regrets = [
        f"{number(each.regret.average, 3)} for {name} (at {number(each.regret.best_bid, 4)})"
        for name, each in incentives.items()
        if each.regret
    ]
    if regrets:
        yield Fact("regret", f"in an iteration, the best fixed bid would add {listed(regrets, 4)}")
