"""The plan of a sweep: which keys take which values, and so which runs there are."""

import hashlib
import inspect
import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from bidadj.errors import InputError
from bidadj.formats.files import File
from bidadj.formats.placed_yaml import NULLS, Place, parse_value
from bidadj.game.rule.rules import rule_of
from bidadj.game.strategies.strategy import Strategy
from bidadj.scenario.checks.links import refuse_links
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.deriving import as_played, holding_demand
from bidadj.scenario.resolving import resolve
from bidadj.scenario.scenario import Scenario, as_yaml
from bidadj.scenario.sources.overrides import placed
from bidadj.scenario.sources.plugins import MODULE_PREFIX
from bidadj.scenario.sources.source import Override, Source
from bidadj.scenario.sources.table_entries import GENERATORS, LINES
from bidadj.scenario.sources.upgrade import FIRST_RELEASE, without_unused_later_keys
from bidadj.scenario.sources.variants import EVERY_VARIANT, VARIANT
from bidadj.scenario.timeline.solving import solved
from bidadj.scenario.timeline.timeline import note_on_rows_left
from bidadj.scenario.unused_keys import OF_A_MERGER, TRUE_COSTS, note_on_unused, set_among
from bidadj.studies.run.expectations import check_paths
from bidadj.studies.study import Study
from bidadj.words import shortened, spelt

PLAIN_TEXT = re.compile(r"[-+]?[\w.][\w.+-]*")
BASE_FOLDER = "base"  # in a sweep's folder: the first point, if others take their demand from it
MOST_RUNS = 100_000
DEFAULT_ITERATIONS = 10_000  # what the least default stepsize needs to settle


@dataclass(frozen=True)
class Axis:
    key: str
    values: list[Any]
    place: Place

    def labels(self) -> list[Any]:
        """The values as a table shows them: all whole numbers, all numbers, or all YAML text."""
        texts = [as_text(value) for value in self.values]
        try:
            numbers = [float(text) for text in texts]
        except ValueError:
            return texts
        is_whole = all(text.removeprefix("-").isdecimal() and len(text) < 19 for text in texts)
        if len(set(numbers)) < len(set(texts)) or not all(map(math.isfinite, numbers)):
            return texts
        return [int(text) for text in texts] if is_whole else numbers


def as_text(value: Any) -> str:
    """A value as `--set` takes it."""
    if isinstance(value, dict):
        pairs = (f"{_item_text(key)}: {_item_text(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_item_text, value)) + "]"
    return spelt(value)


def _item_text(value: Any) -> str:
    """Inside brackets, text is quoted unless YAML can read it only as that text."""
    if isinstance(value, str) and (value in NULLS or not PLAIN_TEXT.fullmatch(value)):
        return json.dumps(value, ensure_ascii=False)
    return as_text(value)


@dataclass(frozen=True, eq=False)
class Plan:
    """Runs count from 1. The last axis changes fastest, and the seed faster still."""

    source: Source
    axes: list[Axis]
    seeds: int
    keeps_tables: bool
    strategies: list[type[Strategy]]  # those defined in the user's program, which must travel too
    study: Study | None = None  # what is done at each point, if not a run
    point_files: dict[str, File] = field(default_factory=dict)  # by the names that points give
    holding_demand: set[int] = field(default_factory=set)  # the points, from 0, with the base's

    @property
    def runs(self) -> int:
        return self.seeds * math.prod(len(axis.values) for axis in self.axes)

    def positions(self, run: int) -> list[int]:
        shape = [len(axis.values) for axis in self.axes]
        return [int(position) for position in np.unravel_index(run - 1, [*shape, self.seeds])]

    def scenario(self, run: int) -> Scenario:
        """Return a run's scenario, with the same demand as the first point, which is the base."""
        scenario = self._as_written(run)
        if run > self.seeds and scenario.spec.market.elasticity:
            return holding_demand(scenario, _base_of(self))
        return scenario

    def _as_written(self, run: int) -> Scenario:
        *positions, repeat = self.positions(run)
        changes: list[Override] = [
            (axis.key, axis.values[at], axis.place)
            for axis, at in zip(self.axes, positions, strict=True)
        ]
        scenario = resolve(self.source.changed(changes))
        scenario.spec.seed += repeat
        return scenario

    def identity(self, base: Scenario) -> str:
        """Return a digest that plans share only if they ask for the same runs, in any release."""
        paths: dict[str, Any] = {"network": {"case"}}  # the files' contents count instead
        is_a_list = isinstance(base.spec.load_profile, list)
        paths["load_profile"] = {"__all__": {"file"}} if is_a_list else {"file"}
        paths["order_book"] = {"file"}
        unused = {
            "sweep": True,
            "firms_before": True,
            "scenario_before": True,
            "output": {"format"},
        }
        spec = without_unused_later_keys(base.spec, unused | paths)
        axes = [(axis.key, [as_text(label) for label in axis.labels()]) for axis in self.axes]
        hasher = hashlib.sha256(
            repr((FIRST_RELEASE, spec, axes, self.seeds, self.keeps_tables)).encode()
        )
        hasher.update(repr(self.study).encode() if self.study else b"")
        for file in (*self.source.plugins, *self.source.files.values()):
            hasher.update(hashlib.sha256(file.content).digest())
        for content in base.reference.saved.values() if base.reference else ():
            hasher.update(hashlib.sha256(content).digest())
        for strategy in self.strategies:
            try:
                hasher.update(inspect.getsource(strategy).encode())
            except (OSError, TypeError):  # typed at a prompt
                code = strategy.bid.__code__
                hasher.update(code.co_code + repr((code.co_consts, code.co_names)).encode())
        return hasher.hexdigest()


@lru_cache(maxsize=2)
def _base_of(plan: Plan) -> Scenario:
    """It is kept beside the plan, which travels to workers without it."""
    return plan.scenario(1)


def plan_sweep(
    scenario: Scenario,
    given: list[Override],
    seeds: int | None,
    keeps_tables: bool,
    study: Study | None,
) -> tuple[Scenario, Plan, list[str]]:
    """Return the base scenario, a plan with every point checked, and notes.

    `given` replaces the scenario's own axes.
    """
    spec, place, notes = scenario.spec, scenario.source.place, []
    seeds = spec.sweep.seeds if seeds is None else seeds
    axes = [_axis(*each) for each in given or _written(scenario)]
    axes = [_with_every_variant(axis, scenario) for axis in axes]
    changes: list[Override] = [(key, {}, place) for key in ("sweep", "expect_as_written")]
    changes += [("repeats", None, place)] if spec.repeats else []
    if not axes and seeds == 1:
        axes = [Axis("stepsize", _default_stepsizes(scenario), place)]
        stop = _place(scenario, "stop", "iterations")
        is_overridden = stop.line is None and "stop" in scenario.source.data
        is_overridden = is_overridden or scenario.ends_with_profile
        if not is_overridden and spec.stop.iterations < DEFAULT_ITERATIONS:
            changes.append(("stop.iterations", DEFAULT_ITERATIONS, place))
            notes.append(
                f"each run has {DEFAULT_ITERATIONS:,} iterations, so that small stepsizes settle; "
                "--iterations changes that"
            )
    keys = [axis.key for axis in axes]
    for position, axis in enumerate(axes):
        if axis.key in keys[:position]:
            raise InputError(
                f"{axis.place}: {axis.key} is varied twice. Give all its values at once."
            )
    if "stepsize" in keys and any(generator.stepsize for generator in spec.generators):
        notes.append("generators with a stepsize of their own keep it")

    # The points add the files that they read, which a later sweep must read afresh.
    base = resolve(replace(scenario.source, files=dict(scenario.source.files)).changed(changes))
    of_the_base = set(base.source.files)
    own: list[type[Strategy]] = []
    plan = Plan(base.source, axes, seeds, keeps_tables, own, study)
    if not 1 <= plan.runs <= MOST_RUNS:
        raise InputError(
            f"the sweep has {plan.runs:,} runs, but must have from 1 to {MOST_RUNS:,}. "
            "Use fewer values or seeds, or split it."
        )
    engines, unused = set(), []
    for run in range(1, plan.runs + 1, seeds):
        point = check_paths(plan.scenario(run))
        if study:
            refuse_links(point.spec, study.name)
            study.check(point, keys)
        engines.add(point.engine)
        _require_one_reference(point, base)
        if point.timeline.reference and not point.source.data.get("market", {}).get(
            "reference_price"
        ):
            plan.holding_demand.add((run - 1) // seeds)
        if not study and point.tables != base.tables:
            plan.point_files[name_of_point(run, seeds)] = _entries_of_tables(point)
        unused += set_among(
            point, study.unused_keys if study else ("equilibrium", *OF_A_MERGER, TRUE_COSTS)
        )
        of_use = list((point if study else as_played(point)).notes)
        if not study or study.ends_as_a_run:
            of_use += note_on_rows_left(point.timeline)
        notes += [note for note in of_use if note not in notes]
        for strategy in point.spec.strategies:
            kind = type(strategy)
            if not (kind in own or kind.is_built_in() or kind.__module__.startswith(MODULE_PREFIX)):
                own.append(kind)
    notes += note_on_unused(study.name if study else "sweep", unused)
    plan.point_files.update(
        {key[-1]: file for key, file in base.source.files.items() if key not in of_the_base}
    )
    return replace(base, engine=engines.pop() if len(engines) == 1 else "auto"), plan, notes


def _require_one_reference(point: Scenario, base: Scenario) -> None:
    """A sweep's folder keeps the file that the scenario names, and no other."""
    name = point.spec.market.reference_price
    if isinstance(name, str) and name != base.spec.market.reference_price:
        raise InputError(
            f"some points take market.reference_price from {name}, and others do not. Set it for "
            "all of them, or leave it out: then each takes the first point's prices."
        )


def name_of_point(run: int, seeds: int) -> str:
    return f"point {1 + (run - 1) // seeds}"


def _entries_of_tables(point: Scenario) -> File:
    """The saved scenario has entries in place of tables, so a replay cannot change their files."""
    data = point.record.data
    entries = {
        GENERATORS: data[GENERATORS],
        LINES: data["network"]["lines"],
        "firms": data["firms"],
    }
    return File("entries.yaml", as_yaml(entries))


def _with_every_variant(axis: Axis, scenario: Scenario) -> Axis:
    if (axis.key, axis.values) == (VARIANT, [EVERY_VARIANT]) and scenario.spec.variants:
        return replace(axis, values=[*scenario.spec.variants])
    return axis


def _place(scenario: Scenario, *path: str) -> Place:
    return Mistakes(scenario.source.data, scenario.source.place).locate(path)[0]


def _written(scenario: Scenario) -> Iterator[Override]:
    """The axes in the scenario's own `sweep` block."""
    block = scenario.spec.sweep
    is_length_given = _is_length_given(scenario)
    if block.stepsize is not None:
        yield "stepsize", block.stepsize, _place(scenario, "sweep", "stepsize")
    for key, values in block.vary.items():
        if not (key == "stop.iterations" and is_length_given):
            yield key, values, _place(scenario, "sweep", "vary", key)


def _is_length_given(scenario: Scenario) -> bool:
    """Say whether an option or an override sets the runs' length, and no line of a file."""
    is_an_option = _place(scenario, "stop", "iterations") != _place(scenario, "sweep")
    has_no_line = _place(scenario, "stop", "iterations").line is None
    return "stop" in scenario.source.data and has_no_line and is_an_option


def _axis(key: str, written: Any, place: Place) -> Axis:
    """Make an axis from a list, a range, values between commas, or one value."""
    if isinstance(written, str) and written.startswith(("log:", "lin:")):
        return Axis(key, _range(key, written, place), place)
    if isinstance(written, str):
        values = parse_value(f"[{written}]", place)
        is_bracketed = len(values) == 1 and isinstance(values[0], list)
        values = values[0] if is_bracketed else values
    else:
        values = placed(written, place)
    if values == []:
        raise InputError(f"{place}: {key} has no values. Give a list, such as 1,2,3.")
    return Axis(key, values if isinstance(values, list) else [values], place)


def _range(key: str, text: str, place: Place) -> list[Any]:
    try:
        spacing, *ends, count = text.split(":")
        first, last = map(float, ends)
        if not (2 <= int(count) <= MOST_RUNS and math.isfinite(first - last)) or (
            spacing == "log" and min(first, last) <= 0
        ):
            raise ValueError
    except ValueError:
        raise InputError(
            f"{place}: {key} has the range {shortened(text)}. Write lin:FIRST:LAST:COUNT or "
            f"log:FIRST:LAST:COUNT, with a count from 2 to {MOST_RUNS:,} and, for log, "
            "ends above 0."
        ) from None
    spread = (np.geomspace if spacing == "log" else np.linspace)(first, last, int(count))
    return [f"{value:.12g}" for value in spread]  # short enough to type again


def _default_stepsizes(scenario: Scenario) -> list[Any]:
    """1, 2, 5, 10, … from far below a typical generator's natural stepsize up to it."""
    first = solved(as_played(scenario).timeline, 0)
    natural = rule_of(first.market).natural_stepsizes(first)
    top = float(np.median(natural[natural > 0])) if natural.any() else 1.0
    decade = math.floor(math.log10(top))
    series = [
        float(f"{digit}e{power}") for power in range(decade - 3, decade + 1) for digit in (1, 2, 5)
    ]
    return [value for value in series if value < top][-8:]
