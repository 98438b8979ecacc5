"""In words: where a run's bids went. This is the line that people quote.

*Competitive* bids are those of price-takers at nodal prices. They are called the *equilibrium* only
where the paper proves that they are one.
"""

import math
from collections.abc import Iterator

from bidadj.report.text.parts import Fact, number, percent, upper_bound
from bidadj.studies.run.words.ending import check_fact, ending_fact
from bidadj.summary.run import RunSummary
from bidadj.words import counted, listed

STOPS = {
    "bid_change": "the bids changed by less than stop.bid_change",
    "relative_gap": "the relative gap fell to stop.relative_gap",
    "greedy_steady": "no favourite offer had changed for stop.greedy_steady",
    "diverged": "the bids diverged",
    "interrupted": "interrupted, so it is cut short; the tables are readable",
}
VERDICTS = {
    "converged": "the bids converged to {target} in {played}{within}",
    "converging": "the bids are still converging to {target} after {played}{off}; play more",
    "in_a_band": "the bids settled in a band near {target} in {played}{off}",
    "at_rest": "the bids stand still after {played}, away from {target}{off}",
    "oscillating": "the bids did not converge to {target} in {played}{off}",
    "diverged": "the bids diverged from {target} in {played}",
    "too_short": "the run is too short to judge, at {played}",
    "started_at_equilibrium": "the bids started at {target}, and stayed there",
}
AT_A_NASH_EQUILIBRIUM = "the bids stand still at a Nash equilibrium, away from {target}{off}"
WITH_DEVIANTS = "with {deviants} off the rule, the bids stay away from {target} after {played}{off}"
TARGETS = {"equilibrium": "the equilibrium", "competitive": "the competitive ones"}
LEAST_STAY = 16  # iterations under a level; a shorter stay may be luck
EXACT = 1e-6  # of a price: a smaller error is not worth a mention


def verdict_facts(summary: RunSummary) -> Iterator[Fact]:
    verdict, played = summary.convergence.verdict, counted(summary.iterations, "iteration")
    lately = played
    if summary.last_start > 1:
        since = summary.iterations + 1 - summary.last_start
        lately = f"the last period's {counted(since, 'iteration')}"
    if summary.seeks_nash:
        yield ending_fact(summary, lately)
    elif verdict:
        yield Fact("verdict", _verdict(summary, lately), verdict == "diverged")
    if summary.ending:
        yield check_fact(summary.ending)
    yield from stop_facts(summary)
    if summary.stop_reason not in STOPS and not verdict:
        yield Fact("stopped", f"played all {played}")


def _verdict(summary: RunSummary, played: str) -> str:
    convergence, error = summary.convergence, summary.convergence.bid_error
    text, within, off = VERDICTS[str(convergence.verdict)], "", ""
    if math.isfinite(error) and error > EXACT:
        most = percent(error, upper_bound)
        within, off = f", within {most}", f": up to {most} off"
    if summary.ending and summary.ending.nash:
        text = AT_A_NASH_EQUILIBRIUM
    elif convergence.verdict == "oscillating" and summary.incentives:
        text = WITH_DEVIANTS
    elif convergence.verdict == "started_at_equilibrium" and not summary.incentives:
        text += "; to start elsewhere, set initial_bids: random"
    is_mitigated = summary.accounts and any(summary.accounts.mitigated.values())
    if is_mitigated and convergence.verdict == "started_at_equilibrium":  # which the gap decides
        text = f"once mitigated, {text}"
    deviants = listed(summary.incentives, 4)
    return text.format(
        target=TARGETS[summary.benchmark], played=played, within=within, off=off, deviants=deviants
    )


def stop_facts(summary: RunSummary) -> Iterator[Fact]:
    if (reason := summary.stop_reason) in STOPS:
        text = f"after {counted(summary.iterations, 'iteration')}: {STOPS[reason]}"
        yield Fact("stopped", text, reason in ("diverged", "interrupted"))


def gap_facts(summary: RunSummary) -> Iterator[Fact]:
    convergence = summary.convergence
    if convergence.verdict == "started_at_equilibrium" or summary.seeks_nash or summary.ending:
        return
    if math.isnan(summary.final.relative_gap):
        return
    gap = f"{number(summary.final.relative_gap, 3)} of the optimal cost"
    latest = summary.iterations - (0 if summary.stop_reason == "relative_gap" else LEAST_STAY)
    stayed = {level: at for level, at in convergence.gap_under.items() if at and at <= latest}
    if reached := [f"{level} from {at:,}" for level, at in stayed.items()]:
        gap += f"; under {listed(reached).replace('from', 'from iteration', 1)}"
    yield Fact("gap", gap)


def nash_facts(summary: RunSummary) -> Iterator[Fact]:
    """Followers of the rule take prices as given, so their resting point proves nothing."""
    if summary.has_converged and summary.benchmark == "competitive" and not summary.ending:
        yield Fact(
            "Nash",
            "not checked: competitive bids need not be Nash"
            + ("" if summary.window else "; see check-equilibrium"),
        )
