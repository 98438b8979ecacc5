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
from bidadj.errors import InputError


@click.command("find-equilibrium", short_help="Find what strategic firms would do.")
@click.argument("source", metavar="SCENARIO")
@click.option(
    "--firms", metavar="A,B", help="The strategic firms; by default all. The rest offer true costs."
)
@click.option("--points", type=int, metavar="N", help="Fix the size of each firm's grid of offers.")
@click.option("--mixed", is_flag=True, help="Look for a mixed equilibrium even if one is pure.")
@click.option(
    "--conjecture",
    metavar="X",
    help="Solve for what firms believe of the price: 0 to 1 (Cournot), or '{slope: 0.5}'.",
)
@click.option(
    "--audit", metavar="N|all", help="Test a conjecture in the N dearest periods; by default 3."
)
@click.option("--no-audit", is_flag=True, help="Do not test a conjecture by best responses.")
@click.option(
    "--periods",
    type=click.Choice(["first", "all"]),
    help="By default all under a conjecture, or else the first.",
)
@click.option(
    "--time-limit", type=float, metavar="S", help="Seconds for each period; by default 60."
)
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
    conjecture: str | None,
    audit: str | None,
    no_audit: bool,
    periods: str | None,
    time_limit: float | None,
    grid: Grid,
    out: Path | None,
    force: bool,
    report: bool,
) -> None:
    """Look for Nash equilibria, pure or mixed, and say what consumers pay in them.

    Where it finds none, it gives the closest play as an estimate. The exit status is 0 if an
    equilibrium is found, and 1 if not.

    \b
    Examples:
      bidadj find-equilibrium configs/strategic.yaml --report
      bidadj find-equilibrium case30 --firms g1,g2 --set market.price_cap=10
      bidadj find-equilibrium case118 --set market.elasticity=0.2 --conjecture 1
    """
    from bidadj.formats.placed_yaml import Place, parse_value
    from bidadj.studies.equilibria.question import asking
    from bidadj.studies.equilibria.study import TIME_LIMIT, FindEquilibrium

    if no_audit and audit is not None:
        raise InputError("--audit and --no-audit are both given. Keep one.")
    scenario = asking(
        request.load(source),
        firms,
        points=points,
        mixed=mixed or None,
        conjecture=conjecture and parse_value(conjecture, Place("--conjecture")),
        audit=0 if no_audit else audit and parse_value(audit, Place("--audit")),
        periods=periods,
    )
    study = FindEquilibrium(TIME_LIMIT if time_limit is None else time_limit)
    study_into_folder(request, scenario, study, grid, out, force, report)
