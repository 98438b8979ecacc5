"""A sweep: many runs of one scenario, in parallel, recorded so that it can resume."""

import contextlib
import json
import logging
import os
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from bidadj.errors import InputError
from bidadj.folders.folder import JOURNAL, MANIFEST, RESULTS, SUMMARY, Folder, slug
from bidadj.folders.journal import Journal
from bidadj.folders.replacing import workplace
from bidadj.folders.tables import as_table, table_bytes
from bidadj.formats.files import is_a_pattern
from bidadj.formats.placed_yaml import Place
from bidadj.report.stored import Stored
from bidadj.scenario.resolving import resolve
from bidadj.scenario.scenario import Scenario, as_yaml
from bidadj.scenario.sources.extends import PathLike
from bidadj.scenario.sources.saved import SCENARIO
from bidadj.scenario.sources.source import Override
from bidadj.scenario.sources.upgrade import (
    EARLIER_DEFAULT_STEPSIZE,
    FIRST_RELEASE,
    FIRST_RELEASE_PASSING_FAULTS,
    FIRST_RELEASE_TIES,
    first_release_engine,
)
from bidadj.scenario.sources.variants import VARIANTS, with_files_renamed
from bidadj.studies.loading import ScenarioLike, loaded
from bidadj.studies.periods import Progress
from bidadj.studies.run.writer import file_names
from bidadj.studies.study import RETRY, Study
from bidadj.summary.documents import as_json, to_document
from bidadj.summary.heading import versions
from bidadj.summary.key_figures import WELFARE
from bidadj.sweeps.cluster import Cluster
from bidadj.sweeps.plan import BASE_FOLDER, Plan, as_text, plan_sweep
from bidadj.sweeps.pools import Cores, ThisProcess, play_runs
from bidadj.sweeps.record import Row, SweepSummary
from bidadj.sweeps.results import SweepResults
from bidadj.sweeps.table import labelled, points
from bidadj.version import __version__
from bidadj.words import counted
from bidadj.workers import how_many

log = logging.getLogger("bidadj")
RUNS = "runs"  # the folder of each run's own tables
INPUTS = "inputs"  # the folder of the files that only some points read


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
    planned, folder = Sweep(loaded(scenario), axes, seeds, tables), None
    if out is not None:
        folder = planned.settle_on_folder(Path(out), force)
    return planned.play(folder, force, jobs, scheduler, progress)


class Sweep:
    def __init__(
        self,
        scenario: Scenario,
        axes: list[Override],
        seeds: int | None,
        keeps_tables: bool,
        study: Study | None = None,
    ) -> None:
        self._request = scenario, axes, seeds, keeps_tables, study
        self._base, self._plan, self._notes = plan_sweep(*self._request)
        self._identity = self._plan.identity(self._base)

    def settle_on_folder(self, out: Path | None, force: bool) -> Path:
        """Choose the folder. With no `out` it follows from the sweep, so that it can resume.

        A sweep that was begun there under the earlier default stepsize goes on under that one.
        """
        scenario, axes, seeds, keeps_tables, study = self._request
        if force or self._plan.study or "stepsize" in scenario.source.data:
            return out or self._usual_folder(self._identity)
        change = [("stepsize", EARLIER_DEFAULT_STEPSIZE, scenario.source.place)]
        earlier = self._plan.identity(resolve(self._base.source.changed(change)))
        if not _journal(earlier).is_in(folder := out or self._usual_folder(earlier)):
            return out or self._usual_folder(self._identity)
        scenario = resolve(scenario.source.changed(change))
        self._base, self._plan, self._notes = plan_sweep(scenario, axes, seeds, keeps_tables, study)
        self._identity = earlier
        self._notes.append(
            f"this sweep was begun with the stepsize {EARLIER_DEFAULT_STEPSIZE}, and keeps it; "
            "--force plays it afresh with the default"
        )
        return folder

    def _usual_folder(self, identity: str) -> Path:
        kind = self._plan.study.name if self._plan.study else "sweep"
        return RESULTS / f"{slug(self._base.name)}-{kind}-{identity[:8]}"

    def play(
        self,
        out: Path | None,
        force: bool,
        jobs: int | None,
        scheduler: str | None,
        progress: Progress | None,
    ) -> SweepResults:
        rows: dict[int, Row] = {}
        play_rest = partial(self._play_rest, rows, how_many(jobs), scheduler, progress)
        if out is None:
            play_rest(None, lambda _: None)
            summary, columns, ordered = self._summarise(rows)
            tables = {"sweep": as_table(columns, ordered)}
            return SweepResults(Stored(summary, None, tables, self._base.record))
        journal, table_format = _journal(self._identity), self._base.spec.output.format
        files = self._saved()
        names = [SUMMARY, f"sweep.{table_format}", *files]
        with workplace(out, journal.place_of_work(out, force), [JOURNAL, *names]) as place:
            folder = Folder(place.path)
            with journal.opened(folder, names, force, lambda: self._require_room(folder)):
                rows |= journal.entries(folder, "run")
                self._resume(rows)
                journal.record(folder, [])
                for name, content in files.items():
                    folder.write(name, content)
                runs = folder.path.absolute() / RUNS if self._plan.keeps_tables else None
                if runs:
                    folder.claim(*self._run_manifests())
                folder.remove([SUMMARY])  # it says that the sweep is finished
                play_rest(runs, lambda new: journal.record(folder, map(_as_entry, new)))
                summary, columns, ordered = self._summarise(rows)
                table = table_bytes([as_table(columns, ordered)], table_format)
                folder.write(f"sweep.{table_format}", table)
                folder.write(SUMMARY, as_json(summary).encode())
                folder.release_unused_names()
            place.finish()
        return SweepResults(Stored(summary, out))

    def _copies(self) -> dict[str, str]:
        """Name the folder's copy of each file that only some points read."""
        return {
            name: f"{INPUTS}/{number}_{slug(Path(name).stem)}{Path(file.name).suffix.lower()}"
            for number, (name, file) in enumerate(self._plan.point_files.items(), 1)
        }

    def _saved(self) -> dict[str, bytes]:
        """Return the files that hold the scenario whole. Its variants name the folder's copies."""
        copies, data = self._copies(), self._base.record.data
        files = {copy: self._plan.point_files[name].content for name, copy in copies.items()}
        if copies and VARIANTS in data:
            names = copies | {
                pattern: [copies.get(name, name) for name in file.text().splitlines()]
                for pattern, file in self._plan.point_files.items()
                if is_a_pattern(pattern)
            }
            files[SCENARIO] = as_yaml(data | {VARIANTS: with_files_renamed(data[VARIANTS], names)})
        if self._plan.holding_demand:  # so that a row can be played again
            files |= self._plan.scenario(1).saved_in(BASE_FOLDER)
        return self._base.saved | files

    def _run_manifests(self) -> list[str]:
        return [f"{RUNS}/{run}/{MANIFEST}" for run in range(1, self._plan.runs + 1)]

    def _require_room(self, folder: Folder) -> None:
        """Check each run's own folder, before any is played."""
        if not self._plan.keeps_tables or not os.path.lexists(folder.path / RUNS):
            return
        folder.require_room(self._run_manifests(), force=True)
        for run in range(1, self._plan.runs + 1):
            if (own := folder.path / RUNS / str(run)).is_dir():
                Folder(own).require_room(file_names(self._plan.scenario(run)), force=True)

    def _resume(self, rows: dict[int, Row]) -> None:
        """Drop the rows that deserve another try."""
        for row in rows.values():
            self._upgrade(row)
        again = [run for run, row in rows.items() if row.get(RETRY)]
        for run in again:
            del rows[run]
        if rows or again:
            done = f"{len(rows):,} of {counted(self._plan.runs, 'run')}"
            retries = f" Trying {len(again):,} that failed again." if again else ""
            log.info("Resuming: %s are done.%s", done, retries)

    def _upgrade(self, row: Row) -> None:
        """The first release's rows do not say how they were played.

        Learners that an earlier test judged are played again, so that a table has only one.
        So are rows whose demand curves an earlier release drew through their own prices.
        """
        if "colludes" in row and "collusion_index" not in row:
            row[RETRY] = True
        if "played_by" not in row:
            spec = self._plan.scenario(row["run"]).spec
            engine = first_release_engine(spec.engine, spec.network.model)
            row |= {"engine": engine, "ties": FIRST_RELEASE_TIES, "played_by": FIRST_RELEASE}
            row[RETRY] = bool(FIRST_RELEASE_PASSING_FAULTS.match(row["reason"] or ""))
        holds_demand = (row["run"] - 1) // self._plan.seeds in self._plan.holding_demand
        if holds_demand and WELFARE not in row and row["status"] == "ok":
            row[RETRY] = True

    def _play_rest(
        self,
        rows: dict[int, Row],
        jobs: int,
        scheduler: str | None,
        progress: Progress | None,
        tables: Path | None,
        record: Callable[[list[Row]], None],
    ) -> None:
        plan = self._plan
        if not (rest := [run for run in range(1, plan.runs + 1) if run not in rows]):
            return
        with contextlib.closing(_open_pool(jobs, scheduler, len(rest), tables)) as pool:
            for batch in play_runs(pool, plan, rest):
                record(batch.rows)
                rows |= {row["run"]: row for row in batch.rows}
                for row in batch.rows:
                    if row["status"] == "failed":
                        log.warning("%s failed: %s", _identify(plan, row), row["reason"])
                if progress:
                    progress(len(rows), plan.runs)

    def _summarise(self, rows: dict[int, Row]) -> tuple[dict[str, Any], dict[str, str], list[Row]]:
        plan = self._plan
        columns, ordered, changes = labelled(plan, rows)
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
            points=points(plan, columns, ordered, changes),
            notes=[*self._notes, *_other_versions(ordered)],
            study=plan.study.name if plan.study else "run",
            files=self._copies(),
        )
        return to_document(summary), columns, ordered


def _journal(identity: str) -> Journal:
    return Journal(JOURNAL, "sweep", identity)


def _as_entry(row: Row) -> bytes:
    return json.dumps(to_document(row)).encode()


def _open_pool(jobs: int, scheduler: str | None, runs: int, tables: Path | None) -> ThisProcess:
    if scheduler:
        return Cluster(scheduler, tables)
    return Cores(min(runs, jobs), tables) if min(runs, jobs) > 1 else ThisProcess(tables)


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
    if plan.study:
        return f"Point {row['run']} ({values[:-2]})"
    return f"Run {row['run']} ({values}seed {row['seed']})"
