"""A study of who can raise prices, how, and for how much."""

from __future__ import annotations

import math
import time
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from bidadj.errors import InputError
from bidadj.folders.schedule_table import SCHEDULE_COLUMNS, SCHEDULES
from bidadj.report.stored import Stored
from bidadj.report.text.parts import MOST_ROWS, Part
from bidadj.report.text.settings import as_text
from bidadj.responses.search import GRACE
from bidadj.scenario.checks.links import refuse_with_links
from bidadj.scenario.firms import no_such_firm
from bidadj.scenario.mergers import owners_in
from bidadj.scenario.purchases import with_own_purchases
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.unused_keys import OF_THE_GAME, TRUE_COSTS
from bidadj.studies.findings import Findings
from bidadj.studies.mergers import compared_with_before
from bidadj.studies.periods import Accounted, CutShort, Period, Solve
from bidadj.studies.power.best_offers import BEST_OFFERS, best_offers_scenario
from bidadj.studies.power.best_schedule import best_schedule_scenario, why_no_replay
from bidadj.studies.power.concentration import structure
from bidadj.studies.power.linked import (
    examine_window,
)
from bidadj.studies.power.question import Question, ask, with_true_costs_allowed
from bidadj.studies.power.record import (
    Examined,
    FirmPower,
    Merger,
    Move,
    PowerSummary,
    dearest_of,
    is_estimate,
)
from bidadj.studies.power.results import MarketPowerResults
from bidadj.studies.power.summary import summarise
from bidadj.studies.power.tables import POWER_COLUMNS, power_tables
from bidadj.studies.power.words import PAID_OTHERWISE, describe_power, finding_of_market_power
from bidadj.studies.study import Study, Tables, require_time
from bidadj.summary.key_figures import Figures, each_named

if TYPE_CHECKING:
    from bidadj.report.figures.canvas import Plot

MOST_CURVES = 6
OF_A_MOVE = {field.name for field in fields(Move)}
SUBJECTS = {
    "most_payment_change": "the most that one firm's best bids add to what consumers pay",
    "most_gain": "the most that one firm can gain",
}
AS_NODAL = "as_nodal"  # a figure: 1 if it is paid as bid, but examined at nodal prices
ROUGH = "is_estimate"  # a figure: 1 if some firm's totals are estimates


@dataclass(frozen=True)
class MarketPower(Study):
    cap: float | None
    firms: tuple[str, ...]
    seconds: float
    as_bid: bool = False

    name = "market-power"
    record = PowerSummary
    row = Examined
    leading = ("most_payment_change", "most_gain", "hhi")
    is_slow = True
    windows_stand_alone = True
    ends_as_a_run = True
    has_welfare = True
    compares_mergers = True
    unused_keys = (*OF_THE_GAME, "strategies", "engine", "equilibrium", "sweep", TRUE_COSTS)
    progress_unit = "best responses"
    counts = ("exact", "at_cap", "stretches", AS_NODAL, ROUGH)
    texts = ("most_gain_firm", "dearest_firm", "worst_at")
    worded: ClassVar[dict[str, str]] = {
        "dearest_firm": "dearest firm",
        "most_gain_firm": "gains most",
    }

    describe = staticmethod(describe_power)
    finding = staticmethod(finding_of_market_power)
    results = MarketPowerResults

    def __repr__(self) -> str:
        """It leaves out a default that release 0.3 lacked, so that its sweeps are known again."""
        options = f"cap={self.cap!r}, firms={self.firms!r}, seconds={self.seconds!r}"
        return f"MarketPower({options}{', as_bid=True' * self.as_bid})"

    def check(self, scenario: Scenario, varied: list[str]) -> None:
        require_time(self.seconds)
        for name in self.firms:
            if not scenario.firms.get(name):
                raise InputError(no_such_firm(name, scenario.firms))
        if self.as_bid:
            reason = "a firm's best schedule is found at nodal prices"
            refuse_with_links(scenario.spec, "--as-bid", reason, "Leave it out")
        if scenario.spec.contracts:
            reason = "a firm's best schedule is found for what it sells at the spot price"
            refuse_with_links(scenario.spec, "market-power with contracts", reason, "Remove them")
        if self.cap is not None and "market.price_cap" in varied:
            raise InputError("--cap would replace each varied market.price_cap. Leave it out.")

    def studied(self, scenario: Scenario) -> tuple[Scenario, int]:
        return with_true_costs_allowed(with_own_purchases(scenario)), len(scenario.timeline)

    def _question(self, findings: Findings) -> Question:
        return ask(
            findings.scenario,
            findings.first,
            self.cap,
            self.firms,
            self.seconds,
            self.as_bid,
        )

    def solver(self, findings: Findings) -> Solve:
        examine = examine_window if findings.scenario.timeline.linking else _examine
        return partial(examine, self._question(findings))

    def summarise(self, findings: Findings) -> PowerSummary:
        return summarise(self.name, self._question(findings), findings)

    def elaborated(self, findings: Findings, summary: PowerSummary) -> PowerSummary:
        """Add the leading units' curves, and how any earlier firms stood."""
        if not summary.windows:
            summary = self._with_curves(findings, summary)
        elif why := why_no_replay(findings.scenario, summary):
            summary = replace(summary, notes=[*summary.notes, f"no {BEST_OFFERS} is made: {why}"])
        return self._with_the_merger(findings, summary) if findings.scenario.before else summary

    def _with_curves(self, findings: Findings, summary: PowerSummary) -> PowerSummary:
        question, curves, notes = self._question(findings), {}, list(summary.notes)
        monitor = question.monitor(findings.first.stretch)
        leading = [(power, unit) for power in summary.firms.values() for unit in power.units]
        deadline = time.monotonic() + max(self.seconds - findings.rows[0].longest, GRACE)
        try:
            for power, unit in leading[: MOST_CURVES if monitor.takes_slopes else 0]:
                curves[unit] = monitor.curve(power, unit, deadline)
        except TimeoutError:
            notes.append("the time limit left some residual demand curves undrawn")
        return replace(summary, curves=curves, notes=notes)

    def _with_the_merger(self, findings: Findings, summary: PowerSummary) -> PowerSummary:
        scenario, before = findings.scenario, findings.scenario.before
        assert before is not None
        firms, old = scenario.units_of_firms, {*map(frozenset, before.units_of_firms.values())}
        after = [
            firm for firm in firms if firm in summary.firms and frozenset(firms[firm]) not in old
        ]
        if not (parties := owners_in(before, firms, after)):
            note = "no firm that is examined has other units than before, so nothing is compared"
            return replace(summary, notes=[*summary.notes, note])
        study = replace(self, firms=tuple(owners_in(before, firms, list(self.firms))))
        earlier, change = compared_with_before(study, findings, summary)
        if earlier is None:
            return replace(summary, change=change)
        then = {firm: each for firm, each in earlier.ranking.items() if firm in parties}
        extra = {firm: each.payment_change for firm, each in then.items()}
        most_extra = max(summary.ranking[firm].payment_change for firm in after)
        merger = Merger(
            hhi_before=earlier.hhi,
            after=after,
            gains_before={firm: each.gain for firm, each in then.items()},
            payment_changes_before=extra,
            most_paid=summary.truthful_payment + most_extra,
            most_paid_before=earlier.truthful_payment + max(extra.values(), default=0),
            exact_before=all(each.exact for each in then.values()),
            at_cap_before=any(each.at_cap for each in then.values()),
        )
        return replace(summary, merger=merger, change=change)

    def tables(self, findings: Findings, summary: PowerSummary) -> Tables:
        return {name: [table] for name, table in power_tables(summary).items()}

    def files(self, findings: Findings, summary: PowerSummary) -> dict[str, bytes]:
        """Give the best offers of the first of the summary's `firms`, if any is done."""
        scenario = findings.scenario
        if not summary.firms or (summary.windows and why_no_replay(scenario, summary)):
            return {}
        firm, power = next(iter(summary.firms.items()))
        if summary.windows:
            return {BEST_OFFERS: best_schedule_scenario(scenario, summary, firm)}
        monitor = self._question(findings).monitor(findings.first.stretch)
        return {BEST_OFFERS: best_offers_scenario(scenario, monitor, firm, power)}

    def file_names(self, scenario: Scenario) -> list[str]:
        names = [*POWER_COLUMNS, *[SCHEDULES] * scenario.spec.is_linked]
        return [BEST_OFFERS, *(f"{name}.{scenario.spec.output.format}" for name in names)]

    def on_screen(self, findings: Findings, summary: PowerSummary) -> list[Part]:
        return describe_power(summary, MOST_ROWS + 2)

    @classmethod
    def figures(cls, summary: PowerSummary) -> Figures:
        """If the market moves, gains and payments are totals over its periods."""
        ranking, figures = summary.ranking, Figures()
        for firm, most in list(ranking.items())[:1]:
            figures |= {"most_gain": most.gain, "most_gain_firm": firm if most.gain else None}
            dearest = summary.dearest
            change = ranking[dearest].payment_change
            figures["most_payment_change"] = change
            figures["dearest_firm"] = dearest if change > 0 else None
            figures["at_cap"] = int(bool(most.at_cap or ranking[dearest].at_cap))
            if summary.totals:
                figures["worst_at"] = summary.totals[firm].worst_at if most.gain else None
                figures["stretches"] = len(summary.stretches)
        figures |= {
            "hhi": summary.hhi,
            "cap": summary.cap,
            AS_NODAL: int(summary.is_paid_otherwise),
        }
        if any(map(is_estimate, ranking.values())):
            figures[ROUGH] = 1
        figures["exact"] = int(all(each.exact for each in ranking.values()))
        for key in ("gain", "payment_change"):
            by_firm = {firm: getattr(each, key) for firm, each in ranking.items()}
            figures |= each_named(f"{{}}.{key}", by_firm)
        if summary.left_out:  # a total over fewer periods or firms would look like a smaller one
            kept = ("hhi", "cap", "stretches")
            return {name: each if name in kept else math.nan for name, each in figures.items()}
        return figures

    @classmethod
    def leading_among(cls, figures: Container[str]) -> tuple[str, ...]:
        """The HHI is the first period's, so it does not stand beside totals."""
        return cls.leading[:-1] if "stretches" in figures else cls.leading

    @classmethod
    def subjects(cls, figures: Container[str]) -> dict[str, str]:
        return SUBJECTS

    @classmethod
    def doubts(cls, name: str, figures: Mapping[str, Any]) -> tuple[str, str]:
        if name not in SUBJECTS:
            return "", ""
        if figures.get(ROUGH) == 1:
            return "about ", " (an estimate)"
        is_open, is_at_cap = figures.get("exact") == 0, figures.get("at_cap") == 1
        remarks = ["as far as a search found"] * (is_open and name != "most_gain")
        remarks += ["the cap sets it"] * is_at_cap
        before = "at least " if is_open and name == "most_gain" else ""
        return before, f" ({'; '.join(remarks)})" if remarks else ""

    @classmethod
    def caveat(cls, figures: Iterable[Mapping[str, Any]]) -> str:
        is_as_nodal = any(each.get(AS_NODAL) == 1 for each in figures)
        return f"; {PAID_OTHERWISE}" if is_as_nodal else ""

    @classmethod
    def options(cls, summary: PowerSummary) -> dict[str, str]:
        return {"cap": as_text(summary.cap, 6)}

    @classmethod
    def column_types(cls, summary: PowerSummary) -> dict[str, str]:
        tables = *POWER_COLUMNS.values(), SCHEDULE_COLUMNS
        return {name: kind for each in tables for name, kind in each.items()}

    @classmethod
    def plots(cls, stored: Stored) -> list[Plot]:
        from bidadj.studies.power.figures import power_plots

        return power_plots(stored)


def _examine(question: Question, period: Period) -> Accounted:
    monitor, longest = question.monitor(period.stretch), 0.0
    powers: dict[str, FirmPower] = {}
    now = structure(monitor.stretch, question.firms, question.wanted)

    def found() -> Examined:
        moves = {
            firm: Move(**{key: each for key, each in vars(power).items() if key in OF_A_MOVE})
            for firm, power in powers.items()
        }
        cap, payment = monitor.market.rules.price_cap, monitor.competitive_payment
        in_brief = replace(now, cap=cap, consumer_payment=payment, moves=moves)
        return Examined(
            structure=in_brief, firms={} if period.position else powers, longest=longest
        )

    try:
        for firm in question.wanted:
            started = time.monotonic()
            seconds = question.seconds_for(firm in now.pivotal)
            powers[firm] = monitor.examine(firm, question.firms[firm], now, seconds)
            longest = max(longest, time.monotonic() - started)
            period.progress(len(powers), len(question.wanted))
    except KeyboardInterrupt:
        raise CutShort(found()) from None
    dearest = dearest_of(powers, {firm: each.units for firm, each in powers.items()})
    return Accounted(found(), monitor.surpluses(powers[dearest]))
