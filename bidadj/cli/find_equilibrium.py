"""`bidadj find-equilibrium`."""

from pathlib import Path

import click

from bidadj.cli.common import (
    Request,
    engine_option,
    folder_options,
    with_request,
)
from bidadj.cli.studying import study_into_folder
from bidadj.cli.varying import Grid, with_grid


@click.command("find-equilibrium", short_help="Find what strategic firms would do.")
@click.argument("source", metavar="SCENARIO")
@click.option(
    "--firms", metavar="A,B", help="The strategic firms; by default all. The rest offer true costs."
)
@click.option("--points", type=int, metavar="N", help="Fix the size of each firm's grid of offers.")
@click.option("--mixed", is_flag=True, help="Look for a mixed equilibrium even if one is pure.")
@click.option("--time-limit", type=float, metavar="S", help="Seconds to search; by default 60.")
@engine_option
@with_grid
@folder_options
@with_request
def command(
    request: Request,
    source: str,
    firms: str | None,
    points: int | None,
    mixed: bool,
    time_limit: float | None,
    grid: Grid,
    out: Path | None,
    force: bool,
    report: bool,
) -> None:
    """Look for Nash equilibria, pure or mixed, and say what consumers pay in them.

    The exit status is 0 if one is found, and 1 if not.

    \b
    Examples:
      bidadj find-equilibrium configs/strategic.yaml --report
      bidadj find-equilibrium case30 --firms g1,g2 --set market.price_cap=10
    """
    from bidadj.studies.equilibria.study import TIME_LIMIT, FindEquilibrium, asking

    scenario = asking(request.load(source), firms, points, mixed)
    study = FindEquilibrium(TIME_LIMIT if time_limit is None else time_limit)
    study_into_folder(request, scenario, study, grid, out, force, report)
