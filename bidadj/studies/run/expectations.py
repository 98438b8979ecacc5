"""`expect`: values that a run's summary must show."""

import math
from collections.abc import Sequence
from typing import Any

from bidadj.model.tolerances import ROUNDING
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.schema.study import Expectation
from bidadj.scenario.sources.overrides import split_path
from bidadj.studies.run.summary import summary_keys
from bidadj.summary.documents import to_document
from bidadj.summary.run import Checked, RunSummary
from bidadj.words import shortened, spelt, suggestion

KEYS = ("expect", "expect_as_written")


def _expectations(scenario: Scenario) -> list[tuple[str, str, Expectation]]:
    spec = scenario.spec
    return [(key, path, wanted) for key in KEYS for path, wanted in getattr(spec, key).items()]


def reads_stretches(scenario: Scenario) -> bool:
    return any(path.startswith("stretches.") for _, path, _ in _expectations(scenario))


def check_paths(scenario: Scenario) -> Scenario:
    """Refuse an expectation about something that the summary will not hold."""
    expectations, repeats = _expectations(scenario), scenario.spec.repeats
    mistakes = Mistakes(scenario.source.data, scenario.source.place)
    for path in (repeats.judged_by or ()) if repeats else ():
        if path not in [each for _, each, _ in expectations]:
            what = f"names {shortened(path)}, which has no expectation. Add one under expect"
            mistakes.add(("repeats", "judged_by"), what)
    keys = summary_keys(scenario) if expectations else {}
    for key, path, _ in expectations:
        inner, rest = keys, path
        while rest and inner is not None:
            name, rest = split_path(rest, inner)
            if name not in inner:
                mistakes.add(
                    (key, path),
                    f"is not in the summary: {shortened(name)} is unknown. "
                    f"{suggestion(name, inner)}",
                )
                break
            inner = inner[name]
        else:
            if rest or inner is not None:
                mend = (
                    f"Remove .{rest}" if rest else f"Add a key, such as .{next(iter(inner), 'g1')}"
                )
                mistakes.add((key, path), f"is not one value of the summary. {mend}")
    mistakes.raise_any()
    return scenario


def evaluate(scenario: Scenario, summary: RunSummary) -> list[Checked]:
    outcomes = []
    for _, path, wanted in _expectations(scenario):
        actual = to_document(_look_up(summary, path))
        outcomes.append(Checked(path, _in_words(wanted), actual, _meets(actual, wanted)))
    return outcomes


def failures(summary: RunSummary) -> list[str]:
    return [describe(each) for each in summary.expectations if not each.met]


def describe(outcome: Checked) -> str:
    return f"{outcome.path} is {_as_text(outcome.actual)}, but should be {outcome.wanted}"


def _look_up(value: Any, path: str) -> Any:
    """None where a run that stopped early has nothing."""
    while path and value is not None:
        if isinstance(value, Sequence):
            number, _, path = path.partition(".")
            value = value[int(number)] if int(number) < len(value) else None
        else:
            items = value if isinstance(value, dict) else vars(value)
            name, path = split_path(path, items)
            value = items.get(name)
    return value


def _as_text(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else spelt(value)


def _in_words(wanted: Expectation) -> str:
    parts = [
        f"{word} {value}"
        for word, value in (("at least", wanted.min), ("at most", wanted.max))
        if value is not None
    ]
    if wanted.equals is not None:
        parts.append(_as_text(wanted.equals) + (f" ± {wanted.within}" if wanted.within else ""))
    return " and ".join(parts)


def _meets(actual: Any, wanted: Expectation) -> bool:
    is_number = isinstance(actual, int | float) and not isinstance(actual, bool)
    if wanted.min is not None and not (is_number and actual >= wanted.min):
        return False
    if wanted.max is not None and not (is_number and actual <= wanted.max):
        return False
    if wanted.equals is None:
        return True
    text = _as_text(wanted.equals)
    if not is_number:
        return _as_text(actual) == (text.lower() if isinstance(actual, bool) else text)
    try:
        return math.isclose(actual, float(text), rel_tol=ROUNDING, abs_tol=wanted.within or 0)
    except ValueError:
        return False
