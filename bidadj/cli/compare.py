"""`bidadj compare`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from bidadj.cli.common import PATH, json_option
from bidadj.cli.figure_options import with_wanted_figures
from bidadj.errors import InputError

if TYPE_CHECKING:
    from bidadj.report.pages.page import Wanted


@click.command("compare", short_help="Put results of one kind side by side.")
@click.argument("folders", metavar="DIR...", type=PATH, nargs=-1, required=True)
@click.option("--out", type=PATH, metavar="DIR", help="Write a page with overlaid curves there.")
@click.option("--force", is_flag=True, help="Replace the comparison that is in --out.")
@json_option
@with_wanted_figures
def command(
    folders: tuple[Path, ...], out: Path | None, force: bool, as_json: bool, wanted: "Wanted"
) -> None:
    """Show the settings that differ and the accounts of some results, or of a batch's.

    \b
    Example:
      bidadj run configs/ieee9.yaml --out results/as_bid
      bidadj run configs/ieee9.yaml --out results/nodal --set market.settlement=nodal
      bidadj compare results/as_bid results/nodal --out results/both
    """
    from bidadj.report.pages.page import Wanted, write_comparison
    from bidadj.report.side_by_side import SideBySide
    from bidadj.report.stored import read_stored, results_in
    from bidadj.report.text.comparison import describe_comparison
    from bidadj.report.text.parts import MOST_ROWS, Fact
    from bidadj.report.text.terminal import show
    from bidadj.report.text.units import with_units
    from bidadj.summary.documents import to_json

    if not out and wanted != Wanted():
        raise InputError("the figures need a folder to go in. Add --out DIR.")
    sides = SideBySide([read_stored(each) for named in folders for each in results_in(named)])
    parts = with_units(describe_comparison(sides, 3 * MOST_ROWS), sides.units)
    if out:
        parts.append([Fact("report", str(write_comparison(sides, out, wanted, force)))])
    if as_json:
        sys.stdout.write(to_json(sides.document()))
    else:
        show(parts)
