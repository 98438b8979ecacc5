"""What the command of every study does, and the whole command of one that has no options."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import click

from bidadj.cli.common import Request, folder_options, result_folder, show_where, tell, with_request
from bidadj.cli.process import INTERRUPTED
from bidadj.cli.varying import Grid, with_grid
from bidadj.kinds import kind_named

if TYPE_CHECKING:
    from bidadj.scenario.scenario import Scenario
    from bidadj.studies.driver import Studied
    from bidadj.studies.study import Study


def carried_out(
    request: Request, scenario: Scenario, study: Study, grid: Grid, out: Path | None, force: bool
) -> Studied:
    from bidadj.report.text.terminal import progress_display
    from bidadj.studies.driver import carry_out
    from bidadj.workers import how_many

    with progress_display(study.unit_of_progress(scenario), request.quiet) as progress:
        return carry_out(study, scenario, out, force, how_many(grid.jobs), progress)


def study_into_folder(
    request: Request,
    scenario: Scenario,
    study: Study,
    grid: Grid,
    out: Path | None,
    force: bool,
    report: bool,
) -> NoReturn:
    """Carry out the study, or with --vary a grid of them, and show it."""
    if grid.is_varied:
        grid.study(request, scenario, study, out, force, report)
    with result_folder(out, f"{scenario.name}-{study.folder_name or study.name}") as folder:
        studied = carried_out(request, scenario, study, grid, folder, force)
    if studied.can_resume:
        again = "the same command without --force" if force else "the same command"
        again += "" if out else f" with --out {shlex.quote(str(folder))}"
        tell(f"The finished periods are kept; {again} finds the rest.")
    if studied.folder != folder:
        tell(f"The earlier result stays in {folder}, as the new one is not whole.")
    show_study(request, studied, studied.folder, report)


def show_study(request: Request, studied: Studied, place: Path | None, report: bool) -> NoReturn:
    from bidadj.report.text.units import units_of, with_units

    study, findings, summary = studied.study, studied.findings, studied.summary
    request.note(summary.notes)
    parts = with_units(study.on_screen(findings, summary), units_of(findings.scenario))
    parts = study.with_warning(summary, parts)
    if place:
        show_where(request, parts, place, report and not findings.is_interrupted)
    else:
        request.show(parts)
    request.print_json(summary)
    status = INTERRUPTED if findings.is_interrupted else study.exit_status(findings, summary)
    click.get_current_context().exit(status)


def command_of(name: str) -> click.Command:
    study = kind_named(name)()

    @click.command(name, help=study.__doc__)
    @click.argument("source", metavar="SCENARIO")
    @with_grid
    @folder_options
    @with_request
    def command(
        request: Request, source: str, grid: Grid, out: Path | None, force: bool, report: bool
    ) -> None:
        study_into_folder(request, request.load(source), study, grid, out, force, report)

    return command
