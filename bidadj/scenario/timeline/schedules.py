"""The outputs that a scenario fixes, period by period."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from bidadj.model.arrays import Indices, Matrix
from bidadj.model.tolerances import ON_LIMIT
from bidadj.model.units import Units
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.checks.names import split_names
from bidadj.scenario.schema.grid import GeneratorSpec
from bidadj.scenario.schema.spec import Spec
from bidadj.scenario.schema.storage import StoreSpec
from bidadj.scenario.typed_hours import Key
from bidadj.words import listed


class FixedOutputs(NamedTuple):
    """The parts of a generator that is split share its schedule."""

    units: Indices
    outputs: Matrix  # by those units, and by row
    keys: list[Key]  # where each one's is written

    @classmethod
    def of(cls, spec: Spec, units: Units) -> Self:
        which, outputs, keys = [], [], list[Key]()
        kinds: list[tuple[str, Sequence[GeneratorSpec | StoreSpec], int]] = [
            ("generators", spec.generators, spec.network.split),
            ("storage", spec.stores, 1),
        ]
        for key, entries, parts in kinds:
            for at, entry in enumerate(entries):
                for name in split_names(str(entry.name), parts) if entry.schedule else ():
                    if name in units.positions:
                        which.append(units.positions[name])
                        outputs.append(np.array(entry.schedule) / parts)
                        keys.append((key, at, "schedule"))
        return cls(np.array(which, np.int64), np.array(outputs), keys)

    def held(self, units: Units, row: int) -> Units:
        if not self.keys:
            return units
        limits = units.minimum[self.units], units.maximum[self.units]
        return units.holding(self.units, np.clip(self.outputs[:, row], *limits))

    def check(self, units: Units, row: int, mistakes: Mistakes) -> None:
        """Refuse an output beyond what these units, as they are in this row, can give."""
        for unit, outputs, key in zip(*self, strict=True):
            least, most, output = units.minimum[unit], units.maximum[unit], outputs[row]
            if abs(np.clip(output, least, most) - output) > ON_LIMIT * abs(output):
                what = f"has {output:g} in period {row + 1:,}, where {units.names[unit]} can give"
                mistakes.add(key, f"{what} only from {least:g} to {most:g}. Keep it within those")
        mistakes.raise_any()


def notes_on_schedules(spec: Spec) -> list[str]:
    entries: list[GeneratorSpec | StoreSpec] = [*spec.generators, *spec.stores]
    if not (names := [str(each.name) for each in entries if each.schedule]):
        return []
    return [
        f"a schedule fixes the output of {listed(names, 4)}, so what is called optimal or "
        "competitive is only the best that the others can do around it"
    ]
