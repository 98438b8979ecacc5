"""`bidadj check-equilibrium`."""

from pathlib import Path

import click

from bidadj.cli.common import PATH, Request, engine_option, with_request
from bidadj.errors import InputError


@click.command("check-equilibrium", short_help="Check bids for an efficient Nash equilibrium.")
@click.argument("source", metavar="SCENARIO")
@click.option(
    "--bids",
    metavar="prices|marginal-costs|B1,B2,...",
    help="The bids to check; by default each bus's price.",
)
@click.option("--run", type=PATH, metavar="DIR", help="Check the last bids of this run.")
@click.option(
    "--tolerance",
    type=float,
    metavar="T",
    help="A bid within this fraction of itself from a tie counts as tied; by default 1e-4.",
)
@engine_option
@with_request
def command(
    request: Request, source: str, bids: str | None, run: Path | None, tolerance: float | None
) -> None:
    """Say whether bids are an efficient Nash equilibrium, and who would gain by moving.

    The exit status is 0 if they are, and 1 if not.

    \b
    Example:
      bidadj check-equilibrium configs/ieee9.yaml --bids marginal-costs
    """
    from bidadj.analysis.equilibrium import TOLERANCE
    from bidadj.experiment.check import Bids, check_bids
    from bidadj.report.equilibrium_view import describe_equilibrium
    from bidadj.report.terminal import progress_display
    from bidadj.report.views import MOST_ROWS
    from bidadj.storage.results import RunResults, read_results

    profile: Bids = "prices" if bids is None else bids
    if run and bids is not None:
        raise InputError("--bids and --run both give the bids. Keep one.")
    if run:
        if not isinstance(stored := read_results(run), RunResults):
            raise InputError(f"{run} holds a sweep, which has no last bids. Name a run's folder.")
        profile = stored
    scenario = request.load(source)
    with progress_display("generators", request.quiet) as progress:
        found = check_bids(
            scenario, profile, TOLERANCE if tolerance is None else tolerance, progress
        )
    request.note(found.notes)
    request.show(describe_equilibrium(found, MOST_ROWS + 2))
    request.print_json(found)
    click.get_current_context().exit(int(not (found.efficient and found.nash)))
