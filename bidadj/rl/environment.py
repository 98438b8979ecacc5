"""`bidadj.environment`."""

from collections.abc import Iterable
from typing import Any

from bidadj.errors import InputError
from bidadj.model.arrays import Indices
from bidadj.scenario.checks.links import refuse_links
from bidadj.scenario.checks.names import EVERYONE
from bidadj.scenario.scenario import Scenario
from bidadj.studies.loading import ScenarioLike, loaded
from bidadj.words import shortened, suggestion


def environment(
    scenario: ScenarioLike,
    agents: str | Iterable[str] = EVERYONE,
    *,
    observe: str | Iterable[str] = (),
) -> Any:
    """Make a PettingZoo parallel environment for some generators or firms, or "all" firms.

    One name, not in a list, gives a Gymnasium environment. The rest play as the scenario says.
    `observe` adds the coming iteration's "time" of day, or its "load", to each observation.
    """
    try:
        from bidadj.rl.episode import Episodes
        from bidadj.rl.interfaces import ParallelMarket, SingleAgentMarket
    except ModuleNotFoundError as error:
        raise InputError(
            f"an environment needs {error.name}, which the rl extra installs. "
            'Add it with: pip install "bidadj[rl]"'
        ) from None
    scenario = loaded(scenario)
    refuse_links(scenario.spec, "an environment")
    signals = tuple([observe] if isinstance(observe, str) else observe)
    if isinstance(agents, str) and agents != EVERYONE:
        return SingleAgentMarket(Episodes(scenario, _units(scenario, [agents]), signals))
    everyone = [firm for firm, units in scenario.firms.items() if units]
    names = everyone if isinstance(agents, str) else list(agents)
    return ParallelMarket(Episodes(scenario, _units(scenario, names), signals))


def _units(scenario: Scenario, names: list[str]) -> dict[str, Indices]:
    meanings = {name: bidders for name, bidders in scenario.meanings.items() if bidders}
    if not names:
        raise InputError("there are no agents. Name a generator or a firm.")
    taken: set[str] = set()
    for name in names:
        if name not in meanings:
            mend = suggestion(str(name), meanings)
            raise InputError(f"the agent {shortened(name)} is no generator or firm. {mend}")
        if shared := sorted(taken.intersection(meanings[name])):
            raise InputError(f"{shared[0]} belongs to two agents. Name it, or its firm, once.")
        taken.update(meanings[name])
    book = scenario.timeline.opening_in_steps.book
    return {name: book.indices(meanings[name]) for name in names}
