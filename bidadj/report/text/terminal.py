"""Printing to a terminal or a log. Users' text is never read as markup."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

from bidadj.report.text.parts import Fact, Listing, Part
from bidadj.report.text.terminal_table import fitted_tables
from bidadj.words import printable

FIRST_LOG_SECONDS, LOG_SECONDS = 2, 5


def _console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def show(parts: list[Part]) -> None:
    console = _console()
    parts = [part for part in parts if part]
    for position, part in enumerate(parts):
        if isinstance(part, str):
            console.line(position > 0)
            console.print(Text(printable(part), style="bold"))
        elif isinstance(part, Listing):
            for number, table in enumerate(fitted_tables(part, console.width)):
                console.line(not isinstance(parts[position - 1], str) or number > 0)
                console.print(table)
            if part.caption:
                console.print(Text(printable(part.caption), style="dim"))
        else:
            console.line(isinstance(parts[position - 1], Listing))
            for fact in part:
                _show_fact(console, fact)


def _show_fact(console: Console, fact: Fact) -> None:
    """Paths and commands stay on one line, so that they can be copied."""
    label = Text(f"{fact.label:<11}", style="cyan")
    text = Text(printable(fact.text), style="red" if fact.is_bad else "")
    is_copied = fact.label in ("results", "replay", "report")
    for line in [text] if is_copied else text.wrap(console, max(20, console.width - len(label))):
        line.rstrip()
        console.print(label + line, soft_wrap=True)
        label = Text(" " * len(label))


@contextmanager
def progress_display(unit: str, quiet: bool) -> Iterator[Callable[[int, int], None] | None]:
    """On standard error: a bar on a terminal, or a plain line every few seconds in a log."""
    console = _console(stderr=True)
    if quiet:
        yield None
    elif console.is_terminal:
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

        columns = BarColumn(), MofNCompleteColumn(), unit, TimeRemainingColumn()
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(unit, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
    else:
        due = time.monotonic() + FIRST_LOG_SECONDS

        def log(done: int, total: int) -> None:
            nonlocal due
            if done < total and time.monotonic() >= due:
                due = time.monotonic() + LOG_SECONDS
                console.print(f"{done:,} of {total:,} {unit}")

        yield log
