"""A run as a kind of result."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from bidadj.folders.stretch_table import OF_A_RUN, with_bus_prices
from bidadj.report.kind import ResultKind
from bidadj.report.stored import Stored
from bidadj.report.text.parts import Fact, Part
from bidadj.report.text.settings import as_text
from bidadj.studies.opf.dispatch import IF_LINKED, OF_THE_DISPATCH
from bidadj.studies.run.results import RunResults
from bidadj.studies.run.words.finding import finding_of_a_run
from bidadj.studies.run.words.summary import describe_run
from bidadj.summary.key_figures import Figures, of_the_accounts
from bidadj.summary.metrics import USUAL_ACCOUNTS
from bidadj.summary.run import RunSummary

if TYPE_CHECKING:
    from bidadj.report.figures.canvas import Plot

FIGURES = "bid allocation desired payoff stepsize slope capacity price revenue"
FIGURES += " distance gap bid_change payment load size cleared"
RUN_COLUMNS = dict.fromkeys(FIGURES.split(), "double") | {"generator": "string"}
RUN_COLUMNS |= dict.fromkeys(("iteration", "unserved_draw", "step"), "int64")


class Run(ResultKind):
    name = "run"
    record = RunSummary
    leading = ("mean_price", "consumer_payment", "welfare_loss")
    is_played = True
    has_welfare = True

    describe = staticmethod(describe_run)
    finding = staticmethod(finding_of_a_run)
    results = RunResults

    @classmethod
    def column_types(cls, summary: RunSummary) -> dict[str, str]:
        buses = summary.window.buses if summary.window else summary.optimum.prices
        return OF_THE_DISPATCH | IF_LINKED | RUN_COLUMNS | with_bus_prices(OF_A_RUN, buses)

    @classmethod
    def figures(cls, summary: RunSummary) -> Figures:
        totals = summary.whole_accounts
        figures = {name: getattr(totals, name) if totals else math.nan for name in USUAL_ACCOUNTS}
        figures |= {"iterations": summary.iterations, "relative_gap": summary.final.relative_gap}
        if summary.learning:
            figures["profit_gain"] = summary.learning.profit_gain
        if summary.accounts and not summary.overall:
            figures |= of_the_accounts(summary.accounts)
            figures |= {f"{firm}.profit": each for firm, each in summary.accounts.firms.items()}
        return figures

    @classmethod
    def footnotes(cls, summary: RunSummary) -> list[Part]:
        is_audited = not summary.seeks_nash and not summary.learning
        reasons = summary.theory.reasons[1:] if is_audited else []
        expected = [
            Fact(
                "expected",
                f"{each.path}: {each.wanted}; was {as_text(each.actual, 6)}",
                not each.met,
            )
            for each in summary.expectations
        ]
        return [[Fact("theorem", f"also: {each}") for each in reasons], expected]

    @classmethod
    def settings_shown(cls, summary: RunSummary, settings: list[Fact]) -> list[Fact]:
        return settings

    @classmethod
    def plots(cls, stored: Stored) -> list[Plot]:
        from bidadj.studies.run.figures.offers import run_plots

        return run_plots(stored)

    @classmethod
    def options(cls, summary: RunSummary) -> dict[str, str]:
        return {"engine": summary.engine}

    @classmethod
    def verdict(cls, summary: RunSummary) -> str:
        if summary.stop_reason == "interrupted":
            return "interrupted"
        verdict = summary.ending.outcome if summary.ending else summary.convergence.verdict
        return (verdict or "-").replace("_", " ")

    @classmethod
    def overlaid(cls, results: dict[str, Stored], bars: list[Plot]) -> list[Plot]:
        from bidadj.studies.run.figures.comparison import overlaid_runs

        return [*bars, *overlaid_runs(results)]
