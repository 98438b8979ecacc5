"""The scenario's keys for what a run must show, what a sweep varies, and what a search seeks."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from bidadj.game.learning.grids import AnyGrid
from bidadj.game.parameters import Count, Name, Names, NonNegative, Number, Parameters


class Expectation(Parameters):
    """What a value in the summary must be. A bare value means `equals`."""

    min: Number | None = None
    """The least that passes."""
    max: Number | None = None
    """The greatest that passes."""
    equals: str | bool | None = None
    """A word, true, false, null or a number."""
    within: NonNegative | None = None
    """How far from `equals` a number may be."""

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.min is None and self.max is None and self.equals is None:
            raise ValueError("needs min, max or equals")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("has min above max. Swap them")
        if self.within is not None and self.equals is None:
            raise ValueError("has within but no equals. Add the value")
        return self


def _spelt_out(wanted: Any) -> Any:
    wanted = wanted if isinstance(wanted, dict) else {"equals": wanted}
    return {**wanted, "equals": "null"} if wanted.get("equals", "") is None else wanted


Expectations = dict[
    str,
    Annotated[
        Expectation,
        BeforeValidator(_spelt_out, json_schema_input_type=Expectation | str | float | bool | None),
    ],
]


class SweepSpec(Parameters):
    stepsize: Any = None
    """A list of stepsizes, or a range such as log:1e-4:1e-1:20."""
    vary: dict[str, Any] = Field(default_factory=dict)
    """A list or range for each of any other keys. The sweep is their full grid."""
    seeds: Count = 1
    """Repeat each point with this many seeds, counting up from the scenario's."""


class EquilibriumSpec(Parameters):
    """What find-equilibrium looks for."""

    firms: Names | None = None
    """The strategic firms; by default all. The others offer their true costs."""
    points: int | None = Field(None, ge=2, le=10**12)
    """On each firm's grid; by default as many as it takes."""
    mixed: bool = False
    """Look for a mixed equilibrium even if there is a pure one."""
    grids: dict[Name, AnyGrid] = Field(default_factory=dict)
    """Your own grid for a generator, or for each of a firm's. Every combination is a choice."""
    claimed: bool = False
    """The fixed offers are said to be an equilibrium, so check-equilibrium takes them."""


class Repeats(Parameters):
    """A published experiment that the scenario repeats. A batch's index page shows it."""

    source: str
    """Where it is published, such as a figure of a paper."""
    claim: str
    """What that source says will happen."""
