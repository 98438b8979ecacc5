"""A scenario's stores and ramps, and the windows in which its periods are cleared."""

import math
from typing import NamedTuple

import numpy as np

from bidadj.formats.profile.meanings import INFLOW
from bidadj.formats.profile.reader import Profile
from bidadj.formats.times.periods import Periods
from bidadj.model.arrays import Matrix, Vector
from bidadj.model.links import Linking, Ramps, Stores
from bidadj.model.tolerances import ROUNDING
from bidadj.model.units import Units
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.checks.names import split_names
from bidadj.scenario.schema.spec import Spec
from bidadj.scenario.schema.storage import HorizonSpec
from bidadj.words import listed


class Window(NamedTuple):
    """It clears the periods from `first` up to `end`, and sees those up to `end_of_sight`."""

    first: int
    end: int
    end_of_sight: int


def linking_of(spec: Spec, units: Units, highest: Vector, shortest: float) -> Linking:
    """`highest` has each unit's greatest maximum in any period, and `shortest` is in hours."""
    numbers = [(*it.powers, it.energy, *it.efficiencies, *it.levels) for it in spec.stores]
    is_cyclic = np.array([each.final == "cyclic" for each in spec.stores], np.bool_)
    stores = Stores(units.stores, *np.reshape(numbers, (-1, 7)).T, is_cyclic)  # type: ignore[call-arg]
    return Linking(len(units), stores, _ramps(spec, units, highest, shortest))


def _ramps(spec: Spec, units: Units, highest: Vector, shortest: float) -> Ramps:
    """The parts of a generator that is split share its ramps. One that cannot bind is left out."""
    by_unit, parts = {}, spec.network.split
    for entry in spec.generators:
        before = entry.before.output if entry.before else math.nan
        for name in split_names(str(entry.name), parts) if min(entry.ramps) < math.inf else ():
            if name in units.positions and units.online[units.positions[name]]:
                by_unit[units.positions[name]] = np.array([*entry.ramps, before]) / parts
    which = np.array(sorted(by_unit), np.int64)
    up, down, outputs = np.reshape([by_unit[unit] for unit in which.tolist()], (-1, 3)).T
    lowest = np.minimum(units.minimum[which], 0)
    can_bind = np.minimum(up, down) * shortest < np.fmax(highest[which], outputs) - np.fmin(
        lowest, outputs
    )
    return Ramps(which[can_bind], up[can_bind], down[can_bind], outputs[can_bind])


def horizon_of(spec: Spec) -> HorizonSpec | None:
    """Return the length of the windows, or None if all the periods are one."""
    return spec.horizon or (HorizonSpec() if spec.timed_files else None)


def windows_of(spec: Spec, hours: Vector) -> list[Window]:
    """A window has the periods that start within its hours, and so always one at least."""
    if not (horizon := horizon_of(spec)):
        return [Window(0, len(hours), len(hours))]
    starts, windows, end = np.concatenate([[0], np.cumsum(hours)]), [], 0

    def after(first: int, length: float) -> int:
        position = np.searchsorted(starts, starts[first] + length * (1 - ROUNDING))
        return min(int(position), len(hours))

    while end < len(hours):
        first, end = end, max(end + 1, after(end, horizon.hours))
        windows.append(Window(first, end, after(end, horizon.look_ahead)))
    return windows


def check_final_levels(spec: Spec, hours: Vector, inflows: Matrix, mistakes: Mistakes) -> None:
    """Refuse a final level that a store could not reach even with the grid to itself."""
    count = len(windows_of(spec, hours))
    for at, store in enumerate(spec.stores):
        (charge, discharge), (gained, delivered) = store.powers, store.efficiencies
        initial, final = store.levels
        highest = initial + hours @ (gained * charge + inflows[:, at])
        lowest = initial - hours.sum() * discharge / delivered
        if final > highest * (1 + ROUNDING) or final < lowest - ROUNDING * initial:
            reach = f"{highest:.6g} at most" if final > highest else f"{lowest:.6g} at least"
            mistakes.add(
                ("storage", at, "final"),
                f"is {final:g}, which is out of reach: after {hours.sum():.6g} h at full power, "
                f"the level is {reach}. Change it, the initial level or the power",
            )
        if store.final == "cyclic" and count > 1:
            mistakes.add(
                ("storage", at, "final"),
                f"is cyclic, which needs one window, but there are {count:,}. Set horizon.hours "
                f"to {math.ceil(hours.sum())}, or give an initial level and final: initial",
            )


def notes_on_links(spec: Spec, profile: Profile | None, periods: Periods | None) -> list[str]:
    driven = {each.name for each in (profile.meanings if profile else ()) if each.kind == INFLOW}
    steady = [str(it.name) for it in spec.stores if it.inflow and not isinstance(it.inflow, list)]
    notes = []
    if replaced := [name for name in steady if name in driven]:
        notes.append(f"the profile's column replaces the inflow of {listed(replaced)}")
    if spec.is_linked and periods and not periods.advances_steadily:
        notes.append("levels and ramps carry from each period to the next, across any gap in time")
    return notes
