"""Results of a run or a sweep, as a summary and DataFrames that load on first use."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
from pyarrow import csv, parquet

from bidadj.errors import InputError
from bidadj.storage.folder import SUMMARY
from bidadj.storage.tables import unguarded
from bidadj.summary.documents import FORMAT, from_document
from bidadj.summary.run import RunSummary
from bidadj.summary.sweep import SweepSummary

if TYPE_CHECKING:
    import pandas as pd

JOURNAL = "journal.jsonl"
WHOLE_NUMBERS = ("iteration", "unserved_draw")


class _Stored:
    def __init__(
        self,
        summary: dict[str, Any],
        folder: Path | None,
        tables: dict[str, pa.Table] | None = None,
    ) -> None:
        self.summary, self.folder, self._tables = summary, folder, tables or {}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.summary['name']!r} in {self.folder or 'memory'}>"

    def _types(self) -> dict[str, pa.DataType]:
        numbers = "bid allocation desired payoff stepsize distance gap bid_change payment load"
        types = dict.fromkeys(numbers.split(), pa.float64()) | {"generator": pa.string()}
        return types | dict.fromkeys(WHOLE_NUMBERS, pa.int64())

    def _pieces(self, name: str) -> Iterator[pd.DataFrame]:
        """A table in pieces, for readers that must not hold it whole."""
        if name in self._tables:
            table = self._tables[name]
            types = self._types()
            yield _frame(
                table.cast(pa.schema((column, types[column]) for column in table.column_names)),
                False,
            )
            return
        assert self.folder is not None
        path = self.folder / f"{name}.{self.summary['table_format']}"
        try:
            if path.suffix == ".parquet":
                batches = parquet.ParquetFile(path).iter_batches(1 << 18)
            else:
                names = [unguarded(name) for name in csv.open_csv(path).schema.names]
                options = csv.ConvertOptions(
                    column_types=self._types(),
                    null_values=[""],
                    strings_can_be_null=True,
                    quoted_strings_can_be_null=False,
                )
                batches = csv.open_csv(
                    path,
                    csv.ReadOptions(block_size=1 << 24, column_names=names, skip_rows=1),
                    convert_options=options,
                )
            for batch in batches:
                yield _frame(batch, is_guarded=path.suffix == ".csv")
        except (OSError, pa.ArrowException) as error:
            why = "is missing" if isinstance(error, FileNotFoundError) else "is damaged"
            raise InputError(f"{path} {why}. Run the folder's scenario.yaml again.") from None

    def _whole(self, name: str) -> pd.DataFrame:
        import pandas as pd

        return pd.concat(list(self._pieces(name)) or [pd.DataFrame()], ignore_index=True)


def _frame(table: pa.Table | pa.RecordBatch, is_guarded: bool) -> pd.DataFrame:
    frame = table.to_pandas()
    for field in table.schema if is_guarded else ():
        if field.type == pa.string():
            texts = [
                text for text in frame[field.name].dropna().unique() if text != unguarded(text)
            ]
            if texts:
                frame[field.name] = frame[field.name].replace(
                    {text: unguarded(text) for text in texts}
                )
    return frame


class RunResults(_Stored):
    """One run: `summary` as in summary.json, its `folder` if it has one, and two tables."""

    @cached_property
    def iterations(self) -> pd.DataFrame:
        """A row for each kept iteration and generator."""
        return self._whole("iterations")

    @cached_property
    def convergence(self) -> pd.DataFrame:
        """A row for each kept iteration."""
        return self._whole("convergence")


class SweepResults(_Stored):
    """A sweep: `summary` as in summary.json, its `folder` if it has one, and `table`."""

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each run, in grid order."""
        return self._whole("sweep")

    def _types(self) -> dict[str, pa.DataType]:
        return {name: pa.type_for_alias(kind) for name, kind in self.summary["columns"].items()}


def read_results(folder: str | os.PathLike[str]) -> RunResults | SweepResults:
    """Open the folder that a run or a sweep wrote."""
    path = Path(folder)
    if not (path / SUMMARY).is_file():
        if (path / JOURNAL).is_file():
            raise InputError(
                f"the sweep in {path} is not finished. Give its command again to finish it."
            )
        what = f"it has no {SUMMARY}" if path.is_dir() else "there is no such folder"
        raise InputError(
            f"{path} is not a bidadj result: {what}. "
            "Name a folder that `bidadj run` or `bidadj sweep` wrote."
        )
    try:
        summary = json.loads((path / SUMMARY).read_bytes())
        if summary["format"] > FORMAT:
            raise InputError(
                f"{path} has result format {summary['format']}, from a newer bidadj. "
                "Upgrade bidadj."
            )
        if summary["table_format"] in ("csv", "parquet"):
            is_sweep = "points" in summary
            from_document(SweepSummary if is_sweep else RunSummary, summary)  # or it is damaged
            return SweepResults(summary, path) if is_sweep else RunResults(summary, path)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        pass
    raise InputError(
        f"{path} is not a bidadj result: its {SUMMARY} is damaged or from another program."
    )
