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
    """Write report.html and the figures into a run's or a sweep's folder, or each of a batch's.

    \b
    Example:
      bidadj run configs/ieee9.yaml --out results/first
      bidadj report results/first --format pdf
    """
    from bidadj.report.page import write_report

    for folder in [each for named in folders for each in _results_in(named)]:
        page = write_report(folder, formats)
        print(printable(f"Wrote {page}, and the figures in {folder / 'figures'}"))


def _results_in(folder: Path) -> list[Path]:
    from bidadj.storage.results import holds_result

    if holds_result(folder) or not folder.is_dir():
        return [folder]
    return sorted(filter(holds_result, folder.iterdir())) or [folder]
