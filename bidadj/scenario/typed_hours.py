"""Hours that a scenario types as lists. They become a profile, or further columns of one."""

from dataclasses import replace

import numpy as np

from bidadj.formats.profile.meanings import INFLOW, Meaning
from bidadj.formats.profile.reader import Profile
from bidadj.formats.table.reading import FileReading
from bidadj.formats.times.periods import Periods
from bidadj.formats.times.spans import Spans
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.schema.spec import Spec
from bidadj.words import counted

Key = tuple[str | int, ...]


def typed_lists(spec: Spec) -> dict[Key, tuple[Meaning | None, list[float]]]:
    """Return each list by its key, with what it drives. Demand and schedules read their own."""
    written: dict[Key, tuple[Meaning | None, object]] = {}
    for bus, load in spec.loads.items():
        written["loads", bus] = Meaning("bus", bus), load
    for at, generator in enumerate(spec.generators):
        written["generators", at, "max"] = Meaning("max", str(generator.name)), generator.max
        written["generators", at, "schedule"] = None, generator.schedule
    for at, store in enumerate(spec.stores):
        written["storage", at, "inflow"] = Meaning(INFLOW, str(store.name)), store.inflow
        written["storage", at, "schedule"] = None, store.schedule
    for bus, curve in spec.demand.items():
        written["demand", bus, "intercept"] = None, curve.intercept
        written["demand", bus, "slope"] = None, curve.slope
    return {key: (it, values) for key, (it, values) in written.items() if isinstance(values, list)}


def hours_typed(spec: Spec) -> int:
    """Count the hours in the scenario's lists, which is 0 if it has none."""
    return next((len(values) for _, values in typed_lists(spec).values()), 0)


def with_typed_hours(
    spec: Spec, profile: Profile | None, periods: Periods | None, mistakes: Mistakes
) -> Profile | None:
    """Add the lists to the files' profile. Any `periods` are those that the files give."""
    if not (lists := typed_lists(spec)):
        return profile
    count = len(periods) if periods else hours_typed(spec)
    other = periods.file_name if periods else mistakes.locate(next(iter(lists)))[1]
    for key, (meaning, values) in lists.items():
        if len(values) != count:
            what = (
                f"has {counted(len(values), 'value')}, but {other} has {counted(count, 'period')}"
            )
            mistakes.add(key, f"{what}. Give one for each period, or one number for them all")
        if profile and meaning in profile.meanings:
            mistakes.add(key, f"is a list, but a profile drives {meaning} too. Keep one of them")
    mistakes.raise_any()
    if profile is None:
        periods = periods or _hours(count)
        profile = Profile([], np.zeros((count, 0)), periods, {}, np.zeros(count, np.bool_), [])
    columns = {meaning: values for meaning, values in lists.values() if meaning}
    table = np.column_stack([profile.values, *columns.values()])
    return replace(profile, meanings=[*profile.meanings, *columns], values=table)


def _hours(count: int) -> Periods:
    return Periods(
        FileReading("the lists of hours", "loads"),
        labels=[f"hour {number}" for number in range(1, count + 1)],
        possible=[Spans.unknown(count)],
        is_dated=False,
        are_numbered=True,
        zone="",
        zone_of_heading="",
    )
