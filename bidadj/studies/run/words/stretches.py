"""The stretches of a run, in words."""

import math
from collections.abc import Iterator, Sequence

from bidadj.report.text.design import mitigation_facts
from bidadj.report.text.parts import Fact, Listing, number, period_name, verdict_in_words
from bidadj.summary.run import Overall, StretchSummary
from bidadj.words import listed, shortened


def overall_facts(overall: Overall) -> Iterator[Fact]:
    verdicts = [
        f"{count:,} {verdict_in_words(name)}" for name, count in overall.verdicts.items() if count
    ]
    yield Fact("stretches", f"{overall.stretches:,} in all: {listed(verdicts)}")
    if math.isfinite(overall.mean_price):
        price, competitive = number(overall.mean_price, 4), number(overall.competitive_price, 4)
        yield Fact(
            "overall",
            f"consumers pay {price} a unit ({competitive} at competitive nodal prices), "
            f"and most at {shortened(overall.peak_at)}: {number(overall.peak_price, 4)}",
        )
    yield from mitigation_facts(overall.mitigated, "of all the stretches' last halves")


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
    caption = f"the last {most} of {len(stretches):,} stretches" if len(stretches) > most else ""
    when = "time" if stretches[-1].time else "iterations"
    headings = [when, "verdict", "optimal cost", "relative gap", "under 1e-2 after"]
    return Listing(headings, rows, 2, caption)
