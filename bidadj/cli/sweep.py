"""`bidadj sweep`."""

from pathlib import Path
from typing import Any

import click

from bidadj.cli.common import (
    Request,
    key_and_value,
    playing_options,
    show_where,
    tell,
    with_request,
)
from bidadj.cli.junit import CommandWithJunit, junit_cases
from bidadj.errors import DiskFullError
from bidadj.report.junit import sweep_cases
from bidadj.summary.documents import Document, from_document


@click.command("sweep", cls=CommandWithJunit, short_help="Play a grid of runs in parallel.")
@click.argument("source", metavar="SCENARIO")
@click.option("--stepsize", metavar="LIST", help="Stepsizes, as 0.001,0.01 or log:1e-4:1e-1:20.")
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=LIST",
    help="Any key's values, as loads.9=lin:0:2:11. Repeatable.",
)
@click.option(
    "--seeds", type=click.IntRange(1), metavar="N", help="Repeat each point with N seeds."
)
@click.option(
    "--jobs", type=click.IntRange(1), metavar="N", help="Worker processes; by default one a core."
)
@click.option("--scheduler", metavar="ADDRESS", help="Play on the Dask cluster at this address.")
@click.option("--tables", is_flag=True, help="Keep each run's full tables too, under runs/.")
@playing_options
@with_request
def command(
    request: Request,
    source: str,
    stepsize: str | None,
    vary: tuple[str, ...],
    seeds: int | None,
    jobs: int | None,
    scheduler: str | None,
    tables: bool,
    out: Path | None,
    force: bool,
    junit: Path | None,
    report: bool,
) -> None:
    """Play a grid of runs in parallel; by default, a range of stepsizes.

    If a sweep is stopped, the same command plays only the rest.

    \b
    Examples:
      bidadj sweep configs/ieee9.yaml
      bidadj sweep configs/ieee9.yaml --stepsize log:1e-3:1e-1:9 --vary loads.9=1,2
      bidadj sweep configs/ieee9_random_stepsizes.yaml --seeds 50
    """
    with junit_cases(junit, source) as cases:
        from bidadj.report.text.terminal import progress_display
        from bidadj.sweeps.sweep import Sweep

        planned = Sweep(request.load(source), _axes(stepsize, vary), seeds, tables)
        folder = planned.settle_on_folder(out, force)
        try:
            with progress_display("runs", request.quiet) as progress:
                results = planned.play(folder, force, jobs, scheduler, progress)
        except (KeyboardInterrupt, DiskFullError):
            again = "the same command without --force" if force else "the same command"
            tell(f"The finished runs are kept in {folder}; {again} plays the rest.")
            raise
        cases += sweep_cases(results.summary, results.table)
    _show(request, results.summary, folder, report)


def _axes(stepsize: str | None, vary: tuple[str, ...]) -> list[Any]:
    from bidadj.formats.placed_yaml import Place

    axes = [] if stepsize is None else [("stepsize", stepsize, Place(f"--stepsize {stepsize}"))]
    for each in vary:
        axes.append((*key_and_value("--vary", each, "loads.9=1,2"), Place(f"--vary {each}")))
    return axes


def _show(request: Request, document: Document, folder: Path, report: bool) -> None:
    from bidadj.report.text.parts import MOST_ROWS
    from bidadj.report.text.sweep import describe_sweep
    from bidadj.summary.sweep import SweepSummary

    summary = from_document(SweepSummary, document)
    request.note(summary.notes)
    show_where(request, describe_sweep(summary, folder, 2 * MOST_ROWS + 4), folder, report)
    request.print_json(summary)
    click.get_current_context().exit(1 if summary.failed else 0)
