"""`bidadj opf`."""

import click

from bidadj.cli.common import Request, with_request


@click.command("opf", short_help="Find the dispatch of least true cost.")
@click.argument("source", metavar="SCENARIO")
@with_request
def command(request: Request, source: str) -> None:
    """Solve the DC-OPF: the dispatch of least true cost, with prices and flows.

    \b
    Example:
      bidadj opf configs/ieee9.yaml --set network.model=dc
    """
    from bidadj.experiment.preparation import solved
    from bidadj.experiment.summary import summarise_opf
    from bidadj.report.market_view import describe_opf
    from bidadj.report.views import MOST_ROWS

    scenario = request.load(source)
    optimum, timeline = summarise_opf(scenario, solved(scenario.timeline, 1)), scenario.timeline
    request.note(scenario.notes)
    if len(timeline.markets) > 1:
        request.note(["this is the market of iteration 1; it changes later"])
    buses = timeline.opening.system.locations
    request.show(describe_opf(scenario.name, optimum, buses, 2 * MOST_ROWS))
    request.print_json(optimum)
