"""The offers that a learner chooses from."""

import math
from itertools import product
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, TypeAdapter, WrapValidator, model_validator

from bidadj.game.parameters import Number, Parameters
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices, Matrix, Vector
from bidadj.model.offers import BID, CAPACITY, NUMBERS, SLOPE
from bidadj.model.rules import Rules

MOST_POINTS = 10_000
DEFAULT_POINTS = 15
MarkedUp = Literal["all", "last"]  # of a unit's steps


class Range(Parameters):
    low: Number
    """The least value."""
    high: Number
    """The greatest value."""
    points: int = Field(21, ge=2, le=MOST_POINTS)
    """How many there are."""

    @model_validator(mode="after")
    def _is_an_interval(self) -> Self:
        if self.low >= self.high:
            raise ValueError("needs low below high")
        return self

    def values(self) -> list[float]:
        return [float(f"{each:.15g}") for each in np.linspace(self.low, self.high, self.points)]


class RelativeRange(Range):
    times: Literal["cost", "max"]
    """Multiples of each member's truthful bid or slope; or for a capacity, of its maximum."""


DEFAULT_SHARES = RelativeRange(low=0.5, high=1, points=3, times="max")  # beside a bid


def _spelt_out(grid: Any) -> Any:
    return Range.model_validate(grid).values() if isinstance(grid, dict) else grid


Grid = Annotated[
    list[Number],
    Field(min_length=2, max_length=MOST_POINTS),
    BeforeValidator(_spelt_out, json_schema_input_type=list[float] | dict[str, float]),
]


def _as_written(value: Any, _: Any) -> Any:
    """Validate only the form that was written, so that a mistake gets one message."""
    if value is None:
        return None
    if isinstance(value, dict) and "times" in value:
        return RelativeRange.model_validate(value)
    return TypeAdapter(Grid, config=Parameters.model_config).validate_python(value)


Axis = Annotated[Grid | RelativeRange | None, WrapValidator(_as_written)]


class Axes(Parameters):
    """A grid for each of some numbers of an offer. Every combination is a choice."""

    bid: Axis = None
    """The bids."""
    slope: Axis = None
    """The slopes."""
    capacity: Axis = None
    """The capacities."""


def _one_axis_or_several(value: Any, handler: Any) -> Any:
    if isinstance(value, dict) and value.keys() & set(NUMBERS):
        return Axes.model_validate(value)
    return _as_written(value, handler)


AnyGrid = Annotated[Grid | RelativeRange | Axes | None, WrapValidator(_one_axis_or_several)]


def axes_of(grid: AnyGrid, rules: Rules) -> dict[int, Axis]:
    """Return each axis by the number that it is for. None stands for the default."""
    if isinstance(grid, Axes):
        given = {number: getattr(grid, name) for number, name in enumerate(NUMBERS)}
        if any(given.values()):
            return {number: axis for number, axis in given.items() if axis}
    elif grid is not None:
        return {rules.format.moved: grid}
    moved, *others = rules.format.default_axes
    return {moved: None, **dict.fromkeys(others, DEFAULT_SHARES)}


def count_choices(grid: AnyGrid, rules: Rules) -> int:
    def points(axis: Axis) -> int:
        if axis is None:
            return DEFAULT_POINTS
        return axis.points if isinstance(axis, RelativeRange) else len(axis)

    return math.prod(points(each) for each in axes_of(grid, rules).values())


def offers_on_grid(
    grid: AnyGrid, stretch: Stretch, steps: Indices, marked_up: MarkedUp | None = None
) -> NDArray[np.float64]:
    """Return one unit's offers, by step, choice and number. NaN follows the rule.

    A listed bid is for the first step that is marked up, and later ones take the same markup.
    """
    offers = np.array([_offers_of_a_step(grid, stretch, n) for n in steps])
    if len(steps) == 1:
        return offers
    market, truthful = stretch.market, stretch.truthful_offers[BID, steps, None]
    bids = offers[:, :, BID]
    if marked_up == "last":
        bids[:-1] = truthful[:-1]
    elif isinstance(axes_of(grid, market.rules)[BID], list):
        bids += truthful - truthful[0]
    bids[:] = np.maximum.accumulate(market.rules.allowed(bids))
    return offers


def _offers_of_a_step(grid: AnyGrid, stretch: Stretch, n: int) -> Matrix:
    """Return a row for each choice, within the limits."""
    market, axes = stretch.market, axes_of(grid, stretch.market.rules)
    limits = {
        BID: (market.rules.price_floor, market.rules.price_cap),
        SLOPE: (0, math.inf),
        CAPACITY: (market.book.minimum[n], market.book.maximum[n]),
    }
    values = [
        np.clip(_values(axes[number], stretch, number, n), *limits[number])
        if number in axes
        else [math.nan]
        for number in (BID, SLOPE, CAPACITY)
    ]
    return np.array(list(product(*values)))


def _values(axis: Axis, stretch: Stretch, number: int, n: int) -> Vector:
    market = stretch.market
    system = stretch.market.system
    truthful = stretch.truthful_offers[number, n]
    most = system.maximum[n] if system.maximum[n] < math.inf else system.capacity[n]
    if isinstance(axis, RelativeRange):
        return np.array(axis.values()) * (most if axis.times == "max" else truthful)
    if axis is not None:
        return np.array(axis)
    if number == CAPACITY:
        return np.linspace(system.reachable_minimum[n], system.capacity[n], DEFAULT_POINTS)
    if number == SLOPE:
        highest = truthful + max(truthful, market.typical_slope)
    elif market.rules.price_cap < math.inf:
        highest = market.rules.price_cap
    else:
        highest = truthful + (abs(truthful) or market.price_unit)
    return np.linspace(truthful, highest, DEFAULT_POINTS)
