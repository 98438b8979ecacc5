"""What came of learning, in words."""

import math
from collections.abc import Iterator

from bidadj.report.text.parts import Fact, number, span
from bidadj.summary.learning import LearningSummary, UndercutSummary
from bidadj.words import counted, listed

SHOWN = 4  # iterations of a cycle, and units in each
FROM_AN_EARLIER_RELEASE = "an earlier release wrote this result. Run its scenario.yaml again"


def learning_facts(learning: LearningSummary) -> Iterator[Fact]:
    yield Fact("verdict", learning_verdict(learning))
    yield Fact("price", late_price(learning, 4))
    yield Fact("profit", _profit(learning))
    if not (cycle := learning.cycle):
        return
    rounds = [
        listed((number(each, 4) for each in offers.values()), SHOWN)
        for offers in cycle.offers[:SHOWN]
    ]
    if cycle.length == 1:
        text = f"rest at {rounds[0]}"
    else:
        more = "; …" if cycle.length > SHOWN else ""
        text = f"cycle every {counted(cycle.length, 'iteration')}: {'; then '.join(rounds)}{more}"
    changed = f"They last changed {counted(learning.steady_for, 'iteration')} ago"
    if not learning.steady_for:
        changed = "They were still changing at the end"
    yield Fact("cycle", f"the favourite offers {text}. {changed}")
    if learning.undercut:
        yield Fact("undercut", _response(learning.undercut))


def learning_verdict(learning: LearningSummary) -> str:
    if not learning.verdict:
        return f"collusion was not tested: {learning.untested_because or FROM_AN_EARLIER_RELEASE}"
    if learning.verdict == "competitive":
        return "no collusion: the learners earn about the competitive profit, or less"
    if learning.verdict == "market_power":
        return (
            "no collusion: profits are above the competitive ones, but one-shot market power "
            "on this grid explains them"
        )
    tempting = learning.tempting or 0
    deterred = round(learning.deterred * tempting) if tempting else 0
    count = f"{deterred} of {counted(tempting, 'tempting deviation')}"
    if learning.colludes:
        held = "punishment holds profits above any one-shot equilibrium found"
        return f"collusion: {held}, and deters {count}"
    why = f"it deters {count}" if tempting else "their favourite offers tempt no one"
    if learning.deterred > 1 / 2:
        why = "their favourite offers earn no more than that"
    return (
        "no collusion: profits are above any one-shot equilibrium found, but punishment does not "
        f"hold them there: {why}"
    )


def late_price(learning: LearningSummary, digits: int) -> str:
    price, competitive = (
        number(each, digits) for each in (learning.mean_price, learning.competitive_price)
    )
    text = f"{price} late in the run, against {competitive} if competitive"
    if learning.nash_price:
        low, high = learning.nash_price
        text += f", and {span(low, high, digits)} in one-shot equilibrium"
    return text


def _profit(learning: LearningSummary) -> str:
    if math.isnan(learning.best_joint_profit):
        joint, competitive = map(number, (learning.joint_profit, learning.competitive_profit))
        return f"{joint} for the learners together, against {competitive} if competitive"
    if math.isnan(learning.profit_gain):
        return "no offers on the grid earn the learners more than competition"
    best = "on the grid" if learning.best_is_exact else "that a search of the grid found"
    gain = number(learning.profit_gain, 3)
    text = f"gain {gain}, where 0 is competitive and 1 is the best joint profit {best}"
    if math.isfinite(learning.collusion_index):
        index = number(round(learning.collusion_index, 3), 3)
        text += f". Collusion index {index}, where 0 is the best one-shot equilibrium"
    return text


def _response(undercut: UndercutSummary) -> str:
    text = f"for example, when {listed(undercut.by, 3)} must undercut once, the others "
    if undercut.response == "ignore":
        text += "do not punish it"
    elif undercut.returned_after is None:
        text += "punish it, and play does not return"
    else:
        text += f"punish it, and play returns after {counted(undercut.returned_after, 'iteration')}"
    outcome = "loses" if undercut.gain < 0 else "gains"
    return f"{text}. In all it {outcome} {number(abs(undercut.gain), 3)}"
