"""`bidadj market-power`."""

from pathlib import Path

import click

from bidadj.cli.common import (
    Request,
    folder_options,
    result_folder,
    show_where,
    time_limit_option,
    with_request,
)
from bidadj.cli.process import INTERRUPTED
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
@time_limit_option
@with_grid
@folder_options
@with_request
def command(
    request: Request,
    source: str,
    cap: float | None,
    firms: tuple[str, ...],
    time_limit: float | None,
    grid: Grid,
    out: Path | None,
    force: bool,
    report: bool,
) -> None:
    """Find what each firm can gain at nodal prices, if the others offer their true costs.

    \b
    Examples:
      bidadj market-power case30 --cap 10
      bidadj market-power case30 --set 'firms={acme: [g1, g2, g3]}' --firm acme --report
      bidadj market-power configs/coast.yaml --vary market.price_cap=100,300
    """
    from bidadj.report.text.parts import MOST_ROWS
    from bidadj.report.text.power import describe_power
    from bidadj.report.text.terminal import progress_display
    from bidadj.responses.firm import TIME_LIMIT
    from bidadj.studies.power.study import PowerStudy, study_market_power
    from bidadj.summary.documents import from_document
    from bidadj.summary.market_power import PowerSummary
    from bidadj.sweeps.varied import MarketPower
    from bidadj.workers import how_many

    scenario, seconds = request.load(source), TIME_LIMIT if time_limit is None else time_limit
    if grid.is_varied:
        grid.study(request, scenario, MarketPower(cap, firms, seconds), out, force, report)
    unit = "firms" if len(scenario.timeline) == 1 else "firms × stretches"
    with (
        result_folder(out, f"{scenario.name}-market-power") as folder,
        progress_display(unit, request.quiet) as progress,
    ):
        study = PowerStudy(scenario, cap, firms, seconds, how_many(grid.jobs))
        results = study_market_power(study, folder, force, progress)
    summary = from_document(PowerSummary, results.summary)
    request.note(summary.notes)
    show_where(request, describe_power(summary, MOST_ROWS + 2), folder, report and summary.complete)
    request.print_json(summary)
    click.get_current_context().exit(0 if summary.complete else INTERRUPTED)
