"""`bidadj opf`."""

from dataclasses import replace
from pathlib import Path

import click

from bidadj.cli.common import PATH, Request, with_request
from bidadj.errors import InputError, naming_full_disk

TABLE_FORMATS = {".csv": "csv", ".parquet": "parquet"}


@click.command("opf", short_help="Find the dispatch of least true cost.")
@click.argument("source", metavar="SCENARIO")
@click.option(
    "--out",
    type=PATH,
    metavar="FILE",
    help="Write each stretch's prices to a .csv or .parquet file.",
)
@click.option("--force", is_flag=True, help="Replace that file.")
@with_request
def command(request: Request, source: str, out: Path | None, force: bool) -> None:
    """Solve the DC-OPF: the dispatch of least true cost, with prices and flows.

    If the market moves, each row of its profile and each event is solved too.

    \b
    Examples:
      bidadj opf configs/ieee9.yaml --set network.model=dc
      bidadj opf configs/ames5_day.yaml --out prices.csv
    """
    from bidadj.report.text.market import describe_opf
    from bidadj.report.text.parts import MOST_ROWS, Fact
    from bidadj.report.text.stretch import describe_optima
    from bidadj.report.text.terminal import progress_display
    from bidadj.storage.tables import table_bytes
    from bidadj.studies.opf import EveryStretch, summarise_opf

    if out:
        _check_out(out, force)
    scenario = request.load(source)
    optimum = summarise_opf(scenario)
    with progress_display("optima", request.quiet) as progress:
        every = EveryStretch(scenario, progress)
    request.note(every.notes)
    buses = scenario.timeline.opening.system.locations
    title = f"{scenario.name}, in iteration 1" if every.records else scenario.name
    parts = describe_opf(title, optimum, buses, 2 * MOST_ROWS)
    if every.records:
        parts += describe_optima(every.records, 3 * MOST_ROWS)
    if out and not every.records:
        raise InputError("--out is for a market that moves. For this one, use --json.")
    if out:
        out.parent.mkdir(parents=True, exist_ok=True)
        with naming_full_disk(out, "Free some space there"), out.open("wb") as file:
            file.writelines(table_bytes(every.tables(), TABLE_FORMATS[out.suffix.lower()]))
        parts.append([Fact("results", str(out))])
    request.show(parts)
    request.print_json(
        replace(optimum, stretches=every.records if scenario.spec.output.stretches else [])
    )


def _check_out(out: Path, force: bool) -> None:
    if out.suffix.lower() not in TABLE_FORMATS:
        raise InputError(f"--out {out} is one table. End its name in .csv or .parquet.")
    if out.exists() and not force:
        raise InputError(f"{out} exists. Choose another --out, or add --force to replace it.")
