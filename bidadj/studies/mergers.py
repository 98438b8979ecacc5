"""A study of the scenario before a merger, as the base of the one after it."""

from typing import Any

from bidadj.errors import InfeasibleError, InputError, SolverError
from bidadj.report.text.settings import flat_settings
from bidadj.scenario.scenario import Scenario
from bidadj.studies.driver import found_in
from bidadj.studies.findings import Findings
from bidadj.studies.study import Study
from bidadj.summary.welfare import Change, change_from
from bidadj.words import listed

OF_ANY_MERGER = ("firms.", "equilibrium.", "market.reference_price", "engine")


def compared_with_before(study: Study, findings: Findings, later: Any) -> tuple[Any, Change]:
    """Study the earlier scenario. Return its summary, or None, and the change to the `later`."""
    scenario = findings.scenario
    assert scenario.before is not None
    try:
        earlier = study.summarise(found_in(study, scenario.before, findings.jobs))
    except (InfeasibleError, InputError, SolverError) as error:
        why = f"the scenario before it has no answer: {error}".rstrip(".")
        return None, Change(unknown_because=why)
    for when, summary in (("before", earlier), ("after", later)):
        if not summary.welfare:
            lacking = (summary.left_out or ["no equilibrium was found"])[0]
            return None, Change(unknown_because=f"{when} it, {lacking}")
    change = change_from(earlier.welfare, later.welfare)
    if others := _other_differences(scenario.before, scenario):
        change.cautions.append(f"the two scenarios also differ in {listed(others, 4)}")
    return earlier, change


def _other_differences(one: Scenario, other: Scenario) -> list[str]:
    first, second = flat_settings(one.record), flat_settings(other.record)
    differ = [key for key in first | second if first.get(key) != second.get(key)]
    in_brief = (".".join(it.split(".")[:2]) for it in differ if not it.startswith(OF_ANY_MERGER))
    return list(dict.fromkeys(in_brief))
