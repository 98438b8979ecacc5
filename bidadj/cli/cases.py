"""`bidadj cases`."""

import json

import click

from bidadj.cli.common import json_option
from bidadj.errors import InputError


@click.command("cases", short_help="List the installed public cases.")
@click.argument("text", default="")
@json_option
def command(text: str, as_json: bool) -> None:
    """List the installed MATPOWER and PGLib cases, or those whose names hold TEXT.

    \b
    Example:
      bidadj cases 118
    """
    from bidadj.formats.installed_cases import INSTALL, installed_cases

    if not installed_cases():
        raise InputError(f"the public cases are not installed. {INSTALL}")
    names = [name for name in installed_cases() if text.lower() in name.lower()]
    print(
        json.dumps(names, indent=2) if as_json else "\n".join(names) or "No case has such a name."
    )
