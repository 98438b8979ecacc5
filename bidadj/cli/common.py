"""Options and output that the commands share."""

from __future__ import annotations

import contextlib
import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bidadj.errors import BidadjError, InputError
from bidadj.words import printable

if TYPE_CHECKING:
    from bidadj.report.text.parts import Part
    from bidadj.scenario.scenario import Scenario
    from bidadj.scenario.sources.source import Override

Command = Callable[..., None]
PATH = click.Path(path_type=Path)
FLAG_KEYS = {
    "iterations": "stop.iterations",
    "seed": "seed",
    "every": "output.every",
    "engine": "engine",
    "format": "output.format",
}

plugin_option = click.option(
    "--plugin",
    "plugins",
    multiple=True,
    metavar="FILE",
    help="Load strategies from a Python file. Repeatable.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
engine_option = click.option(
    "--engine",
    type=click.Choice(["auto", "cvxpy", "merit", "simplex", "highs", "active_set"]),
    help="What clears the ISO's problem.",
)
time_limit_option = click.option(
    "--time-limit",
    type=float,
    metavar="S",
    help="Seconds to spend on each firm of several units; by default 60.",
)


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def tell_error(error: BidadjError) -> None:
    for line in str(error).split("\n"):
        tell(f"Error: {line}")


def key_and_value(option: str, text: str, example: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{option} {text}: write KEY=VALUE, as in {option} {example}.")
    return key.strip(), value


@dataclass(frozen=True)
class Request:
    """The options of every command that takes a scenario."""

    settings: tuple[str, ...]
    flags: dict[str, Any]
    plugins: tuple[str, ...]
    as_json: bool
    quiet: bool

    def keys_and_values(self) -> list[tuple[str, str]]:
        return [key_and_value("--set", setting, "loads.9=1") for setting in self.settings]

    def load(self, source: str, first: Iterable[Override] = ()) -> Scenario:
        """Load a scenario, and say in a line how its tables were read."""
        from bidadj.report.text.files import files_of, gist

        scenario = self.load_in_silence(source, first)
        if not self.quiet and (files := files_of(scenario)):
            tell(gist(files))
        return scenario

    def load_in_silence(self, source: str, first: Iterable[Override] = ()) -> Scenario:
        from bidadj.formats.placed_yaml import Place, parse_value
        from bidadj.scenario.sources.extends import read_scenario
        from bidadj.studies.run.expectations import check_paths

        overrides = list(first)
        for setting, (key, value) in zip(self.settings, self.keys_and_values(), strict=True):
            place = Place(f"--set {setting}")
            overrides.append((key, parse_value(value, place), place))
        overrides += [
            (FLAG_KEYS[flag], value, Place(f"--{flag} {value}"))
            for flag, value in self.flags.items()
        ]
        return check_paths(read_scenario(source, overrides, self.plugins))

    def note(self, notes: Iterable[str]) -> None:
        for note in notes:
            tell(f"Note: {note}.")

    def show(self, parts: list[Part]) -> None:
        from bidadj.report.text.terminal import show

        if not self.quiet and not self.as_json:
            show(parts)

    def print_json(self, document: Any) -> None:
        from bidadj.summary.documents import json_pieces

        for piece in json_pieces(document) if self.as_json else ():
            sys.stdout.write(piece.decode())


def with_request(command: Command) -> Command:
    """Add the shared options, and pass them as a Request."""

    @click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="KEY=VALUE",
        help="Change a scenario key, as in loads.9=1. Repeatable.",
    )
    @plugin_option
    @json_option
    @click.option("--quiet", "-q", is_flag=True, help="Print only notes and errors.")
    @wraps(command)
    def wrapper(
        settings: tuple[str, ...],
        plugins: tuple[str, ...],
        as_json: bool,
        quiet: bool,
        **options: Any,
    ) -> None:
        if quiet:
            logging.getLogger("bidadj").setLevel(logging.WARNING)
        flags = {
            flag: value for flag in FLAG_KEYS if (value := options.pop(flag, None)) is not None
        }
        command(Request(settings, flags, plugins, as_json, quiet), **options)

    return wrapper


def folder_options(command: Command) -> Command:
    """The options of each command that writes a result folder."""
    options = (
        click.option(
            "--out", type=PATH, metavar="DIR", help="Where to write; by default under results/."
        ),
        click.option("--force", is_flag=True, help="Replace the results that are in --out."),
        click.option("--format", type=click.Choice(["csv", "parquet"]), help="The tables' format."),
        click.option("--report", is_flag=True, help="Write report.html and the figures too."),
    )
    for option in reversed(options):
        command = option(command)
    return command


@contextlib.contextmanager
def result_folder(out: Path | None, name: str) -> Iterator[Path]:
    """`out`, or a new folder, which stays only if something is written in it."""
    from bidadj.folders.folder import Folder

    folder = out or Folder.new(name).path
    try:
        yield folder
    finally:
        if out is None:
            with contextlib.suppress(OSError):
                folder.rmdir()


def playing_options(command: Command) -> Command:
    """Add the options that `run` and `sweep` share."""
    options = (
        folder_options,
        click.option("--iterations", metavar="N", help="The most iterations to play."),
        click.option("--seed", metavar="N", help="The seed of every random stream."),
        click.option("--every", metavar="N", help="Keep iteration 1, every Nth and the last."),
        engine_option,
        click.option("--junit", type=PATH, metavar="FILE", help="Write the outcomes as JUnit XML."),
    )
    for option in reversed(options):
        command = option(command)
    return command


def show_where(request: Request, parts: list[Part], folder: Path, report: bool) -> None:
    """Show a result, and where its files are."""
    from bidadj.report.text.parts import Fact

    places = [Fact("results", str(folder))]
    if report:
        from bidadj.report.pages.page import Wanted, write_report

        places.append(Fact("report", str(write_report(folder, Wanted()))))
    request.show([*parts, places])
    if request.as_json and not request.quiet:
        tell(f"The results are in {folder}")
