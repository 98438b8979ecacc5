"""The options that make a grid of scenarios, and playing one, for `sweep` and the studies."""

from __future__ import annotations

from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from bidadj.cli.common import Command, Request, key_and_value, show_where, tell
from bidadj.errors import DiskFullError, InputError

if TYPE_CHECKING:
    from bidadj.scenario.scenario import Scenario
    from bidadj.scenario.sources.source import Override
    from bidadj.studies.study import Study
    from bidadj.sweeps.results import SweepResults
    from bidadj.sweeps.sweep import Sweep


@dataclass(frozen=True)
class Grid:
    vary: tuple[str, ...]
    jobs: int | None
    scheduler: str | None

    def axes(self) -> list[Override]:
        from bidadj.formats.placed_yaml import Place

        return [
            (*key_and_value("--vary", each, "loads.9=1,2"), Place(f"--vary {each}"))
            for each in self.vary
        ]

    def play(
        self, request: Request, planned: Sweep, out: Path | None, force: bool, unit: str
    ) -> SweepResults:
        from bidadj.report.text.terminal import progress_display

        folder = planned.settle_on_folder(out, force)
        try:
            with progress_display(unit, request.quiet) as progress:
                return planned.play(folder, force, self.jobs, self.scheduler, progress)
        except (KeyboardInterrupt, DiskFullError):
            again = "the same command without --force" if force else "the same command"
            tell(f"The finished {unit} are kept in {folder}; {again} plays the rest.")
            raise

    @property
    def is_varied(self) -> bool:
        if self.scheduler and not self.vary:
            raise InputError("--scheduler shares out the points of a grid. Add --vary.")
        return bool(self.vary)

    def study(
        self,
        request: Request,
        scenario: Scenario,
        study: Study,
        out: Path | None,
        force: bool,
        report: bool,
    ) -> NoReturn:
        from bidadj.sweeps.sweep import Sweep

        planned = Sweep(scenario, self.axes(), 1, False, study)
        show_sweep(request, self.play(request, planned, out, force, "points"), report)


def with_grid(command: Command) -> Command:
    """Add the options, and pass them as `grid`."""

    @click.option(
        "--vary",
        multiple=True,
        metavar="KEY=LIST",
        help="Any key's values, as loads.9=lin:0:2:11. Repeatable.",
    )
    @click.option(
        "--jobs",
        type=click.IntRange(1),
        metavar="N",
        help="Worker processes; by default one a core.",
    )
    @click.option(
        "--scheduler", metavar="ADDRESS", help="Play on the Dask cluster at this address."
    )
    @wraps(command)
    def wrapper(
        *arguments: Any,
        vary: tuple[str, ...],
        jobs: int | None,
        scheduler: str | None,
        **options: Any,
    ) -> None:
        command(*arguments, grid=Grid(vary, jobs, scheduler), **options)

    return wrapper


def show_sweep(request: Request, results: SweepResults, report: bool) -> NoReturn:
    from bidadj.report.text.parts import MOST_ROWS
    from bidadj.report.text.units import with_units
    from bidadj.sweeps.words import describe_sweep

    summary, folder = results._stored.summary, results.folder
    assert folder is not None
    request.note(summary.notes)
    parts = describe_sweep(summary, folder, 2 * MOST_ROWS + 4)
    show_where(request, with_units(parts, results._stored.units), folder, report)
    request.print_json(summary)
    has_estimates = any(point.means.get("estimates", 0) > 0 for point in summary.points)
    click.get_current_context().exit(1 if summary.failed or has_estimates else 0)
