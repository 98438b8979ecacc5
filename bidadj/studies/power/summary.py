"""The summary of a study of market power, from the rows of its periods."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from bidadj.auction.settlements.registry import settlement_of
from bidadj.responses.firm import PROVEN
from bidadj.scenario.designs import design_in_words
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.studies.findings import Findings
from bidadj.studies.power.linked import (
    has_linked_rivals,
    power_in_all,
    with_linked_totals,
)
from bidadj.studies.power.question import Question
from bidadj.studies.power.record import (
    Examined,
    FirmPower,
    FirmTotals,
    Move,
    PowerSummary,
    Structure,
    costing_most,
)
from bidadj.summary.heading import InPeriod
from bidadj.summary.welfare import FRINGE_AT_COST
from bidadj.words import counted

BASIS = "with the best offers of the firm that costs consumers most"


def summarise(kind: str, question: Question, findings: Findings) -> PowerSummary:
    if findings.scenario.timeline.linking:
        return _of_linked_periods(kind, question, findings)
    return _of_separate_periods(kind, question, findings)


def _of_separate_periods(kind: str, question: Question, findings: Findings) -> PowerSummary:
    rows = list(findings.rows)
    first, found = rows[0].structure, rows[0].firms
    heading = findings.heading(kind, question.notes)
    if len(found) < len(question.wanted):
        note = f"interrupted after {len(found):,} of {counted(len(question.wanted), 'firm')}"
        notes = [*findings.scenario.notes, *question.notes, note]
        rows, heading = [], heading | {"left_out": [note], "notes": notes}
    structures = _structures(rows)
    stretches = structures if findings.planned > 1 else []
    written = findings.first.stretch.market
    examined = question.monitor(findings.first.stretch).market
    basis = BASIS + " in each period" * (findings.planned > 1)
    cautions = _cautions(
        [each.moves for each in structures], question, settlement_of(examined).pays_as_bid
    )
    return PowerSummary(
        **heading,
        **_about_the_scenario(question, findings),
        welfare=findings.welfare(basis=basis, rounding=PROVEN, cautions=cautions),
        design=design_in_words(examined),
        offers=examined.rules.offers,
        is_paid_otherwise=settlement_of(written) is not settlement_of(examined),
        hhi=first.hhi,
        load=first.load,
        consumer_payment=first.consumer_payment,
        firms=_ranked(question, found, stretches, findings.scenario.timeline),
        stretches=stretches,
        curves={},
        totals=_totals(stretches) if stretches else {},
    )


def _of_linked_periods(kind: str, question: Question, findings: Findings) -> PowerSummary:
    answered = [each for each in findings.rows if each.structure]
    stretches = _structures(answered)
    timeline, totals = findings.scenario.timeline, _totals(stretches)
    for firm, each in totals.items():
        carries_on = question.periods > 1 and has_linked_rivals(timeline, question.firms[firm])
        totals[firm] = with_linked_totals(each, firm, answered, is_estimate=carries_on)
    found = {firm: power_in_all(firm, each, stretches) for firm, each in totals.items()}
    market, cautions = findings.first.stretch.market, _cautions([totals], question, False)
    return PowerSummary(
        **findings.heading(kind, question.notes),
        **_about_the_scenario(question, findings),
        welfare=findings.welfare(basis=BASIS, rounding=PROVEN, cautions=cautions),
        is_paid_otherwise=settlement_of(market).pays_as_bid,
        hhi=stretches[0].hhi,
        load=stretches[0].load,
        consumer_payment=sum(each.hours * each.consumer_payment for each in stretches),
        firms=_ranked(question, found, stretches, timeline),
        stretches=stretches,
        curves={},
        totals=totals,
        windows=question.periods,
        stores=list(market.units.store_names),
    )


def _cautions(
    periods: Sequence[Mapping[str, Move | FirmTotals]], question: Question, is_as_bid: bool
) -> list[str]:
    """`periods` has the firms' moves in each period; or if those are linked, only their totals."""
    cautions = [FRINGE_AT_COST] * is_as_bid
    dearest = [[moves[firm] for firm in costing_most(moves)] for moves in periods]
    if not all(move.exact for moves in periods for move in moves.values()):
        cautions.append(
            "some firm's best offers are not proven, so a change may be larger, or smaller, or of "
            "the other sign"
        )
    if any(move.at_cap for moves in dearest for move in moves):
        whose = "" if question.is_cap_given else ", which follows each scenario's own prices,"
        cautions.append(f"the cap{whose} sets what that firm does")
    if any(len(moves) > 1 and moves[0].payment_change > 0 for moves in dearest):
        cautions.append(
            "where several firms cost consumers as much, the one that gains most is taken, so the "
            "changes in profits and welfare are one of several answers"
        )
    return cautions


def _about_the_scenario(question: Question, findings: Findings) -> dict[str, Any]:
    """Return the fields that do not depend on what the firms do. A false flag is left out."""
    scenario = findings.scenario
    flags = {
        "has_default_settlement": scenario.has_default_settlement,
        "may_shed_load": scenario.spec.market.lost_load,
        "has_an_order_book": scenario.order_book,
    }
    return {
        "cap": question.cap,
        "unanswered": [InPeriod(**_stamp_of(each)) for each in findings.unanswered],
        **{name: True for name, is_set in flags.items() if is_set},
    }


def _structures(rows: Iterable[Examined]) -> list[Structure]:
    """Return those of the periods that have an answer, each with its time."""
    return [replace(each.structure, **_stamp_of(each)) for each in rows if each.structure]


def _stamp_of(row: InPeriod) -> dict[str, Any]:
    return {field.name: getattr(row, field.name) for field in fields(InPeriod)}


def _ranked(
    question: Question, found: dict[str, FirmPower], stretches: list[Structure], timeline: Timeline
) -> dict[str, FirmPower]:
    """Rank the firms by their first gains. Those that gain the same keep the scenario's order."""
    done = sorted((firm for firm in question.firms if firm in found), key=lambda f: -found[f].gain)
    lengths = [it.hours if timeline.periods else it.end + 1 - it.start for it in stretches]
    ranked = {firm: found[firm] for firm in done}
    for firm in done if stretches else ():
        share = np.average([firm in each.pivotal for each in stretches], weights=lengths)
        ranked[firm] = replace(found[firm], pivotal_share=float(share))
    return ranked


def _totals(stretches: Sequence[Structure]) -> dict[str, FirmTotals]:
    """Add up each firm's periods, and list the greatest gain first."""
    totals = {}
    for firm in stretches[0].moves:
        moves = [each.moves[firm] for each in stretches]
        worst = max(stretches, key=lambda each: each.moves[firm].gain)
        totals[firm] = FirmTotals(
            gain=sum(each.hours * each.moves[firm].gain for each in stretches),
            payment_change=sum(each.hours * each.moves[firm].payment_change for each in stretches),
            worst_at=worst.time or f"iteration {worst.start:,}",
            worst_gain=worst.moves[firm].gain,
            worst_payment_change=worst.moves[firm].payment_change,
            exact=all(each.exact for each in moves),
            at_cap=sum(each.at_cap for each in moves),
        )
    return dict(sorted(totals.items(), key=lambda each: -each[1].gain))
