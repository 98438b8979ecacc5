"""What a study declares. The driver gives it periods, workers, a journal, a folder and a page."""

from __future__ import annotations

from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import pyarrow as pa

from bidadj.errors import InfeasibleError, InputError
from bidadj.folders.tables import as_table
from bidadj.game.parameters import LARGEST
from bidadj.report.kind import ResultKind
from bidadj.report.stored import Stored
from bidadj.report.text.parts import MOST_ROWS, Part
from bidadj.scenario.deriving import to_the_end
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.unused_keys import OF_ONE_COMMAND, OF_THE_GAME
from bidadj.studies.findings import Findings
from bidadj.studies.periods import Accounted, Period, Solve
from bidadj.studies.results import Results
from bidadj.summary.documents import field_types, to_document
from bidadj.summary.heading import InPeriod
from bidadj.summary.key_figures import Figures
from bidadj.summary.metrics import metric

if TYPE_CHECKING:
    from bidadj.report.figures.canvas import Plot

PERIODS = "periods"  # the table of a study that names none of its own
RETRY = "retry"  # in a varied point's figures: it deserves another try when the sweep resumes
TYPES = {int: "int64", float: "double", bool: "bool"}
Tables = dict[str, Iterable[pa.Table]]  # each in one piece or more


@dataclass(frozen=True)
class Study(ResultKind):
    """Its fields are its options. Their `repr` is part of the identity by which work resumes.

    A study needs `name`, `record`, `row`, `leading`, `solve` and `summarise`. The rest is optional.
    """

    row: ClassVar[type[InPeriod]]  # what it finds in a period, with a default for each field
    is_slow: ClassVar[bool] = False  # then workers may solve it, from each period's `stretch` alone
    windows_stand_alone: ClassVar[bool] = False  # so workers may take linked ones in any order
    ends_as_a_run: ClassVar[bool] = False  # so that stop.iterations may leave some periods out
    # The keys of a scenario that make no difference to it. A note names those that are set.
    unused_keys: ClassVar[tuple[str, ...]] = (*OF_THE_GAME, *OF_ONE_COMMAND, "strategies", "engine")
    compares_mergers: ClassVar[bool] = False  # then its scenario has any earlier one as `before`
    progress_unit: ClassVar[str] = "periods"
    folder_name: ClassVar[str | None] = None  # in a new folder's name, if not its own name
    # Of its figures: those that are whole numbers, those that are text, and the headings of the
    # texts that a varied study prints.
    counts: ClassVar[tuple[str, ...]] = ()
    texts: ClassVar[tuple[str, ...]] = ()
    worded: ClassVar[dict[str, str]] = {}

    def check(self, scenario: Scenario, varied: list[str]) -> None:
        """Refuse its options, before anything is solved. `varied` are the keys of any grid."""

    def unit_of_progress(self, scenario: Scenario) -> str:
        return self.progress_unit

    def studied(self, scenario: Scenario) -> tuple[Scenario, int]:
        """Return the scenario that is studied, and how many of its periods are."""
        scenario = scenario if self.ends_as_a_run else to_the_end(scenario)
        return scenario, len(scenario.timeline)

    def solver(self, findings: Findings) -> Solve:
        """Return what solves each period, for a study that must first look at the scenario."""
        return self.solve

    def solve(self, period: Period) -> InPeriod | Accounted:
        raise NotImplementedError

    def unsolved(self, period: Period) -> InPeriod:
        """Return the row of a period that has no answer."""
        return self.row()

    def summarise(self, findings: Findings) -> Any:
        """Return its `record`. After an interrupt, `findings` has only the first periods."""
        raise NotImplementedError

    def elaborated(self, findings: Findings, summary: Any) -> Any:
        """Add to the summary what is slow to find, and no part of a varied point's figures."""
        return summary

    def tables(self, findings: Findings, summary: Any) -> Tables:
        rows = to_document(findings.rows)
        return {PERIODS: [as_table(self.column_types(summary), rows)]}

    def files(self, findings: Findings, summary: Any) -> dict[str, bytes]:
        """Return what its folder has beside the scenario, the summary and the tables."""
        return {}

    def file_names(self, scenario: Scenario) -> list[str]:
        """Return the tables and files that must not be in the way when it starts."""
        return [f"{PERIODS}.{scenario.spec.output.format}"]

    def on_screen(self, findings: Findings, summary: Any) -> list[Part]:
        return self.describe(summary, MOST_ROWS)

    def exit_status(self, findings: Findings, summary: Any) -> int:
        return InfeasibleError.exit_status if findings.unanswered else 0

    def as_a_point(self, findings: Findings, summary: Any) -> Figures:
        """Return its row of a grid. With a `reason` in it, the point has failed."""
        return {"reason": summary.left_out[0]} if findings.unanswered else self.figures(summary)

    @classmethod
    def subjects(cls, figures: Container[str]) -> dict[str, str]:
        """Return the figures of which a varied study's first lines speak, each with its words."""
        return {name: f"the {metric(name).label}" for name in cls.leading_among(figures)}

    @classmethod
    def left_out(cls, summary: Any) -> list[str]:
        return summary.left_out

    @classmethod
    def column_types(cls, summary: Any) -> dict[str, str]:
        return {name: TYPES.get(kind, "string") for name, kind in field_types(cls.row).items()}

    @classmethod
    def results(cls, stored: Stored) -> Any:
        return Results(stored)

    @classmethod
    def plots(cls, stored: Stored) -> list[Plot]:
        from bidadj.report.figures.periods import period_plots

        types, usual = field_types(cls.row), field_types(InPeriod)
        numbers = [name for name in types if types[name] is float and name not in usual]
        return period_plots(stored, PERIODS, numbers)


def require_time(seconds: float) -> None:
    if not 0 < seconds <= LARGEST:
        raise InputError(f"the time limit is {seconds:g}. Give a number of seconds above 0.")
