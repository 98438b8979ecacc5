"""`bidadj find-equilibrium`."""

from pathlib import Path

import click

from bidadj.cli.common import (
    Request,
    engine_option,
    folder_options,
    result_folder,
    show_where,
    with_request,
)
from bidadj.cli.process import INTERRUPTED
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
    from bidadj.report.text.equilibria import describe_equilibria
    from bidadj.report.text.parts import MOST_ROWS
    from bidadj.report.text.terminal import progress_display
    from bidadj.studies.equilibria.study import TIME_LIMIT, asking, search_for_equilibria
    from bidadj.summary.documents import from_document
    from bidadj.summary.equilibria import EquilibriaSummary
    from bidadj.sweeps.varied import FindEquilibrium

    scenario = asking(request.load(source), firms, points, mixed)
    seconds = TIME_LIMIT if time_limit is None else time_limit
    if grid.is_varied:
        grid.study(request, scenario, FindEquilibrium(seconds), out, force, report)
    with (
        result_folder(out, f"{scenario.name}-equilibria") as folder,
        progress_display("seconds at most", request.quiet) as progress,
    ):
        results = search_for_equilibria(scenario, seconds, folder, force, progress)
    summary = from_document(EquilibriaSummary, results.summary)
    is_interrupted = summary.stop_reason == "interrupted"
    request.note(summary.notes)
    show_where(
        request, describe_equilibria(summary, MOST_ROWS), folder, report and not is_interrupted
    )
    request.print_json(summary)
    click.get_current_context().exit(INTERRUPTED if is_interrupted else int(not summary.equilibria))
