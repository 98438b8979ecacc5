"""`bidadj report`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from bidadj.cli.common import PATH
from bidadj.cli.figure_options import with_wanted_figures
from bidadj.words import printable

if TYPE_CHECKING:
    from bidadj.report.pages.page import Wanted


@click.command("report", short_help="Draw a result's figures and page.")
@click.argument("folders", metavar="DIR...", type=PATH, nargs=-1, required=True)
@with_wanted_figures
def command(folders: tuple[Path, ...], wanted: "Wanted") -> None:
    """Write report.html and the figures into a result's folder, or into each of a batch's.

    \b
    Examples:
      bidadj report results/first
      bidadj report results/first --figure bids --format pdf --size 5x2.5 --title ''
    """
    from bidadj.report.pages.index import write_index
    from bidadj.report.pages.page import write_report
    from bidadj.report.stored import results_in

    for named in folders:
        for folder in (members := results_in(named)):
            page, figures = write_report(folder, wanted), f"the figures in {folder / 'figures'}"
            print(printable(f"Wrote {figures}" if wanted.names else f"Wrote {page}, and {figures}"))
        if members != [named] and not wanted.names:
            print(printable(f"Wrote {write_index(named)}"))
