"""A study of who can raise prices, how, and for how much."""

import contextlib
import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from bidadj.analysis.market_power.concentration import structure
from bidadj.analysis.market_power.monitor import Monitor
from bidadj.responses.search import GRACE
from bidadj.scenario.designs import design_in_words
from bidadj.scenario.resolving import resolve
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.sources.extends import PathLike
from bidadj.scenario.sources.source import Override
from bidadj.scenario.timeline.solving import solved
from bidadj.storage.folder import Folder
from bidadj.storage.power_files import BEST_OFFERS, power_file_names, power_tables
from bidadj.storage.stored import Stored
from bidadj.storage.study_files import study_files, write_study
from bidadj.studies.power.best_offers import best_offers_scenario
from bidadj.studies.power.hours import every_stretch, in_brief, totals_of
from bidadj.studies.power.question import ask, with_true_costs_allowed
from bidadj.studies.results.kinds import MarketPowerResults
from bidadj.studies.run.runner import one_blas_thread
from bidadj.studies.run.stretches import Progress
from bidadj.studies.run.summary import versions
from bidadj.summary.documents import to_document
from bidadj.summary.market_power import Curve, FirmPower, Merger, PowerSummary, Structure
from bidadj.words import counted

MOST_CURVES = 6


def study_market_power(
    study: "PowerStudy", out: PathLike | None, force: bool, progress: Progress | None
) -> MarketPowerResults:
    """Ctrl-C ends it early, with what is done."""
    scenario = study.scenario
    with contextlib.ExitStack() as stack:
        if folder := None if out is None else Folder(Path(out)):
            stack.enter_context(folder.locked())
            folder.require_room(power_file_names(scenario), force)
        with contextlib.suppress(KeyboardInterrupt), one_blas_thread():
            study.find_gains(progress or (lambda *_: None))
            study.find_the_rest()
        summary = study.summary()
        tables = power_tables(summary)
        if folder:
            write_study(folder, study_files(scenario, summary, tables) | study.best_offers())
    path = folder.path if folder else None
    return MarketPowerResults(Stored(to_document(summary), path, tables, scenario.record))


class PowerStudy:
    def __init__(
        self,
        scenario: Scenario,
        cap: float | None,
        firms: str | Iterable[str] | None,
        seconds: float,
        jobs: int,
    ) -> None:
        self.scenario = scenario = with_true_costs_allowed(scenario)
        stretch, self._cap, self._jobs = solved(scenario.timeline, 0), cap, jobs
        question, self._notes = ask(scenario, stretch, cap, firms, seconds)
        self._question = question
        self._monitor = Monitor(stretch, question.cap, seconds)
        self._first = structure(stretch, question.firms, question.wanted)
        self._found: dict[str, FirmPower] = {}
        self._stretches: list[Structure] = []
        self._curves: dict[str, Curve] = {}
        self._merger: Merger | None = None
        self._longest = 0.0  # seconds, that one firm took
        self._is_complete = False

    def find_gains(self, progress: Progress) -> None:
        """Each firm's in iteration 1, and then in every other stretch."""
        question, timeline = self._question, self.scenario.timeline
        planned = len(question.wanted) * len(timeline)
        for firm in question.wanted:
            started = time.monotonic()
            self._found[firm] = self._monitor.examine(firm, question.firms[firm], self._first)
            self._longest = max(self._longest, time.monotonic() - started)
            progress(len(self._found), planned)
        if len(timeline) > 1:
            first = in_brief(self._first, self._monitor, self._found)
            with contextlib.closing(every_stretch(timeline, question, first, self._jobs)) as each:
                for stretch in each:
                    self._stretches.append(stretch)
                    progress(len(question.wanted) * len(self._stretches), planned)
        self._is_complete = True

    def find_the_rest(self) -> None:
        """What a sweep's row leaves out: the leading units' curves, and any earlier firms."""
        self._is_complete = False
        leading = [(power, unit) for power in self._ranked().values() for unit in power.units]
        time_left = self._question.seconds - self._longest
        deadline = time.monotonic() + max(time_left, GRACE)
        try:
            for power, unit in leading[: MOST_CURVES if self._monitor.takes_slopes else 0]:
                self._curves[unit] = self._monitor.curve(power, unit, deadline)
        except TimeoutError:
            self._notes.append("the time limit left some residual demand curves undrawn.")
        self._merger = self._before_a_merger()
        self._is_complete = True

    def _before_a_merger(self) -> Merger | None:
        scenario, earlier = self.scenario, self.scenario.spec.firms_before
        if earlier is None:
            return None
        present = {*scenario.generators, *(each.name for each in scenario.spec.generators)}
        earlier = {
            firm: [each for each in units if each in present] for firm, units in earlier.items()
        }
        earlier, place = (
            {firm: units for firm, units in earlier.items() if units},
            scenario.source.place,
        )
        changes: list[Override] = [("firms", earlier, place)]
        owned = {unit for units in earlier.values() for unit in units}
        for firm in scenario.spec.contracts or ():
            if firm not in earlier and (firm in owned or firm not in scenario.generators):
                changes.append((f"contracts.{firm}", None, place))
                self._notes.append(f"before the merger, the contract of {firm} plays no part")
        before = resolve(scenario.source.changed(changes))
        old = {frozenset(units) for units in before.firms.values()}
        after = [
            firm for firm in self._question.wanted if frozenset(scenario.firms[firm]) not in old
        ]
        units = {unit for firm in after for unit in scenario.firms[firm]}
        if not (parties := [firm for firm, own in before.firms.items() if units.intersection(own)]):
            return None
        study = PowerStudy(before, self._cap, parties, self._question.seconds, self._jobs)
        study.find_gains(lambda *_: None)
        summary = study.summary()
        return Merger(
            hhi_before=summary.hhi,
            after=after,
            gains_before={firm: each.gain for firm, each in summary.ranking.items()},
            payment_changes_before={
                firm: each.payment_change for firm, each in summary.ranking.items()
            },
        )

    def _ranked(self) -> dict[str, FirmPower]:
        """By the gain in iteration 1. Firms that gain the same keep the scenario's order."""
        done = [firm for firm in self._question.firms if firm in self._found]
        ranked = {
            firm: self._found[firm]
            for firm in sorted(done, key=lambda firm: -self._found[firm].gain)
        }
        lengths = [
            (each.end + 1 - each.start) * self.scenario.timeline.hours_of_row(position)
            for position, each in enumerate(self._stretches)
        ]
        for firm, power in ranked.items() if lengths else ():
            pivotal = (
                n for n, each in zip(lengths, self._stretches, strict=True) if firm in each.pivotal
            )
            ranked[firm] = replace(power, pivotal_share=sum(pivotal) / sum(lengths))
        return ranked

    def summary(self) -> PowerSummary:
        notes, planned = list(self._notes), len(self.scenario.timeline)
        if len(self._found) < len(self._question.wanted):
            firms = counted(len(self._question.wanted), "firm")
            notes.append(f"interrupted after {len(self._found):,} of {firms}")
        elif 1 < planned != len(self._stretches):
            notes.append(
                f"interrupted after {len(self._stretches):,} of {counted(planned, 'stretch')}"
            )
        return PowerSummary(
            name=self.scenario.name,
            versions=versions(),
            table_format=self.scenario.spec.output.format,
            complete=self._is_complete,
            design=design_in_words(self._monitor.market),
            cap=self._question.cap,
            hhi=self._first.hhi,
            load=self._first.load,
            consumer_payment=self._monitor.competitive_payment,
            firms=self._ranked(),
            stretches=self._stretches,
            curves=self._curves,
            notes=notes,
            totals=totals_of(self._stretches) if self._stretches else {},
            merger=self._merger,
        )

    def best_offers(self) -> dict[str, bytes]:
        """The file of the firm that gains most in iteration 1, if any is done."""
        for firm, power in self._ranked().items():
            return {BEST_OFFERS: best_offers_scenario(self.scenario, self._monitor, firm, power)}
        return {}
