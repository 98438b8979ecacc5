"""`bidadj markups`."""

from pathlib import Path

import click

from bidadj.cli.common import Request, folder_options, time_limit_option, with_request
from bidadj.cli.studying import study_into_folder
from bidadj.cli.varying import Grid, with_grid


@click.command("markups", short_help="Compare real offers with their true costs.")
@click.argument("source", metavar="SCENARIO")
@click.option(
    "--firm", "firms", multiple=True, metavar="NAME", help="Only this firm's responses. Repeatable."
)
@click.option("--no-responses", is_flag=True, help="Find only prices, profits and output gaps.")
@time_limit_option
@with_grid
@folder_options
@with_request
def command(
    request: Request,
    source: str,
    firms: tuple[str, ...],
    no_responses: bool,
    time_limit: float | None,
    grid: Grid,
    out: Path | None,
    force: bool,
    report: bool,
) -> None:
    """Find how far an order book's prices were above the competitive ones, and who raised them.

    The book needs true costs: a column of them, or a table under order_book.costs.

    \b
    Examples:
      bidadj markups configs/observed.yaml --report
      bidadj markups configs/observed.yaml --vary fuels.gas.price=5,7
    """
    from bidadj.responses.firm import TIME_LIMIT
    from bidadj.studies.markups.study import ObservedOffers

    study = ObservedOffers(
        firms, not no_responses, TIME_LIMIT if time_limit is None else time_limit
    )
    study_into_folder(request, request.load(source), study, grid, out, force, report)
