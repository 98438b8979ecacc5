"""A study of an order book's offers against their true costs."""

from __future__ import annotations

import math
from collections.abc import Container
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from bidadj.errors import InputError
from bidadj.folders.stretch_table import STRETCHES
from bidadj.jit.interpreting import expect_long_work
from bidadj.report.stored import Stored
from bidadj.scenario.purchases import with_own_purchases
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.unused_keys import TRUE_COSTS
from bidadj.studies.findings import Findings
from bidadj.studies.markups import tables
from bidadj.studies.markups.observing import Observer
from bidadj.studies.markups.question import check_markups, firms_examined
from bidadj.studies.markups.record import MarkupPeriod, MarkupsSummary
from bidadj.studies.markups.results import MarkupsResults
from bidadj.studies.markups.summary import summarise, with_curves
from bidadj.studies.markups.words import describe_markups, finding_of_markups
from bidadj.studies.opf.periods import is_only_a_book
from bidadj.studies.periods import Solve
from bidadj.studies.study import Study, Tables, require_time
from bidadj.summary.key_figures import Figures, each_named

if TYPE_CHECKING:
    from bidadj.report.figures.canvas import Plot

MANY_RESPONSES = 5000  # which Python would take longer over than the compiler does
TOTALS = ("overpayment", "competitive_price", "output_gap", "welfare_loss", "consumer_payment")
SUBJECTS = {
    "overpayment": "what consumers paid above competitive prices",
    "output_gap": "the output gap",
}


@dataclass(frozen=True)
class ObservedOffers(Study):
    firms: tuple[str, ...]
    has_responses: bool
    seconds: float

    name = "markups"
    record = MarkupsSummary
    row = MarkupPeriod
    leading = ("overpayment", "mean_price", "competitive_price", "output_gap", "welfare_loss")
    unused_keys = (*(each for each in Study.unused_keys if each != TRUE_COSTS), "market.offers")
    has_welfare = True
    counts = ("stretches", "exact")
    texts = ("dearest_firm",)
    worded: ClassVar[dict[str, str]] = {"dearest_firm": "adds most"}

    describe = staticmethod(describe_markups)
    finding = staticmethod(finding_of_markups)
    results = MarkupsResults

    def check(self, scenario: Scenario, varied: list[str]) -> None:
        require_time(self.seconds)
        if self.firms and not self.has_responses:
            raise InputError(
                "--firm picks whose responses are found, but none are. Drop one option."
            )
        check_markups(scenario, self.firms)

    def studied(self, scenario: Scenario) -> tuple[Scenario, int]:
        return super().studied(with_own_purchases(scenario))

    def _observer(self, findings: Findings) -> Observer:
        examined = firms_examined(findings.scenario, self.firms)
        is_an_exchange = is_only_a_book(findings.scenario.timeline)
        return Observer(examined[: None if self.has_responses else 0], self.seconds, is_an_exchange)

    def solver(self, findings: Findings) -> Solve:
        observer = self._observer(findings)
        if len(observer.examined) * findings.planned > MANY_RESPONSES:
            expect_long_work()
        return observer.observe

    def summarise(self, findings: Findings) -> MarkupsSummary:
        return summarise(self.name, findings)

    def elaborated(self, findings: Findings, summary: MarkupsSummary) -> MarkupsSummary:
        return with_curves(summary, findings, self._observer(findings))

    def tables(self, findings: Findings, summary: MarkupsSummary) -> Tables:
        timeline = findings.scenario.timeline
        return {
            STRETCHES: tables.period_tables(findings.rows, summary.buses),
            tables.FIRMS: [tables.firm_table(summary)],
            tables.FIRM_STRETCHES: tables.firm_period_tables(timeline, findings.details()),
        }

    def file_names(self, scenario: Scenario) -> list[str]:
        names = STRETCHES, tables.FIRMS, tables.FIRM_STRETCHES
        return [f"{name}.{scenario.spec.output.format}" for name in names]

    @classmethod
    def figures(cls, summary: MarkupsSummary) -> Figures:
        """Give the sums over the periods, unless some are missing: fewer would look like less."""
        overall, (leader, firm) = summary.overall, next(iter(summary.firms.items()))
        figures: Figures = {"mean_price": overall.price}
        figures |= {name: getattr(overall, name) for name in TOTALS}
        for key in ("profit", "output_gap", "added_payment", "share_of_best"):
            by_firm = {name: getattr(summary.firms[name], key) for name in sorted(summary.firms)}
            figures |= each_named(f"{{}}.{key}", by_firm)
        if summary.left_out:
            return dict.fromkeys(figures, math.nan)
        figures["dearest_firm"] = leader if firm.added_payment > 0 else None
        figures["exact"] = int(all(each.exact for each in summary.firms.values()))
        return figures | {"stretches": overall.stretches}

    @classmethod
    def subjects(cls, figures: Container[str]) -> dict[str, str]:
        return SUBJECTS

    @classmethod
    def column_types(cls, summary: MarkupsSummary) -> dict[str, str]:
        by_bus = dict.fromkeys(tables.bus_columns(summary.buses), "double")
        return tables.OF_STRETCHES | tables.OF_FIRM_STRETCHES | by_bus

    @classmethod
    def plots(cls, stored: Stored) -> list[Plot]:
        from bidadj.studies.markups.figures import markup_plots

        return markup_plots(stored)
