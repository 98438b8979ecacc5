"""`bidadj opf`."""

from pathlib import Path

import click

from bidadj.cli.common import PATH, Request, tell, with_request
from bidadj.cli.studying import carried_out, show_study, study_into_folder
from bidadj.cli.varying import Grid, with_grid
from bidadj.errors import InputError

TABLE_FORMATS = {".csv": "csv", ".parquet": "parquet"}
OTHER_TABLES = (".xlsx", ".xls", ".json", ".txt", ".tsv", ".yaml")  # surely not meant as folders


@click.command("opf", short_help="Find the dispatch of least true cost.")
@click.argument("source", metavar="SCENARIO")
@click.option(
    "--out",
    type=PATH,
    metavar="DIR|FILE",
    help="Write a result folder; or to a .csv or .parquet file, each period's prices.",
)
@click.option("--force", is_flag=True, help="Replace what is in --out.")
@click.option("--format", type=click.Choice(["csv", "parquet"]), help="A folder's tables' format.")
@click.option("--report", is_flag=True, help="Write report.html and the figures in the folder too.")
@with_grid
@with_request
def command(
    request: Request, source: str, grid: Grid, out: Path | None, force: bool, report: bool
) -> None:
    """Solve the DC-OPF: the dispatch of least true cost, with prices and flows.

    If the market moves, each row of its profile and each event is solved too.

    \b
    Examples:
      bidadj opf configs/ieee9.yaml --set network.model=dc
      bidadj opf configs/ames5_day.yaml --out prices.csv
      bidadj opf configs/ieee9.yaml --vary loads.9=lin:1:3:5
    """
    from bidadj.folders.folder import write_whole
    from bidadj.folders.stretch_table import STRETCHES
    from bidadj.folders.tables import table_bytes
    from bidadj.studies.opf.study import Opf

    file = _one_table(out, force, needs_a_folder=report or grid.is_varied)
    scenario = request.load(source)
    if grid.is_varied or report or (out and not file):
        study_into_folder(request, scenario, Opf(), grid, out, force, report)
    studied = carried_out(request, scenario, Opf(), grid, None, False)
    if file and not studied.findings.rows:
        raise InputError(
            "a file for --out is for a market that moves. Name a folder, or use --json."
        )
    if file and studied.findings.is_interrupted:
        tell(f"{file} is not written. With a folder for --out, the finished periods are kept.")
        file = None
    if file:
        table = Opf().tables(studied.findings, studied.summary)[STRETCHES]
        write_whole(file, table_bytes(table, TABLE_FORMATS[file.suffix.lower()]))
    show_study(request, studied, file, report=False)


def _one_table(out: Path | None, force: bool, needs_a_folder: bool) -> Path | None:
    """Return `out`, if it names a table's file and not a folder."""
    if out and out.suffix.lower() in OTHER_TABLES:
        raise InputError(
            f"--out {out} is one table, or a folder. End its name in .csv or .parquet."
        )
    if not out or out.suffix.lower() not in TABLE_FORMATS:
        return None
    if needs_a_folder:
        raise InputError(
            f"--out {out} is one table, but --vary and --report need a folder. Name one."
        )
    if out.exists() and not force:
        raise InputError(f"{out} exists. Choose another --out, or add --force to replace it.")
    return out
