"""Checks that each learner's grid suits the format, and that its tables fit in memory."""

import os
import pathlib
from decimal import Decimal

from bidadj.game.learning.agents import GIGABYTE, SMALLER_TABLES, table_bytes
from bidadj.game.learning.grids import MOST_POINTS, AnyGrid, RelativeRange, axes_of, count_choices
from bidadj.game.learning.learners import Learner
from bidadj.game.learning.learning import agents_of
from bidadj.game.strategies.strategy import Strategy
from bidadj.model.arrays import Indices
from bidadj.model.formats import Steps, why_not_chosen
from bidadj.model.market import Market
from bidadj.model.offers import CAPACITY, NUMBERS, SLOPE
from bidadj.scenario.checks.mistakes import Mistakes, Path
from bidadj.scenario.schema.spec import Spec
from bidadj.words import counted

MEMORY_SHARE = 0.5  # of the machine's
CONTAINERS_LIMIT = "/sys/fs/cgroup/memory.max"
USUAL_MEMORY = 8 * GIGABYTE  # where the system does not say


def check_learners(
    spec: Spec, strategies: list[Strategy], market: Market, mistakes: Mistakes
) -> None:
    learners = {at: each for at, each in enumerate(strategies) if isinstance(each, Learner)}
    if spec.stop.greedy_steady and not learners:
        mistakes.add(("stop", "greedy_steady"), "is for learners, but there is none. Remove it")
    room = MEMORY_SHARE * _memory()
    for at, learner in learners.items():
        if set(learner.generators) <= set(market.book.names):
            members = market.book.indices(learner.generators)
            check_grid(learner.grid, market, members, ("strategies", at, "grid"), mistakes)
            if learner.steps and market.rules.offers != Steps.name:
                what = "is for offers in steps. Set market.offers to steps, or remove it"
                mistakes.add(("strategies", at, "steps"), what)
            agents = len(agents_of(learner, market.book))
            choices = count_choices(learner.grid, market.rules)
            _check_size(learner, agents, choices, room, ("strategies", at), mistakes)
            room -= min(room, table_bytes(learner, agents, choices))


def check_grid(
    grid: AnyGrid, market: Market, members: Indices, path: Path, mistakes: Mistakes
) -> None:
    system = market.system
    for number, axis in axes_of(grid, market.rules).items():
        name = NUMBERS[number]
        if why := why_not_chosen(name, market.rules.format.numbers):
            mistakes.add(path, f"has a {name}. {why}")
        elif isinstance(axis, RelativeRange) and (axis.times == "max") != (number == CAPACITY):
            right = "max" if number == CAPACITY else "cost"
            mistakes.add(path, f"is for a {name}, so it cannot be times {axis.times}. Use {right}")
        elif isinstance(axis, list) and number == SLOPE and min(axis) < 0:
            mistakes.add(path, f"has the slope {min(axis):g}. Make each 0 or more")
        elif isinstance(axis, list) and number == CAPACITY:
            for n in members[market.book.online[members]]:
                if min(axis) < system.minimum[n] or max(axis) > system.maximum[n]:
                    mend = "Narrow it, or give shares with times: max"
                    mistakes.add(
                        path, f"passes the min or the max of {market.book.names[n]}. {mend}"
                    )
                    break


def _check_size(
    learner: Learner, agents: int, choices: int, room: float, path: Path, mistakes: Mistakes
) -> None:
    size = table_bytes(learner, agents, choices)
    if choices > MOST_POINTS:
        what = f"has {choices:,} offers to choose from, but may have {MOST_POINTS:,}"
        mistakes.add(path, f"{what}. Use fewer points")
    elif size > room:
        states = f"{Decimal(learner.states(agents, choices)):.3g}"
        mistakes.add(
            path,
            f"needs a table of {Decimal(size) / GIGABYTE:.3g} GB: {counted(agents, 'agent')} × "
            f"{states} states × {choices:,} offers. There is room for {room / GIGABYTE:.3g} GB. "
            f"{SMALLER_TABLES}",
        )


def _memory() -> int:
    """The machine's, or a container's share of it: past that the system kills the process."""
    try:
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return USUAL_MEMORY
    try:
        return min(memory, int(pathlib.Path(CONTAINERS_LIMIT).read_text()))
    except (OSError, ValueError):  # there is no such limit
        return memory
