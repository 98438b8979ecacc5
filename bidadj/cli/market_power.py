"""`bidadj market-power`."""

from pathlib import Path

import click

from bidadj.cli.common import (
    Request,
    folder_options,
    time_limit_option,
    with_request,
)
from bidadj.cli.studying import study_into_folder
from bidadj.cli.varying import Grid, with_grid


@click.command("market-power", short_help="Rank the firms by what they can gain.")
@click.argument("source", metavar="SCENARIO")
@click.option(
    "--cap",
    type=float,
    metavar="P",
    help="The highest bid; by default market.price_cap, or ten times the highest price.",
)
@click.option("--firm", "firms", multiple=True, metavar="NAME", help="Only this firm. Repeatable.")
@click.option("--as-bid", is_flag=True, help="Examine pay-as-bid as it is, not at nodal prices.")
@time_limit_option
@with_grid
@folder_options
@with_request
def command(
    request: Request,
    source: str,
    cap: float | None,
    firms: tuple[str, ...],
    as_bid: bool,
    time_limit: float | None,
    grid: Grid,
    out: Path | None,
    force: bool,
    report: bool,
) -> None:
    """Find what each firm can gain, if the others offer their true costs.

    \b
    Examples:
      bidadj market-power case30 --cap 10
      bidadj market-power case30 --set 'firms={acme: [g1, g2, g3]}' --firm acme --report
      bidadj market-power configs/coast.yaml --vary market.price_cap=100,300
    """
    from bidadj.responses.firm import TIME_LIMIT
    from bidadj.studies.power.study import MarketPower

    study = MarketPower(cap, firms, TIME_LIMIT if time_limit is None else time_limit, as_bid)
    study_into_folder(request, request.load(source), study, grid, out, force, report)
