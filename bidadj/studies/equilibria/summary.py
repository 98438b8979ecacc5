"""The summary of a search for equilibria, from the rows of its periods."""

from collections.abc import Iterable, Iterator
from typing import Any

from bidadj.auction.settlements.registry import at_nodal_prices, settlement_of
from bidadj.equilibria.conjecture import COURNOT, Belief
from bidadj.model.formats import Quantity
from bidadj.report.text.parts import number
from bidadj.scenario.designs import design_in_words
from bidadj.studies.equilibria.overall import in_brief, overall_of
from bidadj.studies.equilibria.question import EquilibriumQuestion
from bidadj.studies.equilibria.record import ESTIMATE, Answered, EquilibriaSummary, Found
from bidadj.studies.findings import Findings
from bidadj.summary.run import NetworkSummary
from bidadj.summary.welfare import FRINGE_AT_COST

PURE_ROUNDING = 1e-5  # of the money: how near to a pure equilibrium the search comes
# Of the payment: how far off it may be, by the kind of answer.
MARGINS = {"mixed": 0.02, ESTIMATE: 0.25}
CAUTIONS = {
    "mixed": "a mixed equilibrium is known to about a percent",
    ESTIMATE: "an estimate is no equilibrium and no bound, so a change may have the other sign",
    "conjectural": "the firms act on a conjecture, which need not give a Nash equilibrium",
}


def summarise(kind: str, question: EquilibriumQuestion, findings: Findings) -> EquilibriaSummary:
    first: Answered = findings.rows[0]
    assert first.found is not None, "a failure in the first period refuses the whole study"
    written = market = findings.first.stretch.market
    conjecture = None
    if question.asked.conjecture is not None:
        market, conjecture = (
            at_nodal_prices(written),
            _in_words(question.beliefs_of(first.found.firms)),
        )
    briefs, notes, cautions, kinds = [], dict[str, None](), dict[str, None](), set[str]()
    for row in findings.rows:
        briefs.append(in_brief(row))
        notes |= dict.fromkeys(row.notes)
        if row.found:
            kinds |= {row.found.kind_of(each) for each in row.found.compared}
            cautions |= dict.fromkeys(_cautions(row.found, settlement_of(market).pays_as_bid))
    overall = overall_of(findings.rows, briefs)
    welfare = None
    if overall:
        payments = [overall.least_consumer_payment, overall.most_consumer_payment]
        welfare = findings.welfare(
            basis=_basis(findings, kinds),
            rounding=PURE_ROUNDING,
            payment_range=[] if conjecture else payments,
            is_estimate=ESTIMATE in kinds,
            margin=max(MARGINS.get(each, 0.0) for each in kinds),
            cautions=[text for each, text in CAUTIONS.items() if each in kinds] + [*cautions],
        )
    heading: dict[str, Any] = findings.heading(kind, [*notes, *_note_on_periods(findings)])
    return EquilibriaSummary(
        **heading,
        **vars(first.found),
        welfare=welfare,
        settlement=market.rules.settlement,
        offers=Quantity.name if conjecture else market.rules.offers,
        cap=market.rules.price_cap,
        design=design_in_words(market),
        conjecture=conjecture,
        is_paid_otherwise=bool(conjecture) and settlement_of(written).pays_as_bid,
        has_default_settlement=findings.scenario.has_default_settlement or None,
        time=first.time,
        stretches=briefs if findings.planned > 1 else [],
        overall=overall if findings.planned > 1 else None,
        network=NetworkSummary.of(market),
        **_of_linked_periods(question, findings),
    )


def _of_linked_periods(question: EquilibriumQuestion, findings: Findings) -> dict[str, Any]:
    if not findings.scenario.timeline.linking:
        return {}
    return {
        "windows": question.periods,
        "stores": list(findings.first.stretch.market.units.store_names),
        "audits": [row.audit for row in findings.rows if row.audit],
    }


def _in_words(beliefs: dict[str, Belief]) -> str:
    belief, *others = set(beliefs.values())
    if others:
        return "each with its own conjecture"
    if belief.slope:
        return f"with a conjectured slope of {number(belief.slope)}"
    return f"with a conjecture of {number(belief.theta)}" + " (Cournot)" * (belief == COURNOT)


def _basis(findings: Findings, kinds: Iterable[str]) -> str:
    basis = "in the cheapest equilibrium found"
    if ESTIMATE in kinds:
        basis += ", or else in the closest play"
    elif "conjectural" in kinds:
        basis = "in the equilibrium of the conjecture"
    return basis + ", in the first period" * (findings.planned < len(findings.scenario.timeline))


def _cautions(found: Found, is_as_bid: bool) -> Iterator[str]:
    plays = found.compared
    if any(each.at_cap for each in plays):
        yield "the cap sets an equilibrium" if found.equilibria else "the cap sets an estimate"
    if any(not each.exact and found.kind_of(each) in ("pure", "mixed") for each in plays):
        yield "only a search vouches for an equilibrium"
    if any(each.under_cost for each in plays):
        yield "an equilibrium needs a unit to offer output under its cost"
    if found.equilibria and found.stop_reason != "done":
        yield "a search was stopped early, and may have missed some"
    if is_as_bid and found.truthful:
        yield FRINGE_AT_COST


def _note_on_periods(findings: Findings) -> list[str]:
    timeline = findings.scenario.timeline
    if findings.planned > 1 or (len(timeline) == 1 and not timeline.ends_early):
        return []
    when = f", at {time}" if (time := timeline.time(0)) else ""
    return [f"this is the game of the first period{when}; --periods all solves every one"]
