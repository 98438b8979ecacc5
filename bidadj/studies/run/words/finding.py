"""A run in a sentence or two, with which its page opens."""

import math

from bidadj.report.text.parts import number, signed, upper_bound
from bidadj.studies.run.words.cost import cost_facts
from bidadj.studies.run.words.incentive import paper_answer
from bidadj.studies.run.words.learning import late_price, learning_verdict
from bidadj.studies.run.words.verdict import verdict_facts
from bidadj.summary.learning import LearningSummary
from bidadj.summary.run import NOT_COVERED, RunSummary
from bidadj.words import capitalised, counted, listed


def finding_of_a_run(summary: RunSummary) -> list[str]:
    if summary.stop_reason == "interrupted":
        return [f"The run was cut short after {counted(summary.iterations, 'iteration')}"]
    if summary.learning:
        return _of_learners(summary.learning)
    first = capitalised(next(verdict_facts(summary)).text)
    if overall := summary.over_stretches:
        settled = overall.verdicts["converged"] + overall.verdicts["started_at_equilibrium"]
        first = f"The offers converged in {settled:,} of {counted(overall.stretches, 'period')}"
    if summary.incentives and not summary.seeks_nash and not summary.everyone_is_strategic:
        return _of_deviants(summary, first)
    if overall and math.isfinite(overall.mean_price):
        peak = f"and most at {overall.peak_at}: {number(overall.peak_price, 3)}"
        return [first, f"Consumers pay a mean price of {number(overall.mean_price, 3)}, {peak}"]
    sentences = [first]
    arrival, radius = summary.convergence.arrived_at, summary.convergence.tail_radius
    if (
        summary.convergence.has_settled
        and arrival
        and summary.last_start == 1
        and not summary.seeks_nash
    ):
        sentences.append(
            f"Their distance stays under a tenth of its first value from iteration {arrival:,}, "
            f"and is at most {upper_bound(radius, 2)} in the last half"
        )
    if not overall:
        facts = {fact.label: fact.text for fact in cost_facts(summary)}
        if "closing" in facts and summary.has_converged:
            sentences.append(capitalised(facts["closing"]))
        elif (accounts := summary.accounts) and math.isfinite(accounts.mean_price):
            price, competitive = (
                number(each.mean_price, 3) for each in (accounts, accounts.competitive)
            )
            sentences.append(
                f"Consumers pay a mean price of {price}, against a competitive {competitive}"
            )
    return sentences


def _of_deviants(summary: RunSummary, verdict: str) -> list[str]:
    """The figure measures payoffs from the benchmark's, so the words give that difference first."""
    incentives = summary.incentives

    def each(differences: dict[str, float]) -> str:
        return listed((f"{name} {signed(value)}" for name, value in differences.items()), 4)

    excess = {name: one.excess_payoff for name, one in incentives.items()}
    when = "In the last period" if summary.over_stretches else "Late in the run"
    sentences = [
        f"{when}, the deviants' mean payoffs less the {summary.benchmark} ones are {each(excess)}"
    ]
    gains = {name: one.gain for name, one in incentives.items() if math.isfinite(one.gain)}
    if gains:
        sentences.append(f"Their gains over a run in which all follow the rule are {each(gains)}")
    overall = {name: one.overall_gain for name, one in incentives.items()}
    if all(map(math.isfinite, overall.values())):
        sentences.append(f"Over all the periods, those gains are {each(overall)}")
    if next(iter(incentives.values())).undecided_because != NOT_COVERED:
        return [capitalised(paper_answer(incentives)), *sentences, verdict]
    return [verdict, *sentences]


def _of_learners(learning: LearningSummary) -> list[str]:
    return [capitalised(learning_verdict(learning)), f"The price is {late_price(learning, 3)}"]
