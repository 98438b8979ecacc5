"""What came of learning, in words."""

import math
from collections.abc import Iterator

from bidadj.report.text.parts import Fact, number
from bidadj.summary.learning import LearningSummary, Undercut
from bidadj.words import counted, listed

SHOWN = 4  # iterations of a cycle, and units in each


def learning_facts(learning: LearningSummary) -> Iterator[Fact]:
    price = number(learning.mean_price, 4)
    yield Fact(
        "price",
        f"{price} late in the run, against {number(learning.competitive_price, 4)} if competitive",
    )
    if math.isnan(learning.profit_gain):
        yield Fact("profit", "no offers on the grid earn the learners more than competition")
    else:
        best = (
            "the best joint profit on the grid"
            if learning.best_is_exact
            else "the best joint profit that a search of the grid found"
        )
        yield Fact(
            "profit",
            f"gain {number(learning.profit_gain, 3)}, where 0 is competitive and 1 is {best}",
        )
    if not (cycle := learning.cycle):
        yield Fact("cycle", "the favourite offers lead to none within reach")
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
    steady = counted(learning.steady_for, "iteration")
    yield Fact("cycle", f"the favourite offers {text}. They last changed {steady} ago")
    yield Fact("undercut", _response(learning.undercut))


def _response(undercut: Undercut | None) -> str:
    if undercut is None:
        return "not tested: no learner has both a rival learner and a keener offer"
    text = f"when {listed(undercut.by, 3)} must undercut once, the others "
    if undercut.response == "ignore":
        return text + "do not punish it: no sign of collusion"
    if undercut.returned_after is None:
        return text + "punish it, and play never returns: not the usual sign of collusion"
    text += f"punish it, and play returns after {counted(undercut.returned_after, 'iteration')}. "
    if undercut.deters:
        return text + f"It loses {number(-undercut.gain, 3)}: the usual sign of collusion"
    return text + f"It still gains {number(undercut.gain, 3)}, so that is too mild to deter it"
