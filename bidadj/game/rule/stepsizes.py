"""Stepsize kinds."""

from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from bidadj.game.parameters import LARGEST, NUMBER, Interval, Kind, NonNegative, Positive, Ratio
from bidadj.game.rule.guarantee import Guarantee
from bidadj.game.rule.rules import rule_of
from bidadj.game.streams import Streams
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices, Matrix
from bidadj.model.market import Market


class Stepsize(Kind):
    kinds: ClassVar[dict[str, Any]] = {}
    is_implicit: ClassVar[bool] = False  # for linear and piecewise costs

    @classmethod
    def expand(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return {"kind": "list", "values": value}
        if isinstance(value, dict) or (isinstance(value, str) and value[:1].isalpha()):
            return super().expand(value)
        return {"kind": "constant", "value": value}

    @classmethod
    def shorthand_schemas(cls) -> list[dict[str, Any]]:
        number = {"type": ["number", "string"], "exclusiveMinimum": 0, "pattern": f"^{NUMBER}$"}
        return [*super().shorthand_schemas(), number, {"type": "array", "items": number}]

    def clock(self, iterations: Matrix, last_event: int) -> Matrix:
        """The k at which this stepsize is read in these iterations."""
        return iterations

    def greatest(self) -> float:
        """Return the largest value that the user gave; NaN for a kind that fits the market."""
        return np.nan

    def check(self, market: Market) -> None:
        """Raise ValueError if this kind has no meaning in the market."""
        rule_of(market).check_stepsize(self.greatest(), market)

    @abstractmethod
    def at(self, k: Matrix, stretch: Stretch, generators: Indices, random: Streams) -> Matrix:
        """Return the stepsizes for the column of iterations k: one column, or one a generator."""


class Varying(Stepsize):
    restart: bool = False
    """Count iterations from 1 again at each event."""

    def clock(self, iterations: Matrix, last_event: int) -> Matrix:
        return iterations - (last_event - 1) if self.restart else iterations


class OwnCost(Varying):
    """2a · 2/(k + 2): the Frank–Wolfe step, which converges to the optimum itself.

    For quantities and slopes it is a constant that suits the market.
    """

    kind = "own_cost"
    restart: bool = True
    """Count iterations from 1 again at each event."""

    def at(self, k: Matrix, stretch: Stretch, generators: Indices, random: Streams) -> Matrix:
        return rule_of(stretch.market).own_cost_stepsizes(k, stretch, generators)


class Implicit(OwnCost):
    """own_cost for a quadratic cost. Any other takes the step implicitly, and so lands on its cost.

    Its stepsize is 2 max(c, b) / ((max − min) √k).
    """

    kind = "implicit"
    is_implicit = True

    def at(self, k: Matrix, stretch: Stretch, generators: Indices, random: Streams) -> Matrix:
        return rule_of(stretch.market).implicit_stepsizes(k, stretch, generators)


class Constant(Stepsize):
    """The same in every iteration. A bare number means this."""

    kind = "constant"
    value: Positive
    """The stepsize."""

    def greatest(self) -> float:
        return self.value

    def at(self, k: Matrix, stretch: Stretch, generators: Indices, random: Streams) -> Matrix:
        return np.full_like(k, self.value)


class Decaying(Varying):
    initial: Positive
    """The stepsize in iteration 1."""
    floor: NonNegative = 0
    """The least that it decays to."""

    def greatest(self) -> float:
        return self.initial

    @model_validator(mode="after")
    def _starts_above_floor(self) -> Self:
        if self.floor > self.initial:
            raise ValueError("has a floor above its initial value. Lower the floor")
        return self


class Power(Decaying):
    """initial / k^exponent."""

    kind = "power"
    exponent: NonNegative = 1
    """How fast it decays."""

    def at(self, k: Matrix, stretch: Stretch, generators: Indices, random: Streams) -> Matrix:
        return np.maximum(self.floor, self.initial * k**-self.exponent)


class Geometric(Decaying):
    """initial · ratio^(k − 1)."""

    kind = "geometric"
    ratio: Ratio
    """The factor from one iteration to the next."""

    def at(self, k: Matrix, stretch: Stretch, generators: Indices, random: Streams) -> Matrix:
        return np.maximum(self.floor, self.initial * self.ratio ** (k - 1))


class Listed(Varying):
    """One value an iteration; the last one then stays. A bare list means this."""

    kind = "list"
    values: list[Positive] = Field(min_length=1)
    """The stepsizes, from iteration 1."""

    def greatest(self) -> float:
        return max(self.values)

    def at(self, k: Matrix, stretch: Stretch, generators: Indices, random: Streams) -> Matrix:
        return np.array(self.values)[np.minimum(k, len(self.values)).astype(int) - 1]


class Uniform(Varying, Interval):
    """Drawn by each generator in each iteration, from an interval that may shrink to a point."""

    kind = "uniform"
    low: Positive
    """The interval's lower end."""
    high: Positive
    """The interval's upper end."""
    shrink_to: Positive | None = None
    """The point that both ends approach."""
    ratio: Ratio = 0.98
    """The share of its distance to `shrink_to` that each end keeps in an iteration."""

    def greatest(self) -> float:
        return max(self.high, self.shrink_to or 0)

    @model_validator(mode="after")
    def _shrinks_to_something(self) -> Self:
        if self.shrink_to is None and self.ratio != Uniform.model_fields["ratio"].default:
            raise ValueError("has a ratio but no point to shrink to. Add shrink_to")
        return self

    def at(self, k: Matrix, stretch: Stretch, generators: Indices, random: Streams) -> Matrix:
        drawn = self.low + (self.high - self.low) * random.uniform(len(k))
        if self.shrink_to is None:
            return drawn
        return self.shrink_to + (drawn - self.shrink_to) * self.ratio ** (k - 1)


class Guaranteed(Stepsize):
    """The largest constant stepsize B(r) for which the theorem guarantees a wanted radius."""

    kind = "guaranteed"
    radius: float = Field(ge=LARGEST**-2, le=LARGEST)
    """How near to the equilibrium the bids must stay."""

    def check(self, market: Market) -> None:
        rule_of(market).check_guarantee(market)

    def at(self, k: Matrix, stretch: Stretch, generators: Indices, random: Streams) -> Matrix:
        guarantee = Guarantee.of(stretch.market)
        return np.full_like(k, guarantee.stepsize(guarantee.r_within(self.radius)))
