"""`bidadj run`."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bidadj.cli.common import (
    Request,
    playing_options,
    result_folder,
    show_where,
    tell,
    tell_error,
    with_request,
)
from bidadj.cli.junit import CommandWithJunit, junit_cases
from bidadj.cli.process import INTERRUPTED
from bidadj.errors import BidadjError, InputError
from bidadj.report.junit import Case

if TYPE_CHECKING:
    from bidadj.scenario.scenario import Scenario
    from bidadj.summary.run import RunSummary


def _point_to_sweep(_context: click.Context, _option: click.Parameter, value: str | None) -> None:
    if value:
        raise click.UsageError("a run plays one scenario. For --vary, use bidadj sweep.")


@click.command("run", cls=CommandWithJunit, short_help="Play the bidding game.")
@click.argument("sources", metavar="SCENARIO...", nargs=-1, required=True)
@click.option("--stepsize", metavar="VALUE", help="The stepsize, as 0.02 or implicit.")
@playing_options
@click.option(
    "--row", type=int, metavar="N", help="Replay run N of the sweep whose folder is SCENARIO."
)
@click.option("--vary", hidden=True, expose_value=False, callback=_point_to_sweep)
@with_request
def command(
    request: Request,
    sources: tuple[str, ...],
    stepsize: str | None,
    out: Path | None,
    force: bool,
    junit: Path | None,
    report: bool,
    row: int | None,
) -> None:
    """Play the bidding game, and check what the scenario expects.

    Several scenarios run as a batch, each into a folder of its own under --out.

    \b
    Examples:
      bidadj run configs/ieee9.yaml
      bidadj run case118 --iterations 5000 --format parquet --report
      bidadj run configs/*.yaml --junit junit.xml
    """
    with junit_cases(junit, sources[0]) as cases:
        if stepsize is not None:
            request = replace(request, settings=(*request.settings, _one_stepsize(stepsize)))
        request.keys_and_values()  # a mistake in them is told once, and not for each scenario
        status = _play_all(request, sources, out, force, report, row, cases)
    click.get_current_context().exit(status)


def _one_stepsize(text: str) -> str:
    """Write the stepsize as `--set` takes it."""
    if re.match(r"(log|lin):|[^[{,]*\.[^,]*,", text):
        raise InputError(f"--stepsize {text}: a run takes one stepsize. To try several, use sweep.")
    return f"stepsize={text}"


def _play_all(
    request: Request,
    sources: tuple[str, ...],
    out: Path | None,
    force: bool,
    report: bool,
    row: int | None,
    cases: list[Case],
) -> int:
    """Add each outcome to `cases`, and return the exit status."""
    from bidadj.scenario.deriving import as_played

    statuses, summaries, scenarios = [0], list[Any](), []

    def fail(name: str, error: BidadjError) -> None:
        tell_error(error)
        statuses.append(error.exit_status)
        cases.append(Case(name, "run", error=str(error)))
        summaries.append({"name": name, "error": str(error)})

    for source in sources:
        try:
            scenarios.append(as_played(_load(request, source, row)))
        except BidadjError as error:
            fail(source, error)
    if any(statuses):
        scenarios = []  # a mistake in one file stops the batch before any of it is played
    is_batch = len(sources) > 1
    for scenario, folder in zip(scenarios, _folders(scenarios, out, is_batch), strict=True):
        try:
            summary = _play(request, scenario, folder, force, report)
        except BidadjError as error:
            if is_batch:
                error.args = (f"{scenario.source.place}: {error}",)
            fail(scenario.name, error)
            continue
        summaries.append(summary)
        statuses.append(_judge(summary, cases))
        if statuses[-1] == INTERRUPTED:
            break
    if is_batch and report and out and out.is_dir():
        from bidadj.report.pages.index import write_index
        from bidadj.report.text.parts import Fact

        request.show([[Fact("report", str(write_index(out)))]])
    if is_batch or not isinstance(summaries[0], dict):
        request.print_json(summaries if is_batch else summaries[0])
    return max(statuses)


def _load(request: Request, source: str, row: int | None) -> Scenario:
    if row is None:
        return request.load(source)
    from bidadj.sweeps.replay import replay

    return request.load(*replay(Path(source), row))


def _folders(scenarios: list[Scenario], out: Path | None, is_batch: bool) -> list[Path | None]:
    from bidadj.folders.folder import slug

    if out is None or not is_batch:
        return [out] * len(scenarios)
    names: list[str] = []
    for scenario in scenarios:
        name = slug(scenario.name)
        while name.lower() in map(str.lower, names):
            name += f"-{len(names) + 1}"
        names.append(name)
    return [out / name for name in names]


def _play(
    request: Request, scenario: Scenario, out: Path | None, force: bool, report: bool
) -> RunSummary:
    from bidadj.report.text.parts import MOST_ROWS
    from bidadj.report.text.terminal import progress_display
    from bidadj.report.text.units import units_of, with_units
    from bidadj.scenario.unused_keys import OF_ONE_COMMAND, note_on_unused, set_among
    from bidadj.studies.run.notes import notes_before_play
    from bidadj.studies.run.preparation import prepare
    from bidadj.studies.run.run import play_scenario
    from bidadj.studies.run.words.summary import describe_run

    with progress_display("optima", request.quiet) as progress:
        game = prepare(scenario, progress)  # an infeasible market leaves no folder
    request.note(told := notes_before_play(scenario, game))
    request.note(note_on_unused("run", set_among(scenario, OF_ONE_COMMAND)))
    with (
        result_folder(out, scenario.name) as folder,
        progress_display("iterations", request.quiet) as progress,
    ):
        summary, place, _ = play_scenario(scenario, folder, force, progress)
    request.note(note for note in summary.notes if note not in (*told, summary.full_disk()))
    is_complete = summary.stop_reason != "interrupted"
    if place != folder:
        tell(f"The earlier result stays in {folder}, as the new one is not whole.")
    units = units_of(scenario)
    rows = MOST_ROWS - 2 if units else MOST_ROWS  # so that it still fits on one screen
    parts = with_units(describe_run(summary, rows), units)
    show_where(request, parts, place or folder, report and is_complete)
    return summary


def _judge(summary: RunSummary, cases: list[Case]) -> int:
    """Add the run's JUnit cases, and return its exit status."""
    from bidadj.studies.run.expectations import describe

    name = summary.name
    if summary.stop_reason == "interrupted":
        full = summary.full_disk()
        message = f"Error: {full}." if full else "Interrupted."
        tell(f"{message} The tables and the summary written so far are readable.")
        cases.append(Case(name, "run", error=message))
        return 1 if full else INTERRUPTED
    cases.append(Case(name, "run"))
    for outcome in summary.expectations:
        cases.append(Case(name, outcome.path, None if outcome.met else describe(outcome)))
        if not outcome.met:
            tell(f"Failed: {name}: {describe(outcome)}.")
    return int(not all(outcome.met for outcome in summary.expectations))
