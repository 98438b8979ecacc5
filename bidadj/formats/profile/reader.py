"""A profile as numbers: a row for each time, and a column for each thing that it drives."""

import re
from dataclasses import dataclass

import numpy as np

from bidadj.errors import InputError
from bidadj.formats.files import File
from bidadj.formats.profile.layout import Layout, find_layout
from bidadj.formats.profile.meanings import SCALE, SHAPE, Meaning, Vocabulary
from bidadj.formats.profile.values import ProfileValues
from bidadj.formats.table.opening import naming_lack_of_memory
from bidadj.formats.table.reading import FileReading
from bidadj.formats.table_keys import ProfileSpec
from bidadj.formats.times.joining import shares
from bidadj.formats.times.periods import Periods
from bidadj.formats.times.stamps import A_DAY
from bidadj.model.arrays import Indices, Mask, Matrix
from bidadj.words import counted, shortened

OTHER_UNIT = re.compile(r"\b([kG]Wh?|MWh)\b")


@dataclass(frozen=True, eq=False)
class Profile:
    meanings: list[Meaning]
    values: Matrix
    periods: Periods
    faults: dict[int, str]  # why each of some rows cannot be played
    filled: Mask  # the rows that had a gap
    files: list[Periods]  # the own periods of each file that it was made from

    def __len__(self) -> int:
        return len(self.values)

    def require_playable(self, rows: int) -> None:
        if (first := min(self.faults, default=rows)) < rows:
            raise InputError(self.faults[first])


def joined(periods: Periods, profiles: list[Profile]) -> Profile:
    """Return one profile with all their columns, for these periods."""
    meanings, values, faults = list[Meaning](), [], dict[int, str]()
    filled, sources = np.zeros(len(periods), bool), dict[Meaning, str]()
    for profile in profiles:
        name = profile.periods.file_name
        for meaning in profile.meanings:
            if meaning in sources and meaning not in (SCALE, SHAPE):
                raise InputError(
                    f"both {sources[meaning]} and {name} drive {meaning}. Map one of the columns "
                    "to ignore under its load_profile.columns."
                )
            sources[meaning] = name
        weights = shares(periods, profile.periods)
        meanings += profile.meanings
        values.append(weights @ profile.values)
        filled |= weights @ (1.0 * profile.filled) > 0
        for row, own in zip(*(each.tolist() for each in weights.nonzero()), strict=True):
            if own in profile.faults:
                faults.setdefault(row, profile.faults[own])
    files = [each.periods for each in profiles]
    return Profile(meanings, np.hstack(values), periods, faults, filled, files)


def read_profile(
    file: File, spec: ProfileSpec, names: Vocabulary, is_saved: bool, is_first: bool
) -> Profile:
    """Read a profile. If it `is_first` of the scenario's files, its rows are the periods."""
    reading = FileReading(file.name, "load_profile", is_saved)
    with naming_lack_of_memory(file.name):
        layout = find_layout(file, spec, names, reading)
        found = ProfileValues(layout, spec.decimal_mark)
    picked = layout.periods.picked(spec)
    if spec.gaps == "skip" and found.has_gap[picked].any():
        kept = [row for row in picked.tolist() if not found.has_gap[row] or row in found.faults]
        if not kept:
            raise InputError(f"every row of {file.name} has a gap. Fill them, or pick other rows.")
        skipped, picked = counted(len(picked) - len(kept), "row"), np.array(kept)
        reading.notes.append(f"the profile has a gap in {skipped}, now skipped")
    if (clipped := found.require_in_range(bool(spec.clip))[picked].sum()) and spec.clip:
        reading.notes.append(f"the profile is clipped in {counted(int(clipped), 'row')}")
    found.require_the_total()
    found.fill_gaps(spec.gaps)
    periods = layout.periods.only(picked)
    if not is_first and spec.gaps == "previous":
        periods = periods.without_holes()
    if is_first:
        _require_one_length(periods)
    if is_first and not spec.minutes and len(set(periods.labels)) < len(periods):
        _require_each_time_once(layout, picked, periods)
    meanings, values = found.by_meaning()
    faults = {at: found.faults[row] for at, row in enumerate(picked) if row in found.faults}
    reading.notes += [*periods.notes(), *_other_units(layout, periods)]
    return Profile(meanings, values[picked], periods, faults, found.has_gap[picked], [periods])


def _require_one_length(periods: Periods) -> None:
    """Dates such as 1/2, 2/2 and 3/2 are days or months. Two such days alone get only a note."""
    lengths = [each.minutes for each in periods.possible]
    if lengths[0].tolist() != [A_DAY, A_DAY]:
        periods.require_one(lengths)
    elif not np.array_equal(lengths[0], lengths[-1]):
        note = "the profile's dates are read with the day first; load_profile.date_order sets that"
        periods.reading.notes.append(note)


def _require_each_time_once(layout: Layout, rows: Indices, periods: Periods) -> None:
    """Otherwise its energy would count twice."""
    for at in np.flatnonzero(periods.repeats)[:1].tolist():
        periods.reading.ask(
            f"{layout.table.place_of(rows[at])}: {periods.labels[at]} comes twice. If each zone "
            "has a row, add a column that names it. If the rows follow one another, say how long "
            "each lasts with load_profile.minutes."
        )


def _other_units(layout: Layout, periods: Periods) -> list[str]:
    is_hourly = len(periods) > 1 and bool(periods.labels) and (periods.hours == 1).all()
    for driver in layout.drivers:
        unit = OTHER_UNIT.search(driver.heading)
        is_power = driver.meanings[0].kind in ("bus", "region", "load", "max")
        if unit and is_power and driver.factor == 1 and not (unit[0] == "MWh" and is_hourly):
            return [
                f"the profile's {shortened(driver.heading)} is in {unit[0]}, and is played as it "
                "stands; a factor under load_profile.columns converts it"
            ]
    return []
