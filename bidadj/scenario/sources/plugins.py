"""Users' own strategies: from a file named on the command line, or from an entry point."""

import hashlib
import linecache
import sys
import types
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from bidadj.errors import InputError
from bidadj.formats.files import File, read_file
from bidadj.game.strategies.driver import described
from bidadj.game.strategies.strategy import Strategy

ENTRY_POINT_GROUP = "bidadj.strategies"
MODULE_PREFIX = "bidadj_plugin_"


def read_plugin(path: Path) -> File:
    return read_file(path, megabytes=16)


def load_plugin(file: File) -> None:
    """Offer the strategies that a Python file defines. Its code runs once in a process."""
    for strategy in _strategies_in(file):
        strategy.register()


@cache
def _strategies_in(file: File) -> list[type[Strategy]]:
    name = MODULE_PREFIX + hashlib.sha256(file.content).hexdigest()[:16]
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = file.name
    source = file.text()
    linecache.cache[file.name] = len(source), None, source.splitlines(keepends=True), file.name
    try:
        exec(compile(source, file.name, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"the plug-in {file.name} failed to load: {described(error)}") from error
    found = [kind for kind in Strategy.kinds.values() if kind in vars(module).values()]
    if not (found := [kind for kind in found if not kind.is_built_in()]):
        raise InputError(
            f"{file.name} defines no strategy. Subclass bidadj.Strategy, "
            'and give it kind = "a_name".'
        )
    for kind in found:
        if kind.__abstractmethods__:
            raise InputError(
                f"{file.name}: the strategy {kind.kind} has no bid method. Define one."
            )
    return found


def load_entry_point(kind: str) -> None:
    """Import the installed strategy that is published under this name, if there is one."""
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=kind):
        try:
            entry.load()
        except (Exception, SystemExit) as error:
            raise InputError(
                f"the installed plug-in {entry.value} failed to load: {described(error)}"
            ) from error
