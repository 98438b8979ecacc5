"""`--junit`, whose file tells of this command's outcome however the command ends."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import click

from bidadj.errors import BidadjError
from bidadj.report.junit import Case, begin_junit, write_junit


@contextlib.contextmanager
def junit_cases(path: Path | None, suite: str) -> Iterator[list[Case]]:
    """A list for the outcomes. A failure that ends the command becomes one more."""
    cases: list[Case] = []
    if path:
        begin_junit(path, suite)
    try:
        yield cases
    except BaseException as error:
        message = "Interrupted." if isinstance(error, KeyboardInterrupt) else str(error)
        cases.append(Case(suite, "run", error=message or type(error).__name__))
        raise
    finally:
        if path:
            write_junit(path, cases)


class CommandWithJunit(click.Command):
    """A mistake in the options is an outcome too."""

    def parse_args(self, context: click.Context, arguments: list[str]) -> list[str]:
        words = [part for each in arguments for part in each.split("=", 1)]
        try:
            return super().parse_args(context, arguments)
        except click.UsageError as error:
            if "--junit" in words[:-1]:
                path, suite = Path(words[words.index("--junit") + 1]), str(self.name)
                with contextlib.suppress(BidadjError), junit_cases(path, suite) as cases:
                    cases.append(Case(suite, "run", error=error.format_message()))
            raise
