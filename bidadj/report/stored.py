"""A result's summary, scenario and tables, in its folder or in memory."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
from pyarrow import parquet

from bidadj.errors import InputError
from bidadj.folders.folder import (
    CHECKPOINT,
    COMPARISON,
    JOURNAL,
    MANIFEST,
    PERIODS_JOURNAL,
    SUMMARY,
    holds_result,
)
from bidadj.folders.reading import BATCH_ROWS, as_frame, csv_batches, recovered_batches
from bidadj.kinds import kind_named
from bidadj.report.kind import ResultKind
from bidadj.report.text.parts import Fact, Part
from bidadj.report.text.units import units_in, with_units
from bidadj.scenario.sources.saved import SavedScenario
from bidadj.summary.documents import FORMAT, from_document

if TYPE_CHECKING:
    import pandas as pd

    from bidadj.report.figures.canvas import Plot

# Results of releases up to 0.3 do not say their kind. Each kind has a key that no other has.
KIND_BY_KEY = {"points": "sweep", "hhi": "market-power", "final": "run"}
KIND_BY_KEY |= {"equilibria": "find-equilibrium", "dispatch": "opf"}


class Stored:
    def __init__(
        self,
        document: dict[str, Any],
        folder: Path | None,
        tables: Mapping[str, pa.Table | Callable[[], pa.Table]] | None = None,
        scenario: SavedScenario | None = None,
        whole_bytes: dict[str, int] | None = None,
    ) -> None:
        """A run that was cut short has `whole_bytes`: how much of each table's file to trust."""
        self.document, self.folder, self._tables = document, folder, tables or {}
        self._scenario, self._whole_bytes = scenario, whole_bytes or {}
        earlier = [kind for key, kind in KIND_BY_KEY.items() if key in document]
        self.kind: type[ResultKind] = kind_named(document.get("kind") or earlier[0])

    @cached_property
    def summary(self) -> Any:
        """The document as its record."""
        return from_document(self.kind.record, self.document)

    @cached_property
    def scenario(self) -> SavedScenario:
        return self._scenario or SavedScenario.read(self.folder or Path())

    @property
    def units(self) -> dict[str, str]:
        """Those of power, price and money, as far as its scenario gives them."""
        try:
            settings = self.scenario.settings
        except InputError:  # the figures need no scenario.yaml
            return {}
        return units_in("case" in settings["network"], settings["output"].get("units", {}))

    def described(self, most: int) -> list[Part]:
        kind, summary = self.kind, self.summary
        notes = [Fact("note", each) for each in summary.notes if each not in kind.left_out(summary)]
        return [
            *kind.with_warning(summary, with_units(kind.describe(summary, most), self.units)),
            notes,
        ]

    @property
    def finding(self) -> str:
        lacking = [f"This result is not whole: {each}" for each in self.kind.left_out(self.summary)]
        return " ".join(f"{each}." for each in (*lacking, *self.kind.finding(self.summary)))

    @property
    def plots(self) -> list[Plot]:
        mark = ", in a result that is not whole" * bool(self.kind.left_out(self.summary))
        return [replace(plot, title=plot.title + mark) for plot in self.kind.plots(self)]

    def has_table(self, name: str) -> bool:
        file = f"{name}.{self.document['table_format']}"
        return name in self._tables or bool(self.folder and (self.folder / file).is_file())

    def _types(self) -> dict[str, pa.DataType]:
        types = self.kind.column_types(self.summary)
        return {name: pa.type_for_alias(kind) for name, kind in types.items()}

    def pieces(self, name: str) -> Iterator[pd.DataFrame]:
        """Yield a table in pieces, for readers that must not hold it whole."""
        if name in self._tables:
            table = self._tables[name]
            table = table() if callable(table) else table
            types = self._types()
            yield as_frame(
                table.cast(pa.schema((column, types[column]) for column in table.column_names)),
                False,
            )
            return
        assert self.folder is not None
        path = self.folder / f"{name}.{self.document['table_format']}"
        try:
            if path.suffix == ".csv":
                batches = csv_batches(path, self._types(), self._whole_bytes.get(name))
            elif name in self._whole_bytes:
                batches = recovered_batches(path, self.document["iterations"])
            else:
                batches = parquet.ParquetFile(path).iter_batches(BATCH_ROWS)
            for batch in batches:
                yield as_frame(batch, is_guarded=path.suffix == ".csv")
        except (OSError, pa.ArrowException) as error:
            why = "is missing" if isinstance(error, FileNotFoundError) else "is damaged"
            raise InputError(f"{path} {why}. Run the folder's scenario.yaml again.") from None

    def table(self, name: str) -> pd.DataFrame:
        import pandas as pd

        return pd.concat(list(self.pieces(name)) or [pd.DataFrame()], ignore_index=True)


def results_in(folder: Path) -> list[Path]:
    """Return the folder itself, unless it holds a batch."""
    if holds_result(folder) or not folder.is_dir():
        return [folder]
    return sorted(filter(holds_result, folder.iterdir())) or [folder]


def read_stored(path: Path) -> Stored:
    name = next((each for each in (SUMMARY, CHECKPOINT) if (path / each).is_file()), None)
    if name is None:
        raise InputError(_why_no_result(path))
    try:
        summary, whole_bytes = json.loads((path / name).read_bytes()), None
        if name == CHECKPOINT:
            summary, whole_bytes = summary["summary"], summary["whole_bytes"]
        if summary["format"] > FORMAT:
            raise InputError(
                f"{path} has result format {summary['format']}, from a newer bidadj. "
                "Upgrade bidadj."
            )
        if summary["table_format"] in ("csv", "parquet"):
            stored = Stored(summary, path, whole_bytes=whole_bytes)
            if stored.summary:  # or it is damaged, and reading it raises
                return stored
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        pass
    raise InputError(
        f"{path} is not a bidadj result: its {name} is damaged or from another program."
    )


def _why_no_result(path: Path) -> str:
    if (path / JOURNAL).is_file():
        return f"the sweep in {path} is not finished. Give its command again to finish it."
    if (path / PERIODS_JOURNAL).is_file():
        return f"the study in {path} is not finished. Give its command again to finish it."
    if (path / COMPARISON).is_file():
        return (
            f"{path} holds a comparison, whose page is already there: {path / 'report.html'}. "
            "To draw it in another way, give `bidadj compare` the results again."
        )
    if (path / MANIFEST).is_file():
        return f"the run in {path} was cut short before it saved any rows. Play it again."
    if path.is_file():
        return f"{path} is a file, not a result. For a scenario: bidadj run {path} --report"
    what = f"it has no {SUMMARY}" if path.is_dir() else "there is no such folder"
    return (
        f"{path} is not a bidadj result: {what}. "
        "Name a folder that `bidadj run`, or another of its commands, wrote."
    )
