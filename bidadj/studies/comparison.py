"""Results of one kind, side by side."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bidadj.errors import InputError
from bidadj.report.side_by_side import SideBySide
from bidadj.report.text.comparison import describe_comparison
from bidadj.report.text.parts import PAGE_ROWS
from bidadj.studies.opf.results import OpfResults
from bidadj.studies.results import Plotted, Results, read_results
from bidadj.summary.documents import to_document

if TYPE_CHECKING:
    import pandas as pd

    from bidadj.report.figures.canvas import Plot
    from bidadj.report.text.parts import Part

Source = Results | OpfResults | str | os.PathLike[str]


class Comparison(Plotted):
    """`summary` as `bidadj compare --json` prints it, and two tables with a column for each."""

    def __init__(self, sides: SideBySide) -> None:
        self._sides = sides
        self.summary: dict[str, Any] = to_document(sides.document())

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self._sides.results)}>"

    @property
    def settings(self) -> pd.DataFrame:
        """Those that differ, as text."""
        return self._frame(self._sides.settings, "setting")

    @property
    def accounts(self) -> pd.DataFrame:
        return self._frame(self._sides.accounts, "figure")

    def _frame(self, rows: Mapping[str, list[Any]], kind: str) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame([*rows.values()], pd.Index([*rows], name=kind), [*self._sides.results])

    def _parts(self) -> list[Part]:
        return describe_comparison(self._sides, PAGE_ROWS)

    def _plots(self) -> tuple[list[Plot], dict[str, str]]:
        from bidadj.report.figures.comparison import comparison_plots

        return comparison_plots(self._sides), self._sides.units


def compare(*results: Source | Iterable[Source] | Mapping[str, Source]) -> Comparison:
    """Compare results of one kind, or their folders: several, a list, or a mapping by label."""
    given: Any = results
    if len(results) == 1 and isinstance(results[0], Iterable) and not isinstance(results[0], str):
        given = results[0]
    labels = [str(label) for label in given] if isinstance(given, Mapping) else None
    stored = []
    for each in given.values() if isinstance(given, Mapping) else given:
        each = read_results(Path(each)) if isinstance(each, str | os.PathLike) else each
        if not isinstance(each, Results | OpfResults):
            raise InputError(f"{type(each).__name__} is no result. Give what a study returns.")
        stored.append(each._stored)
    return Comparison(SideBySide(stored, labels))
