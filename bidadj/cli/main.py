"""The `bidadj` command, and how every failure becomes a message and an exit status."""

import logging
from typing import Any

import click

from bidadj.cli import (
    cases,
    check_equilibrium,
    compare,
    find_equilibrium,
    init,
    market_power,
    markups,
    opf,
    report,
    run,
    schema,
    sweep,
    validate,
)
from bidadj.cli.common import tell, tell_error
from bidadj.cli.process import INTERRUPTED, outliving_pipes, stopping_on_signals
from bidadj.cli.studying import command_of
from bidadj.errors import BidadjError
from bidadj.kinds import KINDS
from bidadj.startup import tune_memory
from bidadj.version import __version__


class _Log(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


class _Commands(click.Group):
    def list_commands(self, context: click.Context) -> list[str]:
        return sorted({*self.commands, *KINDS})

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        """A study with no command of its own gets the usual one."""
        if name in KINDS and name not in self.commands:
            return command_of(name)
        return self.commands.get(name)

    def invoke(self, context: click.Context) -> Any:
        tune_memory()
        log = logging.getLogger("bidadj")
        log.handlers, log.propagate = [_Log()], False
        log.setLevel(logging.INFO)
        with outliving_pipes(), stopping_on_signals():
            return self._explaining_failures(context)

    def _explaining_failures(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except BidadjError as error:
            tell_error(error)
            context.exit(error.exit_status)
        except KeyboardInterrupt:
            tell("Interrupted.")
            context.exit(INTERRUPTED)
        except MemoryError:
            tell("Error: there is not enough memory. Free some, or make the study smaller.")
            context.exit(1)
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            tell(
                f"Error: {where}{error.strerror or error}. "
                "Check the disk's free space and the folder's permissions."
            )
            context.exit(1)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="bidadj", message="%(prog)s %(version)s")
def main() -> None:
    """Experiments with iterative bidding in electricity markets.

    A SCENARIO is a YAML file, a MATPOWER file, or the name of an installed case.

    \b
    Example:
      bidadj init
      bidadj run configs/ieee9.yaml
    """


for module in (
    run,
    opf,
    find_equilibrium,
    check_equilibrium,
    market_power,
    markups,
    sweep,
    compare,
    validate,
    report,
    init,
    cases,
    schema,
):
    main.add_command(module.command)
