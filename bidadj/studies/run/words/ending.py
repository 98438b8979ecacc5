"""In words: how a run ended where the equilibrium is not known beforehand."""

import math

from bidadj.report.text.parts import Fact, Listing, excerpt, number, percent, upper_bound
from bidadj.summary.run import NEAR, Accounts, Ending, RunSummary
from bidadj.words import counted, listed

OUTCOMES = {
    "nash": "the offers came to rest at a Nash equilibrium in {played}",
    "nash_but_for_ticks": "the offers came to rest in {played}, at a Nash equilibrium but for "
    "what the strategies' ticks give away",
    "resting_point": "the offers came to rest in {played}, but not at a Nash equilibrium",
    "unproven": "the offers came to rest in {played}, perhaps at a Nash equilibrium",
    "cycle": "the offers did not come to rest in {played}: they cycle every {period}",
}
UNCHECKED = {  # by the verdict, where no outcome says more
    "converged": "the offers came to rest in {played}; they were not checked for equilibrium",
    "converging": "the offers are still moving after {played}, but ever less; play more",
    "drifting": "the offers did not come to rest in {played}: they are {drift} steadily",
    "oscillating": "the offers did not come to rest in {played}, and are not slowing down",
    "diverged": "the offers rose without limit in {played}",
    "too_short": "the run is too short to judge, at {played}",
}
NOTICEABLE = 1e-4  # of an offer's size


def ending_fact(summary: RunSummary, played: str) -> Fact:
    ending, verdict = summary.ending, str(summary.convergence.verdict)
    if verdict == "started_at_equilibrium":
        text = "the offers started at a Nash equilibrium, and stayed there"
    elif ending and ending.outcome in OUTCOMES:
        period = counted(ending.period or 0, "iteration")
        text = OUTCOMES[ending.outcome].format(played=played, period=period)
        if ending.outcome == "cycle" and ending.spread < NEAR:
            text += f", though by only {percent(ending.spread)}"
        elif verdict == "converged" and ending.spread > NOTICEABLE:
            text += f"; they still move by {percent(ending.spread)}"
    else:
        text = UNCHECKED[verdict].format(played=played, drift=(ending and ending.drift) or "moving")
    if ending and ending.truthful and ending.outcome not in ("cycle", "moving"):
        text += f", with {listed(ending.truthful, 4)} held to true costs"
    if 0 < (error := summary.convergence.bid_error) <= NEAR and verdict != "too_short":
        text += f". The bids are within {percent(error, upper_bound)} of the competitive ones"
    return Fact("verdict", text, verdict == "diverged")


def check_fact(ending: Ending) -> Fact:
    return Fact("check", _check(ending))


def _check(ending: Ending) -> str:
    firm = "strategic firm" if ending.truthful else "firm"
    if ending.nash:
        return f"no {firm} gains by changing its last offers, so they are a Nash equilibrium"
    if ending.nash is None:
        return f"a search found no gain for any {firm}, but that is no proof"
    gains = {name: ending.gains[name] for name in ending.would_deviate}
    if pivotal := [name for name, gain in gains.items() if not math.isfinite(gain)]:
        return f"{listed(pivotal, 4)} could gain without limit, so no equilibrium exists"
    ranked = sorted(gains, key=lambda name: -gains[name])
    each = listed((f"{name} {number(gains[name], 3)}" for name in ranked), 4)
    gain = "gain" if ending.exact else "gain at least"
    return f"a best response to the last offers would {gain}: {each}"


def markup_fact(accounts: Accounts) -> Fact:
    text = f"Lerner index {number(accounts.lerner_index, 3)}"
    if math.isfinite(accounts.markup):
        way = "below" if accounts.markup < 0 else "above"
        text = f"{number(abs(100 * accounts.markup), 3)}% {way} the competitive price; {text}"
    return Fact("markup", text)


def offers_listing(summary: RunSummary, accounts: Accounts, most: int) -> Listing:
    final, dispatch = summary.final, summary.optimum.dispatch
    names, caption = excerpt(
        dispatch,
        lambda name: abs(accounts.allocation[name] - dispatch[name]),
        most,
        "generators, those furthest from the optimal dispatch",
    )
    offers = {"bid": final.bids, "slope": final.slopes, "capacity": final.capacities}
    columns = {
        **{f"final {number}": offers[number] for number in summary.offer_format.numbers},
        "mean allocation": accounts.allocation,
        "optimal dispatch": dispatch,
        "profit": accounts.profit,
    }
    columns = {heading: values for heading, values in columns.items() if values}
    rows = [
        [name, summary.network.generators[name], *(number(each[name]) for each in columns.values())]
        for name in names
    ]
    return Listing(["generator", "bus", *columns], rows, 2, caption)
