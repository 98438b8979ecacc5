"""The one driver of every study: its periods, the journal, Ctrl-C, and the folder.

Finished periods go into a journal as they come, so the same command finds only the rest. The
journal is deleted once the result is whole.
"""

import base64
import contextlib
import hashlib
import json
import logging
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from bidadj.analysis.meters.spool import Spool
from bidadj.folders.folder import PERIODS_JOURNAL, SUMMARY, Folder
from bidadj.folders.journal import Journal
from bidadj.folders.replacing import workplace
from bidadj.folders.tables import table_bytes
from bidadj.interrupts import Interrupt, on_stop_signal
from bidadj.model.arrays import Vector
from bidadj.report.stored import Stored
from bidadj.scenario.checks.links import refuse_links
from bidadj.scenario.mergers import with_the_scenario_before
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.unused_keys import noting_unused
from bidadj.studies.findings import Findings
from bidadj.studies.periods import (
    WORKER_DIED,
    Accounted,
    Answer,
    CutShort,
    Period,
    Progress,
    by_window,
    in_turn,
    periods_of,
    shared_out,
    unheeded,
)
from bidadj.studies.study import Study
from bidadj.summary.documents import from_document, json_pieces, to_document
from bidadj.summary.key_figures import WELFARE, Figures
from bidadj.threads import threads_limited_to
from bidadj.version import __version__
from bidadj.words import counted
from bidadj.workers import one_blas_thread

log = logging.getLogger("bidadj")
JOURNAL_SECONDS = 1.0  # a kill loses no more work than this, and the periods under way


@dataclass(frozen=True, eq=False)
class Studied:
    """What came of a study. If it `can_resume`, the same command goes on with it."""

    study: Study
    findings: Findings
    summary: Any
    folder: Path | None
    can_resume: bool = False

    @property
    def stored(self) -> Stored:
        pieces = self.study.tables(self.findings, self.summary)
        tables = {name: _whole(each) for name, each in pieces.items()}
        return Stored(to_document(self.summary), self.folder, tables, self.findings.scenario.record)


def _whole(pieces: Iterable[pa.Table]) -> pa.Table | Callable[[], pa.Table]:
    """Join a table's pieces. Those that are still to be made wait until it is read."""
    if isinstance(pieces, list):
        return pa.concat_tables(pieces)
    return cache(partial(pa.concat_tables, pieces))


def carry_out(
    study: Study,
    scenario: Scenario,
    out: Path | None,
    force: bool,
    jobs: int,
    progress: Progress | None,
) -> Studied:
    """Carry out a study, and write it in any folder `out`. Ctrl-C ends it with what is done."""
    scenario = with_the_scenario_before(scenario) if study.compares_mergers else scenario
    if scenario.before:
        refuse_links(scenario.before.spec, study.name)
    walk, interrupt = _Walk(study, scenario, jobs, progress or unheeded), Interrupt()
    findings = walk.findings
    with on_stop_signal(interrupt.request), threads_limited_to(jobs):
        if out is None:
            return Studied(study, findings, walk.summarised(interrupt), None)
        journal = Journal(PERIODS_JOURNAL, "study", _identity(study, scenario))
        names = [SUMMARY, *scenario.saved, *study.file_names(findings.scenario)]
        with workplace(out, journal.place_of_work(out, force), names) as place:
            folder = Folder(place.path)
            with journal.opened(folder, names, force, lambda: None):
                walk.keep_journal(journal, folder)
                summary = walk.summarised(interrupt)
                is_whole = not findings.is_interrupted and not walk.has_lost_a_worker
                _write(folder, _files(study, findings, summary), is_whole)
            if is_whole:
                place.finish()
    findings.is_interrupted |= interrupt.is_requested  # even if it came too late to stop anything
    return Studied(study, findings, summary, place.path, journal.is_in(place.path))


def found_in(study: Study, scenario: Scenario, jobs: int) -> Findings:
    """Go through every period, with no journal. An interrupt leaves nothing."""
    walk = _Walk(study, scenario, jobs, unheeded)
    with one_blas_thread():
        walk.through_the_periods(Interrupt())
    return walk.findings


def figures_of_a_point(study: Study, scenario: Scenario) -> Figures:
    findings = found_in(study, scenario, jobs=1)
    summary = study.summarise(findings)
    return study.as_a_point(findings, summary) | {WELFARE: study.welfare(summary)}


class _Walk:
    def __init__(self, study: Study, scenario: Scenario, jobs: int, progress: Progress) -> None:
        refuse_links(scenario.spec, study.name)
        study.check(scenario, [])
        scenario, count = study.studied(scenario)
        scenario = noting_unused(scenario, study.name, study.unused_keys)
        periods = periods_of(scenario.timeline)
        self.findings = Findings(scenario, first := next(periods), study.row, count, jobs)
        self.has_lost_a_worker = False
        self._study, self._progress = study, progress
        self._periods, self._solve = (
            islice(chain([first], periods), count),
            study.solver(self.findings),
        )
        self._parts = 1  # into which the study divides its progress on a period
        self._journal: tuple[Journal, Folder] | None = None
        self._earlier, self._places = Spool(), dict[int, int]()  # the journal's rows, by position
        self._unwritten: list[bytes] = []

    def keep_journal(self, journal: Journal, folder: Folder) -> None:
        """Take up the periods that this journal has, and add the others to it as they are done."""
        self._journal = journal, folder
        for position, entry in journal.entries(folder, "period"):
            self._places[position] = len(self._earlier)
            self._earlier.append(json.dumps(entry).encode())
        if self._places:
            planned = counted(self.findings.planned, "period")
            log.info("Resuming: %s of %s are done.", f"{len(self._places):,}", planned)

    def summarised(self, interrupt: Interrupt) -> Any:
        """Go through the periods, and return the summary of all of them or of those done."""
        study, findings = self._study, self.findings
        with one_blas_thread():
            try:
                self.through_the_periods(interrupt)
                summary = study.summarise(findings)
                with interrupt.droppable():
                    return study.elaborated(findings, summary)
            except KeyboardInterrupt as stop:
                if isinstance(stop, CutShort) and not findings.rows:
                    findings.add(replace(stop.row, **findings.first.stamp))
                if not findings.rows:
                    raise
            findings.is_interrupted = True
            self._write_journal()
            return study.summarise(findings)

    def through_the_periods(self, interrupt: Interrupt) -> None:
        findings, due = self.findings, time.monotonic() + JOURNAL_SECONDS
        with contextlib.closing(self._answers()) as answers:
            while (position := len(findings.rows)) < findings.planned:
                if position in self._places:
                    entry = json.loads(self._earlier[self._places[position]])
                    row = from_document(self._study.row, entry["row"])
                    findings.add(
                        row, *(_unpacked(entry.get(it)) for it in ("surpluses", "details"))
                    )
                    continue
                with interrupt.droppable():
                    answered = next(answers)
                for period, answer in answered:
                    self._keep(period, answer)
                if time.monotonic() > due:
                    self._write_journal()
                    due = time.monotonic() + JOURNAL_SECONDS
                with interrupt.droppable():
                    self._progress(len(findings.rows) * self._parts, findings.planned * self._parts)
        self._write_journal()

    def _answers(self) -> Generator[list[tuple[Period, Answer]], None, None]:
        """Yield together those that mean nothing apart, so that an interrupt keeps all or none."""
        study, findings, timeline = self._study, self.findings, self.findings.scenario.timeline
        if study.is_slow and timeline.linking:
            jobs = findings.jobs if study.windows_stand_alone else 1
            yield from by_window(self._solve, self._to_do(), timeline.windows, jobs)
            return
        if study.is_slow:
            count = findings.planned - len(self._places)
            answers = shared_out(self._solve, self._to_do(), count, findings.jobs)
        else:
            answers = in_turn(self._solve, self._to_do())
        with contextlib.closing(answers):
            yield from ([each] for each in answers)

    def _to_do(self) -> Iterator[Period]:
        for period in self._periods:
            if period.position not in self._places:
                period.progress = self._progress_within
                yield period

    def _progress_within(self, done: int, parts: int) -> None:
        self._parts, findings = parts, self.findings
        self._progress(len(findings.rows) * parts + done, findings.planned * parts)

    def _keep(self, period: Period, answer: Answer) -> None:
        stamp = period.stamp
        if isinstance(answer, str):
            when = period.timeline.when(period.position)
            stamp["reason"] = when + answer.removeprefix(when)
        assert not isinstance(answer, list)
        found = self._study.unsolved(period) if isinstance(answer, str) else answer
        row, surpluses, details = found if isinstance(found, Accounted) else (found, None, None)
        text = self.findings.add(replace(row, **stamp), surpluses, details)
        if answer == WORKER_DIED:
            self.has_lost_a_worker = True
        elif text and self._journal:
            entry = b'{"period": %d, "row": %b, "surpluses": "%b", "details": "%b"}'
            self._unwritten.append(
                entry % (period.position, text, _packed(surpluses), _packed(details))
            )

    def _write_journal(self) -> None:
        if self._journal and self._unwritten:
            journal, folder = self._journal
            journal.record(folder, self._unwritten)
            self._unwritten = []


def _packed(numbers: Vector | None) -> bytes:
    return b"" if numbers is None else base64.b64encode(numbers.tobytes())


def _unpacked(text: str | None) -> Vector | None:
    return np.frombuffer(base64.b64decode(text)) if text else None


def _identity(study: Study, scenario: Scenario) -> str:
    hasher = hashlib.sha256(f"{__version__} {study!r}".encode())
    for content in scenario.saved.values():
        hasher.update(hashlib.sha256(content).digest())
    return hasher.hexdigest()


def _files(study: Study, findings: Findings, summary: Any) -> dict[str, Any]:
    """Return each file's bytes, or its pieces. The summary is last, as it marks a result."""
    table_format = summary.table_format
    tables = {
        f"{name}.{table_format}": table_bytes(pieces, table_format)
        for name, pieces in study.tables(findings, summary).items()
    }
    others = study.files(findings, summary)
    return findings.scenario.saved | tables | others | {SUMMARY: json_pieces(summary)}


def _write(folder: Folder, files: dict[str, Any], is_whole: bool) -> None:
    """Write a result in place of any part of it that an earlier try has left."""
    folder.require_room(files, force=True)
    folder.clear(sparing=[PERIODS_JOURNAL])
    try:
        for name, content in files.items():
            folder.write(name, content)
    except BaseException:
        folder.clear(sparing=[PERIODS_JOURNAL])
        raise
    if is_whole and PERIODS_JOURNAL in folder.own_files():
        folder.remove([PERIODS_JOURNAL])
    folder.release_unused_names()
