"""`bidadj schema`."""

import json
from pathlib import Path

import click

from bidadj.cli.common import plugin_option


@click.command("schema", short_help="Print the scenario's JSON Schema.")
@plugin_option
def command(plugins: tuple[str, ...]) -> None:
    """Print the scenario's JSON Schema, for an editor's completion and checks.

    \b
    Example:
      bidadj schema > bidadj.schema.json
    """
    from bidadj.scenario.schema.json_schema import json_schema
    from bidadj.scenario.sources.plugins import load_plugin, read_plugin

    for plugin in plugins:
        load_plugin(read_plugin(Path(plugin)))
    print(json.dumps(json_schema(), indent=2))
