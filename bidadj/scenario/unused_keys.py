"""The keys that a scenario sets, and that a command will not use."""

from collections.abc import Iterable
from dataclasses import replace

from pydantic import BaseModel

from bidadj.scenario.scenario import Scenario
from bidadj.words import listed

OF_EACH_GENERATOR = "generators.*."
OF_THE_GAME = (  # as it is played from one iteration to the next
    *("seed", "initial_bids", "stepsize", "disturbance", "load_noise", "market.ties"),
    *("generators.*.initial_bid", "generators.*.stepsize", "output.every", "output.prices"),
    *("stop.iterations", "stop.bid_change", "stop.relative_gap", "stop.greedy_steady"),
    *("expect", "expect_as_written"),
)
OF_A_MERGER = ("firms_before", "scenario_before")
TRUE_COSTS = "the order book's true costs, which are for markups"
OF_ONE_COMMAND = ("equilibrium", *OF_A_MERGER, "sweep", TRUE_COSTS)


def set_among(scenario: Scenario, keys: Iterable[str]) -> list[str]:
    """Return those of these dotted keys to which the scenario gives other than their default."""
    return [key for key in keys if _is_set(scenario, key)]


def note_on_unused(command: str, keys: Iterable[str]) -> list[str]:
    keys = dict.fromkeys(keys)
    names = listed((key for key in keys if key != TRUE_COSTS), most=len(OF_THE_GAME), last="or")
    unused = [names, TRUE_COSTS if TRUE_COSTS in keys else ""]
    return [f"{command} does not use {each}" for each in unused if each]


def noting_unused(scenario: Scenario, command: str, keys: Iterable[str]) -> Scenario:
    notes = note_on_unused(command, set_among(scenario, keys))
    return replace(scenario, notes=(*scenario.notes, *notes)) if notes else scenario


def _is_set(scenario: Scenario, key: str) -> bool:
    spec, places = scenario.spec, scenario.source.data.places
    if key == TRUE_COSTS:
        return scenario.timeline.book_costs is not None
    if key == "stop.iterations" and (spec.events or spec.timed_files):
        return False  # it also says which periods there are
    if key in ("engine", *OF_A_MERGER) and scenario.source.is_saved:
        return False  # a result's scenario has them, whether or not the user's did
    if key == "firms_before" and places.get(key) == places.get("firms"):
        return False  # it was taken from the scenario that this one extends
    if key == "equilibrium" and spec.equilibrium and spec.equilibrium.claimed:
        return False  # find-equilibrium wrote it, in a scenario that is meant to be run
    if key.startswith(OF_EACH_GENERATOR):
        return any(_differs(each, key.removeprefix(OF_EACH_GENERATOR)) for each in spec.generators)
    parent, _, name = key.rpartition(".")
    return _differs(getattr(spec, parent) if parent else spec, name)


def _differs(keys: BaseModel, name: str) -> bool:
    default = type(keys).model_fields[name].get_default(call_default_factory=True)
    return name in keys.model_fields_set and getattr(keys, name) != default
