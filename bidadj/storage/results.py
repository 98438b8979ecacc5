"""Results of a run, a sweep or a study, as a summary and DataFrames that load on first use."""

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
from bidadj.storage.folder import MANIFEST, SUMMARY, partial
from bidadj.storage.stretch_table import BUS_PRICE, OF_A_RUN, STRETCHES, with_bus_prices
from bidadj.storage.table_files import recovery_files
from bidadj.storage.tables import unguarded
from bidadj.summary.documents import FORMAT, from_document
from bidadj.summary.market_power import PowerSummary
from bidadj.summary.run import RunSummary
from bidadj.summary.sweep import SweepSummary

if TYPE_CHECKING:
    import pandas as pd

CHECKPOINT = "checkpoint.json"
JOURNAL = "journal.jsonl"
BATCH_ROWS, BATCH_BYTES = 1 << 18, 1 << 24
POWER_FIGURES = "capacity share rsi pivotal_quantity pivotal_share competitive_profit best_profit"
POWER_FIGURES += " upper_bound gain lerner_index consumer_payment payment_change"
POWER_COLUMNS = {  # of each table of a study of market power, with their types
    "firms": {"firm": "string", **dict.fromkeys(POWER_FIGURES.split(), "double"), "exact": "bool"},
    "units": {"generator": "string", "firm": "string"}
    | dict.fromkeys(("bid", "allocation", "price"), "double"),
    "stretches": {
        "start": "int64",
        "end": "int64",
        "load": "double",
        "hhi": "double",
        "firm": "string",
    }
    | dict.fromkeys(("capacity", "rsi", "pivotal_quantity"), "double")
    | {"pivotal": "bool"},
}


class _Stored:
    def __init__(
        self,
        summary: dict[str, Any],
        folder: Path | None,
        tables: dict[str, pa.Table] | None = None,
        whole_bytes: dict[str, int] | None = None,
    ) -> None:
        """A run that was cut short has `whole_bytes`: how much of each table's file to trust."""
        self._whole_bytes = whole_bytes or {}
        self.summary, self.folder, self._tables = summary, folder, tables or {}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.summary['name']!r} in {self.folder or 'memory'}>"

    def _types(self) -> dict[str, pa.DataType]:
        raise NotImplementedError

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
            if path.suffix == ".csv":
                batches = _csv_batches(path, self._types(), self._whole_bytes.get(name))
            elif name in self._whole_bytes:
                batches = _recovered_batches(path, self.summary["iterations"])
            else:
                batches = parquet.ParquetFile(path).iter_batches(BATCH_ROWS)
            for batch in batches:
                yield _frame(batch, is_guarded=path.suffix == ".csv")
        except (OSError, pa.ArrowException) as error:
            why = "is missing" if isinstance(error, FileNotFoundError) else "is damaged"
            raise InputError(f"{path} {why}. Run the folder's scenario.yaml again.") from None

    def _whole(self, name: str) -> pd.DataFrame:
        import pandas as pd

        return pd.concat(list(self._pieces(name)) or [pd.DataFrame()], ignore_index=True)


def _csv_batches(
    path: Path, types: dict[str, pa.DataType], size: int | None
) -> Iterator[pa.RecordBatch]:
    with pa.OSFile(str(path)) as file:
        size = file.size() if size is None else size
        header = csv.open_csv(file.get_stream(0, size), csv.ReadOptions(use_threads=False))
        names = [unguarded(name) for name in header.schema.names]
        yield from csv.open_csv(
            file.get_stream(0, size),
            csv.ReadOptions(block_size=BATCH_BYTES, column_names=names, skip_rows=1),
            convert_options=csv.ConvertOptions(
                column_types=types,
                null_values=[""],
                strings_can_be_null=True,
                quoted_strings_can_be_null=False,
            ),
        )


def _recovered_batches(path: Path, last: int) -> Iterator[pa.RecordBatch]:
    """Up to iteration `last`: the row groups that were written, and the rows that were waiting."""
    footer, waiting = (path.with_name(name) for name in recovery_files(path.name))
    data = path if path.exists() else path.with_name(partial(path.name))
    files = [parquet.ParquetFile(waiting)] if waiting.exists() else []
    files.insert(0, parquet.ParquetFile(data, metadata=parquet.read_metadata(footer)))
    first = 1
    for file in files:
        reached = first - 1
        for batch in file.iter_batches(BATCH_ROWS) if file.num_row_groups else ():
            iterations = batch["iteration"].to_numpy()
            start, end = iterations.searchsorted([first, last + 1])
            reached = max(reached, iterations[-1])
            yield batch[start:end]
        first = reached + 1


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


def by_name_frame(records: dict[str, dict[str, Any]], kind: str) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame.from_dict(records, orient="index").rename_axis(kind)


class RunResults(_Stored):
    """One run: `summary` as in summary.json, its `folder` if it has one, and its tables."""

    @cached_property
    def stretches(self) -> pd.DataFrame:
        """If the market moves, a row for each stretch."""
        import pandas as pd

        name = f"{STRETCHES}.{self.summary['table_format']}"
        if STRETCHES in self._tables or (self.folder and (self.folder / name).is_file()):
            return self._whole(STRETCHES)
        rows = [  # as much as the summary holds, of a run that broke off or an earlier release's
            each
            | {"optimal_cost": each["optimum"]["cost"]}
            | {BUS_PRICE + bus: price for bus, price in each["optimum"]["prices"].items()}
            for each in self.summary["stretches"]
        ]
        return pd.DataFrame(rows, columns=list(self._stretch_columns))

    @property
    def _stretch_columns(self) -> dict[str, str]:
        return with_bus_prices(OF_A_RUN, self.summary["optimum"]["prices"])

    def _types(self) -> dict[str, pa.DataType]:
        numbers = "bid allocation desired payoff stepsize slope capacity price revenue"
        numbers += " distance gap bid_change payment load"
        kinds = dict.fromkeys(numbers.split(), "double") | self._stretch_columns
        kinds |= {"generator": "string", "iteration": "int64", "unserved_draw": "int64"}
        return {name: pa.type_for_alias(kind) for name, kind in kinds.items()}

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


class MarketPowerResults(_Stored):
    """A study of market power: `summary` as in summary.json, its `folder`, and three tables."""

    @cached_property
    def firms(self) -> pd.DataFrame:
        """A row for each firm, the greatest gain first."""
        return self._whole("firms").set_index("firm")

    @cached_property
    def units(self) -> pd.DataFrame:
        """Each unit's part in its firm's best response."""
        return self._whole("units").set_index("generator")

    @cached_property
    def stretches(self) -> pd.DataFrame:
        """If the market moves, a row for each stretch and firm."""
        return self._whole("stretches")

    def _whole(self, name: str) -> pd.DataFrame:
        return super()._whole(name).reindex(columns=list(POWER_COLUMNS[name]))  # even with no rows

    def _types(self) -> dict[str, pa.DataType]:
        kinds = {name: kind for each in POWER_COLUMNS.values() for name, kind in each.items()}
        return {name: pa.type_for_alias(kind) for name, kind in kinds.items()}


Results = RunResults | SweepResults | MarketPowerResults
KINDS: dict[str, tuple[type, type[Results]]] = {  # by a key that only their summaries have
    "points": (SweepSummary, SweepResults),
    "hhi": (PowerSummary, MarketPowerResults),
    "final": (RunSummary, RunResults),
}


def holds_result(path: Path) -> bool:
    return any((path / name).is_file() for name in (SUMMARY, CHECKPOINT, JOURNAL))


def read_results(folder: str | os.PathLike[str]) -> Results:
    """Open the folder that a command wrote. A run that was killed opens as interrupted."""
    path = Path(folder)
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
            record, results = [each for key, each in KINDS.items() if key in summary][0]  # noqa: RUF015
            from_document(record, summary)  # or it is damaged
            return results(summary, path, None, whole_bytes)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        pass
    raise InputError(
        f"{path} is not a bidadj result: its {name} is damaged or from another program."
    )


def _why_no_result(path: Path) -> str:
    if (path / JOURNAL).is_file():
        return f"the sweep in {path} is not finished. Give its command again to finish it."
    if (path / MANIFEST).is_file():
        return f"the run in {path} was cut short before it saved any rows. Play it again."
    what = f"it has no {SUMMARY}" if path.is_dir() else "there is no such folder"
    return (
        f"{path} is not a bidadj result: {what}. "
        "Name a folder that `bidadj run` or `bidadj sweep` wrote."
    )
