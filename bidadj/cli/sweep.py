"""`bidadj sweep`."""

from pathlib import Path

import click

from bidadj.cli.common import (
    Request,
    playing_options,
    with_request,
)
from bidadj.cli.junit import CommandWithJunit, junit_cases
from bidadj.cli.varying import Grid, show_sweep, with_grid
from bidadj.report.junit import sweep_cases


@click.command("sweep", cls=CommandWithJunit, short_help="Play a grid of runs in parallel.")
@click.argument("source", metavar="SCENARIO")
@click.option("--stepsize", metavar="LIST", help="Stepsizes, as 0.001,0.01 or log:1e-4:1e-1:20.")
@click.option(
    "--seeds", type=click.IntRange(1), metavar="N", help="Repeat each point with N seeds."
)
@with_grid
@click.option("--tables", is_flag=True, help="Keep each run's full tables too, under runs/.")
@playing_options
@with_request
def command(
    request: Request,
    source: str,
    stepsize: str | None,
    grid: Grid,
    seeds: int | None,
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
        from bidadj.formats.placed_yaml import Place
        from bidadj.sweeps.sweep import Sweep

        axes = grid.axes()
        if stepsize is not None:
            axes.insert(0, ("stepsize", stepsize, Place(f"--stepsize {stepsize}")))
        planned = Sweep(request.load(source), axes, seeds, tables)
        results = grid.play(request, planned, out, force, "runs")
        cases += sweep_cases(results.summary, results.table)
    show_sweep(request, results, report)
