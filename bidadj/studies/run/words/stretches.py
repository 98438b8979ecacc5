"""The periods of a run, in words."""

import math
from collections.abc import Iterator, Sequence

from bidadj.analysis.verdicts.convergence import SHORTEST
from bidadj.report.text.design import mitigation_facts
from bidadj.report.text.parts import Fact, Listing, number, period_name, verdict_in_words
from bidadj.summary.run import Overall, StretchSummary
from bidadj.words import listed, shortened


def overall_facts(overall: Overall) -> Iterator[Fact]:
    verdicts = [
        f"{count:,} {verdict_in_words(name)}" for name, count in overall.verdicts.items() if count
    ]
    text = f"{overall.stretches:,} in all: {listed(verdicts)}"
    if overall.verdicts.get("too_short"):
        text += f". A verdict needs {SHORTEST} iterations a period, which a file's hold sets"
    yield Fact("periods", text)
    if math.isfinite(overall.mean_price):
        price, competitive = number(overall.mean_price, 4), number(overall.competitive_price, 4)
        yield Fact(
            "overall",
            f"the mean price is {price}, against a competitive {competitive}. It peaks at "
            f"{number(overall.peak_price, 4)}, at {shortened(overall.peak_at)}",
        )
    yield from mitigation_facts(overall.mitigated, "of all the periods' last halves")


def stretches_listing(stretches: Sequence[StretchSummary], most: int) -> Listing:
    rows = []
    for each in stretches[-most:]:
        near_from = each.gap_under.get("1e-2")
        rows.append(
            [
                period_name(each),
                verdict_in_words(each.verdict or "-"),
                number(each.optimum.cost, 6),
                number(each.relative_gap, 3),
                number(near_from and near_from - each.start),
            ]
        )
    caption = f"the last {most} of {len(stretches):,} periods" if len(stretches) > most else ""
    when = "period" if stretches[-1].time else "iterations"
    headings = [when, "verdict", "optimal cost", "relative gap", "iterations to a gap of 1%"]
    return Listing(headings, rows, 2, caption)
