"""`bidadj opf`."""

import click

from bidadj.cli.common import Session, with_session


@click.command("opf", short_help="Find the dispatch of least true cost.")
@click.argument("source", metavar="SCENARIO")
@with_session
def command(session: Session, source: str) -> None:
    """Solve the DC-OPF: the dispatch of least true cost, with prices and flows.

    \b
    Example:
      bidadj opf configs/ieee9.yaml --set network.model=dc
    """
    from bidadj.experiment.opf import solve_opf
    from bidadj.report.market_view import describe_opf
    from bidadj.report.views import MOST_ROWS

    scenario = session.load(source)
    optimum, timeline = solve_opf(scenario).summary, scenario.timeline
    session.note(timeline.notes)
    if len(timeline.markets) > 1:
        session.note(["this is the market of iteration 1; it changes later"])
    buses = timeline.opening.system.locations
    session.show(describe_opf(scenario.name, optimum, buses, 2 * MOST_ROWS))
    session.print_json(optimum)
