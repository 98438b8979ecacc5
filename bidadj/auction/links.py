"""How the auction's steps reach an engine, from compiled code or from Python."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from bidadj.clearing.engines.clearing import Clearing
from bidadj.clearing.engines.engine import Engine
from bidadj.jit.compiling import EntryPoint, call, step_by_state
from bidadj.jit.pinning import Pinned, at, constant


class Link(NamedTuple):
    """An engine and one of its clearings, as compiled code reaches them."""

    entry_point: EntryPoint | None
    state: Pinned[Any] | None
    clearing: Pinned[Clearing] | None
    following: Pinned[Any] | None = None  # the next link, where several engines take turns


NO_LINK = constant(Link(None, None, None))  # Python must make this clearing, if it is needed at all


class PatientLink(NamedTuple):
    """An engine and one of its clearings for Python, which can wait for a general solver."""

    engine: Engine
    clearing: Clearing


@step_by_state
def ask(link: Any, tasks: int) -> bool:
    """Have the engine do these tasks. False if compiled code leaves them undone."""
    raise NotImplementedError


@ask.register
def _ask_compiled_code(link: Link, tasks: int) -> bool:
    if not link.entry_point:
        return False
    return call(link.entry_point, link.state, link.clearing, tasks) != 0


@ask.register
def _ask_patiently(link: PatientLink, tasks: int) -> bool:
    link.engine.carry_out(link.clearing, tasks)
    return True


@step_by_state
def next_in_turn(link: Any) -> Any:
    """Return the link to the next of several engines in turn. The last has all later turns."""
    raise NotImplementedError


@next_in_turn.register
def _next_for_compiled_code(link: Link) -> Link:
    return at(link.following, Link) if link.following else link


@next_in_turn.register
def _next_for_python(link: PatientLink) -> PatientLink:
    return link


def compiled_link(engines: Sequence[Engine], clearing: Clearing) -> Link:
    """Return the link to the first of these engines, which leads on to the others."""
    pinned, following = Pinned(clearing), None
    for engine in reversed(engines):
        link = Link(engine.entry_point, engine.pinned, pinned, following)
        following = Pinned(link)
    return link
