"""A study of equilibria among the strategic firms: Nash ones, or that of a conjecture."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bidadj.errors import InputError
from bidadj.folders.schedule_table import SCHEDULES
from bidadj.report.stored import Stored
from bidadj.scenario.deriving import to_the_end
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.timeline.solving import PeriodSolver
from bidadj.scenario.unused_keys import OF_THE_GAME, TRUE_COSTS
from bidadj.studies.equilibria.conjecturing import conjecture_period
from bidadj.studies.equilibria.linked import ConjecturedWindows, audit_the_dearest_windows
from bidadj.studies.equilibria.overall import in_brief
from bidadj.studies.equilibria.question import EquilibriumQuestion, asked_in, check_question
from bidadj.studies.equilibria.record import ESTIMATE, Answered, EquilibriaSummary, InBrief
from bidadj.studies.equilibria.replay import equilibrium_scenario
from bidadj.studies.equilibria.results import EquilibriaResults
from bidadj.studies.equilibria.searching import search_period
from bidadj.studies.equilibria.summary import summarise
from bidadj.studies.equilibria.tables import (
    EQUILIBRIA_COLUMNS,
    OVER_TIME,
    column_types,
    equilibria_tables,
    period_tables,
    schedule_tables,
)
from bidadj.studies.equilibria.words import (
    AS_NODAL_WORDS,
    describe_equilibria,
    finding_of_equilibria,
)
from bidadj.studies.findings import Findings
from bidadj.studies.mergers import compared_with_before
from bidadj.studies.periods import Accounted, Period, Solve, shared_out
from bidadj.studies.study import RETRY, Study, Tables, require_time
from bidadj.summary.key_figures import Figures, each_named

if TYPE_CHECKING:
    from bidadj.report.figures.canvas import Plot

TIME_LIMIT = 60.0  # seconds
PAYMENTS = ("consumer_payment", "least_consumer_payment", "most_consumer_payment")


@dataclass(frozen=True)
class FindEquilibrium(Study):
    seconds: float

    name = "find-equilibrium"
    record = EquilibriaSummary
    row = Answered
    leading = (*PAYMENTS, "truthful_payment", "mean_price", "welfare_loss", "audit_gain")
    unused_keys = (*OF_THE_GAME, "strategies", "sweep", TRUE_COSTS)
    is_slow = True
    has_welfare = True
    compares_mergers = True
    folder_name = "equilibria"
    counts: ClassVar[tuple[str, ...]] = (
        "exact",
        "at_cap",
        "equilibria",
        "under_cost",
        "estimates",
        "stretches",
        "as_nodal",
        "not_nash",
    )
    texts = ("kind",)
    worded: ClassVar[dict[str, str]] = {"kind": "found"}

    describe = staticmethod(describe_equilibria)
    finding = staticmethod(finding_of_equilibria)
    results = EquilibriaResults

    def check(self, scenario: Scenario, varied: list[str]) -> None:
        require_time(self.seconds)
        check_question(scenario)
        for key, _, place in scenario.source.overrides:
            if key in varied and place.source == f"--{key.removeprefix('equilibrium.')}":
                raise InputError(f"{place} is given, but {key} is varied too. Leave one out.")

    def unit_of_progress(self, scenario: Scenario) -> str:
        return "seconds at most" if asked_in(scenario).conjecture is None else "periods"

    def studied(self, scenario: Scenario) -> tuple[Scenario, int]:
        if not asked_in(scenario).has_all_periods:
            return scenario, 1
        scenario = to_the_end(scenario)
        return scenario, len(scenario.timeline)

    def _question(self, findings: Findings) -> EquilibriumQuestion:
        return EquilibriumQuestion.of(findings.scenario, self.seconds, findings.planned)

    def solver(self, findings: Findings) -> Solve:
        question = self._question(findings)
        if question.asked.conjecture is None:
            return partial(search_period, question)
        is_audited, timeline = question.audits == question.periods, findings.scenario.timeline
        if timeline.linking:
            return ConjecturedWindows(question, timeline, is_audited)
        return partial(conjecture_period, question, is_audited)

    def summarise(self, findings: Findings) -> EquilibriaSummary:
        return summarise(self.name, self._question(findings), findings)

    def elaborated(self, findings: Findings, summary: EquilibriaSummary) -> EquilibriaSummary:
        summary = self._with_the_dearest_audited(findings, summary)
        if not findings.scenario.before or not summary.compared:
            return summary
        return replace(summary, change=compared_with_before(self, findings, summary)[1])

    def _with_the_dearest_audited(
        self, findings: Findings, summary: EquilibriaSummary
    ) -> EquilibriaSummary:
        """Solve the dearest periods again, with an audit, unless every period has had one."""
        question, timeline = self._question(findings), findings.scenario.timeline
        if not summary.conjecture or question.audits in (0, question.periods):
            return summary
        if timeline.linking:
            audit_the_dearest_windows(question, findings, summary.stretches)
            return self.summarise(findings)
        prices = np.array([each.mean_price for each in summary.stretches])
        dearest = [
            at for at in np.argsort(-prices, kind="stable").tolist() if summary.stretches[at].kind
        ]
        solver, chosen = PeriodSolver(timeline), dearest[: question.audits]
        periods = (Period(timeline, position, solver) for position in chosen)
        audit = partial(conjecture_period, question, True)
        for period, answer in shared_out(audit, periods, len(chosen), findings.jobs):
            if isinstance(answer, Accounted):
                findings.amend(period.position, replace(answer.row, **period.stamp))
        return self.summarise(findings)

    def tables(self, findings: Findings, summary: EquilibriaSummary) -> Tables:
        tables: Tables = {name: [table] for name, table in equilibria_tables(summary).items()}
        if summary.windows:
            tables[SCHEDULES] = schedule_tables(findings)
        return tables | period_tables(findings.rows, summary) if summary.stretches else tables

    def files(self, findings: Findings, summary: EquilibriaSummary) -> dict[str, bytes]:
        question = self._question(findings)
        return {
            play.scenario: equilibrium_scenario(findings, question, play, number)
            for number, play in enumerate(summary.equilibria, 1)
            if play.scenario
        }

    def file_names(self, scenario: Scenario) -> list[str]:
        names = [*EQUILIBRIA_COLUMNS, *(OVER_TIME if asked_in(scenario).has_all_periods else ())]
        names += [SCHEDULES] * scenario.spec.is_linked
        return [f"{name}.{scenario.spec.output.format}" for name in names]

    def exit_status(self, findings: Findings, summary: EquilibriaSummary) -> int:
        if findings.unanswered and any(not row.found for row in findings.rows):  # it cannot clear
            return super().exit_status(findings, summary)
        kinds = {each.kind for each in summary.stretches}
        return int(not summary.equilibria or bool(kinds & {None, ESTIMATE}))

    def as_a_point(self, findings: Findings, summary: EquilibriaSummary) -> Figures:
        summary = self._with_the_dearest_audited(findings, summary)
        if findings.unanswered:
            return {"reason": summary.left_out[0]}
        row = self.figures(summary) | {"stop_reason": summary.stop_reason}
        if not summary.compared:
            why = f"no equilibrium was found: {summary.none_because}."
            row |= {"reason": why, RETRY: summary.stop_reason == "time_limit"}
        return row

    @classmethod
    def figures(cls, summary: EquilibriaSummary) -> Figures:
        """Give those of the cheapest plausible play, and the range of payments in all.

        Over several periods, the money is their sum.
        """
        briefs = summary.stretches or [in_brief(Answered(found=summary))]
        figures: Figures = {
            "competitive_price": (summary.overall or summary).competitive.mean_price
        }
        if summary.stretches:
            figures["stretches"] = len(briefs)
        else:
            figures["equilibria"] = len(summary.equilibria)
            figures["under_cost"] = len(summary.equilibria) - len(summary.plausible)  # are left out
            if summary.at_true_costs:
                figures["truthful_payment"] = summary.at_true_costs.consumer_payment
        if summary.left_out or not summary.compared:  # fewer periods would look cheaper
            return figures
        money, whole = summary.overall or summary.compared[0], summary.overall or briefs[0]
        figures |= {
            name: getattr(whole, name) for name in (*PAYMENTS, "mean_price", "welfare_loss")
        }
        figures |= {"kind": _kinds(summary, briefs), "as_nodal": int(summary.is_paid_otherwise)}
        if summary.conjecture:
            gains = [each.most_gain for each in briefs if not np.isnan(each.most_gain)]
            figures |= {"audit_gain": max(gains)} if gains else {}
            figures["not_nash"] = sum(each.is_nash is False for each in briefs)
        else:
            figures["at_cap"] = int(any(each.at_cap for each in briefs))
            figures["exact"] = int(all(each.exact for each in briefs))
            figures["estimates"] = (
                sum(each.kind == ESTIMATE for each in briefs)
                if summary.stretches
                else int(not summary.equilibria)
            )
        return figures | each_named("{}.profit", money.profits)

    @classmethod
    def totals_among(cls, figures: Container[str]) -> tuple[str, ...]:
        return (*PAYMENTS, "welfare_loss") if "stretches" in figures else ()

    @classmethod
    def doubts(cls, name: str, figures: Mapping[str, Any]) -> tuple[str, str]:
        is_found = name in cls.leading and name != "truthful_payment"
        return ("about ", " (an estimate)") if is_found and figures.get("estimates") else ("", "")

    @classmethod
    def caveat(cls, figures: Iterable[Mapping[str, Any]]) -> str:
        return f"; {AS_NODAL_WORDS}" * any(each.get("as_nodal") == 1 for each in figures)

    @classmethod
    def verdict(cls, summary: EquilibriaSummary) -> str | None:
        return cls.figures(summary).get("kind") or "none found"

    @classmethod
    def subjects(cls, figures: Container[str]) -> dict[str, str]:
        return {}  # the ranges of payments say all that is known

    @classmethod
    def column_types(cls, summary: EquilibriaSummary) -> dict[str, str]:
        return column_types(summary)

    @classmethod
    def plots(cls, stored: Stored) -> list[Plot]:
        from bidadj.studies.equilibria.figures import equilibria_plots

        return equilibria_plots(stored)


def _kinds(summary: EquilibriaSummary, briefs: list[InBrief]) -> str:
    """Name the kinds of answer that a row of a comparison holds."""
    if summary.stretches:
        kinds = {"under cost" if each.is_under_cost else str(each.kind) for each in briefs}
    else:
        kinds = {"under cost" if it.under_cost else summary.kind_of(it) for it in summary.compared}
    return " and ".join(sorted(kinds, reverse=True))
