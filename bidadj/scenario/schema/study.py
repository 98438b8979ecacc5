"""The scenario's keys for what a run must show, what a sweep varies, and what a search seeks."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from bidadj.game.learning.grids import AnyGrid
from bidadj.game.parameters import (
    Count,
    Fraction,
    Name,
    Names,
    NonNegative,
    Number,
    Parameters,
    added_later,
)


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


class ConjecturedSlope(Parameters):
    slope: NonNegative
    """How far a firm believes that one more unit of its output lowers the price."""


def _as_conjecture(written: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    """Give one plain error in the place of one for each form that a conjecture may take."""
    try:
        return handler(written)
    except ValidationError:
        raise ValueError(
            "is no conjecture. Write a number from 0, for price-taking, to 1, for Cournot; or a "
            "slope of 0 or more, as {slope: 0.5}; or either by firm, as {A: 1, B: {slope: 0.5}}"
        ) from None


def _as_audit(written: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    try:
        return handler({True: "all", False: 0}[written] if isinstance(written, bool) else written)
    except ValidationError:
        raise ValueError("is no number of periods. Write one, or all, or 0 for none") from None


OneConjecture = Fraction | ConjecturedSlope
Conjecture = Annotated[
    OneConjecture | dict[Name, OneConjecture | None],
    Field(union_mode="left_to_right"),
    WrapValidator(_as_conjecture),
]
Audit = Annotated[Annotated[int, Field(ge=0, le=10**12)] | Literal["all"], WrapValidator(_as_audit)]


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
    conjecture: Conjecture | None = added_later()
    """What firms believe of the price: 0 to 1 for price-taking to Cournot, a slope, or by firm."""
    audit: Audit | None = added_later()
    """In how many of the dearest periods to test a conjecture by best responses; by default 3."""
    periods: Literal["first", "all"] | None = added_later()
    """Which periods to solve; by default all under a conjecture, and otherwise the first."""

    @property
    def conjectures_by_firm(self) -> dict[str, OneConjecture] | None:
        """Each firm's, if they are given so. A firm with no value is gone, as after a merger."""
        if not isinstance(self.conjecture, dict):
            return None
        return {firm: each for firm, each in self.conjecture.items() if each is not None}

    @property
    def strategic(self) -> list[str] | None:
        """The firms that are named as strategic, if any are."""
        return self.firms or list(self.conjectures_by_firm or ()) or None

    @property
    def has_all_periods(self) -> bool:
        return self.periods == "all" if self.periods else self.conjecture is not None


class Repeats(Parameters):
    """A published experiment that the scenario repeats. A batch's index page shows it."""

    source: str
    """Where it is published, such as a figure of a paper."""
    claim: str
    """What that source says will happen."""
    judged_by: list[str] | None = added_later()
    """The paths of the expectations that bear out the claim, if all of them are met."""
    figure: str | None = added_later()
    """The name of the run's figure that matches the source's; by default its first."""
