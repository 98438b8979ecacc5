"""A sweep as a kind of result. Its rows are runs, or the points of a varied study."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bidadj.report.kind import ResultKind
from bidadj.report.stored import Stored
from bidadj.report.text.parts import Fact, Part
from bidadj.report.text.settings import as_text
from bidadj.studies.run.kind import Run
from bidadj.summary.key_figures import Figures
from bidadj.sweeps.record import SweepSummary
from bidadj.sweeps.results import SweepResults
from bidadj.sweeps.varied_words import changes_in
from bidadj.sweeps.words import (
    column_for,
    describe_sweep,
    finding_of_a_sweep,
    main_figures,
    point_label,
    shown_figure,
)

if TYPE_CHECKING:
    from bidadj.report.figures.canvas import Plot

OF_A_POINT = (*Run.leading, "final_relative_gap", "profit_gain")  # that a comparison shows


class Swept(ResultKind):
    name = "sweep"
    record = SweepSummary
    leading = Run.leading
    is_played = True

    finding = staticmethod(finding_of_a_sweep)
    results = SweepResults

    @classmethod
    def column_types(cls, summary: SweepSummary) -> dict[str, str]:
        return summary.columns

    @classmethod
    def describe(cls, summary: SweepSummary, most: int) -> list[Part]:
        return describe_sweep(summary, None, most)

    @classmethod
    def figures(cls, summary: SweepSummary) -> Figures:
        figures = {}
        for name in OF_A_POINT if summary.study == Run.name else main_figures(summary):
            for point in summary.points:
                if (column := column_for(summary, name)) in point.figures:
                    key = f"{name} at {point_label(point)}" if point.values else name
                    figures[key] = shown_figure(point, column).mean
        return figures

    @classmethod
    def settings_shown(cls, summary: SweepSummary, settings: list[Fact]) -> list[Fact]:
        facts = [
            Fact("varied", f"{key}: {as_text(each, 3)}") for key, each in summary.varied.items()
        ]
        if summary.study == Run.name:
            facts.append(Fact("seeds", f"{summary.seeds:,} at each point"))
        else:
            settings = super().settings_shown(summary, settings)
        return facts + [each for each in settings if each.label not in summary.varied]

    @classmethod
    def plots(cls, stored: Stored) -> list[Plot]:
        from bidadj.report.figures.changes import change_plots
        from bidadj.sweeps.figures import sweep_plots

        changes = changes_in(stored.summary)
        return sweep_plots(stored.summary) + (change_plots(changes) if changes else [])

    @classmethod
    def called(cls, summary: SweepSummary) -> str:
        return cls.name if summary.study == Run.name else f"varied {summary.study}"

    @classmethod
    def options(cls, summary: SweepSummary) -> dict[str, str]:
        varied = {key: as_text(values, 4) for key, values in summary.varied.items()}
        return varied | {"seeds": str(summary.seeds)}

    @classmethod
    def overlaid(cls, results: dict[str, Stored], bars: list[Plot]) -> list[Plot]:
        from bidadj.sweeps.overlays import overlaid_sweeps

        return overlaid_sweeps({label: each.summary for label, each in results.items()})
