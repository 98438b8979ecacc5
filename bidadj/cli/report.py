"""`bidadj report`."""

from pathlib import Path

import click

from bidadj.cli.common import PATH
from bidadj.words import printable


@click.command("report", short_help="Draw a result's figures and page.")
@click.argument("folders", metavar="DIR...", type=PATH, nargs=-1, required=True)
@click.option(
    "--format",
    "formats",
    type=click.Choice(["png", "svg", "pdf"]),
    multiple=True,
    default=["png"],
    help="The figures' format; by default png. Repeatable.",
)
def command(folders: tuple[Path, ...], formats: tuple[str, ...]) -> None:
    """Write report.html and the figures into a run's or a sweep's folder.

    \b
    Example:
      bidadj run configs/ieee9.yaml --out results/first
      bidadj report results/first --format pdf
    """
    from bidadj.report.page import write_report

    for folder in folders:
        page = write_report(folder, formats)
        print(printable(f"Wrote {page}, and the figures in {folder / 'figures'}"))
