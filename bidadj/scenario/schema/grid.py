"""The keys of the grid: its generators and their costs, its lines, and events that change it."""

import math
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    model_validator,
)

from bidadj.game.parameters import (
    AnyKind,
    Count,
    Name,
    NonNegative,
    Number,
    OrByHour,
    OrInParts,
    Parameters,
    Positive,
    added_later,
    as_list,
)
from bidadj.game.rule.stepsizes import Stepsize
from bidadj.model.costs import Cost
from bidadj.model.network import NetworkModel
from bidadj.model.tolerances import ROUNDING
from bidadj.scenario.schema.fuels import FuelKeys
from bidadj.scenario.schema.market import StepPairs
from bidadj.words import shortened


def _not_nan(value: float) -> float:
    if not value > -math.inf:
        raise ValueError("is not a number. Write a number, or inf for no limit")
    return value


def _convex(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    try:
        Cost.through(points)
    except ValueError as error:
        mend = "Points are [output, total cost] pairs; for [MW, price] pairs, write steps"
        raise ValueError(f"{error}. {mend}") from None
    return points


def _rising(steps: list[tuple[float, float]]) -> list[tuple[float, float]]:
    Cost.of_steps(steps)
    return steps


Maximum = Annotated[
    float,
    Field(allow_inf_nan=True),
    BeforeValidator(lambda value: "inf" if str(value).lower() in (".inf", "+.inf") else value),
    AfterValidator(_not_nan),
]
Limit = Annotated[Maximum, Field(ge=0)]
AnyStepsize = Annotated[Stepsize, AnyKind()]
Loads = dict[Name, Number]


class CostSpec(Parameters):
    """a x² + c x + constant, straight lines through points, or steps."""

    a: Number | None = None
    """The quadratic coefficient."""
    c: Number | None = None
    """The linear coefficient."""
    constant: Number | None = None
    """The cost at no output."""
    points: Annotated[list[tuple[Number, Number]], AfterValidator(_convex)] | None = None
    """[output, cost] pairs with rising slopes. The first and last segments run on."""
    steps: Annotated[StepPairs, AfterValidator(_rising)] | None = added_later()
    """[size, marginal cost] pairs, from the cheapest up. By default max is the sum of the sizes."""

    @model_validator(mode="before")
    @classmethod
    def _is_a_mapping(cls, written: Any) -> Any:
        if isinstance(written, list | tuple):
            raise ValueError("is a list. Write {steps: [[size, price], …]}, or {a: 0.1, c: 20}")
        if isinstance(written, str | int | float):
            cost = shortened(written)
            raise ValueError(f"is {cost}. For that cost of each unit, write {{c: {cost}}}")
        return written

    @classmethod
    def _suggest(cls, unknown: str) -> str:
        return (
            "A cost is a x² + c x + constant, so c is the linear coefficient. "
            "Use a, c and constant; or steps; or points."
        )

    @model_validator(mode="after")
    def _is_one_convex_shape(self) -> Self:
        is_polynomial = (self.a, self.c, self.constant) != (None, None, None)
        if is_polynomial + (self.points is not None) + (self.steps is not None) != 1:
            raise ValueError("needs either a and c, or steps, or points")
        if self.a is not None and self.a < 0:
            raise ValueError(f"is concave, because a is {self.a:g}. Make a 0 or more")
        return self


class GeneratorChange(Parameters):
    cost: CostSpec | None = None
    """The true cost, which only the generator knows."""
    min: Number | None = None
    """The least output; by default 0."""
    max: Maximum | None = None
    """The greatest output; by default unlimited."""
    online: bool | None = None
    """An offline generator is allocated 0 and keeps its bid."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if (most := self.highest_max) is None:
            return self
        if self.min is not None and self.min > most:
            raise ValueError(f"has min {self.min:g} above max {most:g}. Swap them")
        if self.cost and self.cost.steps:
            total = sum(size for size, _ in self.cost.steps)
            if most > total * (1 + ROUNDING):
                raise ValueError(
                    f"has max {most:g}, but its steps add up to {total:g}. "
                    "Add a step, or remove max"
                )
        return self

    @property
    def highest_max(self) -> float | None:
        return max(as_list(self.max), default=None)


class RampSpec(Parameters):
    up: Limit | None = None
    """The most that its output can rise in an hour; by default unlimited."""
    down: Limit | None = None
    """The most that it can fall."""


class BeforeSpec(Parameters):
    output: Number
    """Its output just before the first period. With none, no ramp binds in that period."""


class GeneratorSpec(FuelKeys, GeneratorChange):
    name: Name | None = None
    """By default g1, g2, … by position."""
    bus: Name | None = None
    """Where it stands."""
    initial_bid: Number | None = None
    """Its bid in iteration 1."""
    stepsize: AnyStepsize | None = None
    """Its own stepsize, in place of the scenario's."""
    max: OrByHour[Maximum, Limit] | None = None  # type: ignore[assignment]
    """The greatest output, or a list with each hour's; by default unlimited."""
    ramp: OrInParts[Limit, RampSpec] | None = added_later()
    """The most that its output can change in an hour; or {up, down}."""
    before: BeforeSpec | None = added_later()
    schedule: list[Number] | None = added_later(min_length=1)
    """Its output in each period, if the ISO may not choose that."""

    @model_validator(mode="after")
    def _has_a_ramp_for_its_output_before(self) -> Self:
        if self.before and self.ramp is None:
            raise ValueError(
                "has an output before, which only a ramp needs. Add ramp, or remove it"
            )
        return self

    @property
    def ramps(self) -> tuple[float, float]:
        """How far its output can rise, and fall, in an hour."""
        ramp = self.ramp
        up, down = (ramp.up, ramp.down) if isinstance(ramp, RampSpec) else (ramp, ramp)
        return math.inf if up is None else up, math.inf if down is None else down


class LineSpec(Parameters):
    name: Name | None = None
    """By default from-to, then from-to#2 for a parallel line."""
    source: Name | None = Field(None, alias="from")
    """One end. A positive flow leaves it."""
    target: Name | None = Field(None, alias="to")
    """The other end."""
    limit: Limit | None = None
    """The most flow either way; by default unlimited."""
    reactance: Number | None = None
    """Needed by the dc model."""
    online: bool | None = None
    """An offline line carries nothing."""
    min_flow: Number | None = None
    """The least flow, where the limits differ by direction."""
    max_flow: Number | None = None
    """The greatest flow, likewise."""
    phase_flow: Number | None = None
    """What a phase shifter drives through it when the angles at its ends are equal."""
    dc: bool | None = None
    """The ISO sets the flow of a DC line, which needs no reactance."""

    @model_validator(mode="after")
    def _can_carry_a_flow(self) -> Self:
        limit = math.inf if self.limit is None else self.limit
        least = -limit if self.min_flow is None else max(self.min_flow, -limit)
        if least > (limit if self.max_flow is None else min(self.max_flow, limit)):
            raise ValueError("has limits that no flow can meet. Widen min_flow to max_flow")
        return self


class NetworkSpec(Parameters):
    model: NetworkModel | None = None
    """By default transport, or dc for a case."""
    case: str | None = None
    """An installed MATPOWER or PGLib case, or a .m or .mat file relative to the scenario."""
    buses: list[Name] | None = None
    """Buses that no line reaches."""
    lines: list[LineSpec] = Field(default_factory=list)
    """The lines, or changes to a case's lines."""
    load_scale: NonNegative = 1
    """Multiplies every load."""
    limit_scale: Positive = 1
    """Multiplies every line's limit."""
    generator_limits: bool = True
    """If false, each generator that can produce may run from 0 without limit."""
    minimum_outputs: bool | None = added_later()
    """If false, every generator may run down to 0, as a market with no commitment needs."""
    no_load_costs: bool | None = added_later()
    """If false, no generator pays anything at no output, as a market with no commitment needs."""
    gen_names: bool | None = added_later()
    """If true, a case's generators take the names in its gen_name, in place of g1, g2, …"""
    dc_lines: bool | None = None
    """Whether a case's DC lines carry power; by default only if the case switches them on."""
    split: int = Field(1, ge=1, le=1000)
    """Split each generator into this many equal rivals: g1_1, g1_2, …"""


class EventSpec(GeneratorChange):
    at: Count
    """The iteration in which it takes effect."""
    loads: Loads | None = None
    """New loads at some buses."""
    load_scale: NonNegative | None = None
    """Multiplies every load as it then stands."""
    generator: Name | None = None
    """The generator whose online, cost, min or max changes."""
    line: Name | None = None
    """The line whose online or limit changes."""
    limit: Limit | None = None
    """The line's new limit."""

    @model_validator(mode="after")
    def _changes_one_thing(self) -> Self:
        given = {key for key, value in self if value is not None} - {"at"}
        for subject, keys in (
            ("generator", {"online", "cost", "min", "max"}),
            ("line", {"online", "limit"}),
        ):
            if subject in given and given - {subject} and given <= {subject, *keys}:
                return self
        if given and given <= {"loads", "load_scale"}:
            return self
        raise ValueError(
            "must give loads or load_scale; or a generator with online, cost, min or max; "
            "or a line with online or limit. Use an event for each"
        )
