"""`bidadj check-equilibrium`."""

from pathlib import Path

import click

from bidadj.cli.common import PATH, Request, engine_option, time_limit_option, with_request
from bidadj.errors import InputError


@click.command("check-equilibrium", short_help="Check offers for a Nash equilibrium.")
@click.argument("source", metavar="SCENARIO")
@click.option(
    "--bids",
    metavar="prices|marginal-costs|B1,B2,...",
    help="The bids to check; by default each bus's price.",
)
@click.option("--capacities", metavar="Q1,Q2,...", help="The capacities, if the format has them.")
@click.option("--slopes", metavar="S1,S2,...", help="The slopes, if the format has them.")
@click.option("--run", type=PATH, metavar="DIR", help="Check the last offers of this run.")
@click.option(
    "--tolerance",
    type=float,
    metavar="T",
    help="A bid within this fraction of itself from a tie counts as tied; by default 1e-4.",
)
@time_limit_option
@engine_option
@with_request
def command(
    request: Request,
    source: str,
    bids: str | None,
    capacities: str | None,
    slopes: str | None,
    run: Path | None,
    tolerance: float | None,
    time_limit: float | None,
) -> None:
    """Say whether offers are a Nash equilibrium, and who would gain by moving.

    The exit status is 0 if they are, and 1 if not. Prices alone must be efficient too.

    \b
    Examples:
      bidadj check-equilibrium configs/ieee9.yaml --bids marginal-costs
      bidadj check-equilibrium configs/cournot_line.yaml --capacities 6.6667,6.6667
    """
    from bidadj.equilibria.check import TOLERANCE
    from bidadj.report.text.parts import MOST_ROWS
    from bidadj.report.text.terminal import progress_display
    from bidadj.report.text.units import units_of, with_units
    from bidadj.responses.firm import TIME_LIMIT
    from bidadj.studies.check.given_offers import Bids
    from bidadj.studies.check.study import check_offers
    from bidadj.studies.check.words import describe_equilibrium
    from bidadj.studies.results import read_results
    from bidadj.studies.run.results import RunResults

    profile: Bids | None = bids
    if run and bids is not None:
        raise InputError("--bids and --run both give the bids. Keep one.")
    if run:
        if not isinstance(stored := read_results(run), RunResults):
            raise InputError(f"{run} holds no run, and so no last bids. Name a run's folder.")
        profile = stored
    scenario = request.load(source)
    tolerance = TOLERANCE if tolerance is None else tolerance
    seconds = TIME_LIMIT if time_limit is None else time_limit
    with progress_display("firms", request.quiet) as progress:
        found = check_offers(scenario, profile, slopes, capacities, tolerance, seconds, progress)
    request.note(found.notes)
    request.show(with_units(describe_equilibrium(found, MOST_ROWS + 2), units_of(scenario)))
    request.print_json(found)
    click.get_current_context().exit(0 if found.passes else 1)
