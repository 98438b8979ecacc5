"""A sweep: many runs of one scenario, in parallel, recorded so that it can resume."""

import contextlib
import logging
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bidadj.errors import InputError
from bidadj.experiment.loading import ScenarioLike, loaded
from bidadj.experiment.outcome import Progress
from bidadj.experiment.summary import versions
from bidadj.scenario.document import Place
from bidadj.scenario.reading import PathLike
from bidadj.scenario.scenario import Override, Scenario
from bidadj.scenario.upgrade import FIRST_RELEASE, FIRST_RELEASE_TIES, first_release_engine
from bidadj.storage.folder import RESULTS, SUMMARY, Folder, slug
from bidadj.storage.journal import open_journal
from bidadj.storage.results import SweepResults
from bidadj.summary.documents import to_document, to_json
from bidadj.summary.sweep import Row, SweepSummary
from bidadj.sweeps.plan import Plan, as_text, plan_sweep
from bidadj.sweeps.pools import open_pool, play_runs
from bidadj.sweeps.table import as_table, labelled, points, table_bytes
from bidadj.sweeps.worker import Batch
from bidadj.version import __version__
from bidadj.words import counted

log = logging.getLogger("bidadj")


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Any] | None = None,
    *,
    seeds: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    force: bool = False,
    tables: bool = False,
    progress: Progress | None = None,
) -> SweepResults:
    """Play the full grid of `vary`, which maps dotted keys to lists or to ranges like "lin:0:1:11".

    Without `vary`, the scenario's own `sweep` block applies, or else a range of stepsizes. With a
    folder `out`, finished runs are recorded there and a second call plays only the rest.
    """
    if tables and out is None:
        raise InputError("each run's tables need a folder. Give out.")
    axes = [(key, values, Place("vary")) for key, values in (vary or {}).items()]
    planned = Sweep(loaded(scenario), axes, seeds, tables)
    return planned.play(None if out is None else Path(out), force, jobs, scheduler, progress)


class Sweep:
    def __init__(
        self, scenario: Scenario, axes: list[Override], seeds: int | None, keeps_tables: bool
    ) -> None:
        self._base, self._plan, self._notes = plan_sweep(scenario, axes, seeds, keeps_tables)
        self._identity = self._plan.identity(self._base)

    def usual_folder(self) -> Path:
        """The same for the same sweep, so that giving a command again resumes it."""
        return RESULTS / f"{slug(self._base.name)}-sweep-{self._identity[:8]}"

    def play(
        self,
        out: Path | None,
        force: bool,
        jobs: int | None,
        scheduler: str | None,
        progress: Progress | None,
    ) -> SweepResults:
        if jobs is not None and jobs < 1:
            raise InputError(f"jobs is {jobs}. Give 1 or more.")
        if out is None:
            rows: dict[int, Row] = {}

            def remember(batch: Batch) -> None:
                rows.update({row["run"]: row for row in batch.rows})

            self._play_rest(rows, remember, jobs, scheduler, progress)
            summary, columns, ordered = self._summarise(rows)
            return SweepResults(summary, None, {"sweep": as_table(columns, ordered)})

        folder, table_format = Folder(out), self._base.spec.output.format
        files = self._base.saved
        names = [SUMMARY, f"sweep.{table_format}", *files]
        with open_journal(folder, self._identity, names, force) as journal:
            for row in journal.rows.values():
                self._upgrade(row)
            if journal.rows:
                done = f"{len(journal.rows):,} of {counted(self._plan.runs, 'run')}"
                log.info("Resuming: %s are done.", done)
            for name, content in files.items():
                folder.write(name, content)

            def record(batch: Batch) -> None:
                for name, content in batch.files.items():
                    folder.write(name, content)
                journal.record(batch.rows)

            self._play_rest(journal.rows, record, jobs, scheduler, progress)
            summary, columns, ordered = self._summarise(journal.rows)
            folder.write(f"sweep.{table_format}", table_bytes(columns, ordered, table_format))
            folder.write(SUMMARY, to_json(summary).encode())
        return SweepResults(summary, out)

    def _upgrade(self, row: Row) -> None:
        """The first release's rows do not say how they were played."""
        if "played_by" not in row:
            spec = self._plan.scenario(row["run"]).spec
            engine = first_release_engine(spec.engine, spec.network.model)
            row |= {"engine": engine, "ties": FIRST_RELEASE_TIES, "played_by": FIRST_RELEASE}

    def _play_rest(
        self,
        rows: dict[int, Row],
        record: Callable[[Batch], None],
        jobs: int | None,
        scheduler: str | None,
        progress: Progress | None,
    ) -> None:
        plan = self._plan
        if not (rest := [run for run in range(1, plan.runs + 1) if run not in rows]):
            return
        with contextlib.closing(open_pool(jobs, scheduler, len(rest))) as pool:
            for batch in play_runs(pool, plan, rest):
                record(batch)
                for row in batch.rows:
                    if row["status"] == "failed":
                        log.warning("%s failed: %s", _identify(plan, row), row["reason"])
                if progress:
                    progress(len(rows), plan.runs)

    def _summarise(self, rows: dict[int, Row]) -> tuple[dict[str, Any], dict[str, str], list[Row]]:
        plan = self._plan
        columns, ordered = labelled(plan, rows)
        summary = SweepSummary(
            name=self._base.name,
            versions=versions(),
            table_format=self._base.spec.output.format,
            runs=plan.runs,
            failed=sum(row["status"] == "failed" for row in ordered),
            seeds=plan.seeds,
            varied={axis.key: axis.labels() for axis in plan.axes},
            plugins=[Path(file.name).name for file in plan.source.plugins],
            columns=columns,
            points=points(plan, columns, ordered),
            notes=[*self._notes, *_other_versions(ordered)],
        )
        return to_document(summary), columns, ordered


def _other_versions(rows: list[Row]) -> list[str]:
    counts = Counter(row["played_by"] for row in rows if row["played_by"] != __version__)
    return [
        f"another version, bidadj {version}, played {count:,} of the {counted(len(rows), 'run')}, "
        f"and those rows are kept as they were; --force plays them all with {__version__}"
        for version, count in counts.items()
    ]


def _identify(plan: Plan, row: Row) -> str:
    places = zip(plan.axes, plan.positions(row["run"]), strict=False)
    values = "".join(f"{axis.key}={as_text(axis.values[at])}, " for axis, at in places)
    return f"Run {row['run']} ({values}seed {row['seed']})"
