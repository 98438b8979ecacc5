"""The base class of strategies, and what a strategy may see."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from bidadj.game.parameters import Count, Kind, Names, Number, Parameters
from bidadj.model.arrays import Vector
from bidadj.model.costs import Costs

Need = Literal["outsider_bids", "equilibrium_bids"]
MOST_GRID_POINTS = 10_000


class _Range(Parameters):
    low: Number
    high: Number
    points: int = Field(21, ge=2, le=MOST_GRID_POINTS)

    @model_validator(mode="after")
    def _is_an_interval(self) -> Self:
        if self.low >= self.high:
            raise ValueError("needs low below high")
        return self


def _spelt_out(grid: Any) -> Any:
    if isinstance(grid, dict):
        spread = _Range.model_validate(grid)
        return [float(f"{bid:.15g}") for bid in np.linspace(spread.low, spread.high, spread.points)]
    return grid


Grid = Annotated[
    list[Number],
    Field(min_length=2, max_length=MOST_GRID_POINTS),
    BeforeValidator(_spelt_out, json_schema_input_type=list[float] | dict[str, float]),
]


@dataclass(init=False, repr=False, eq=False, slots=True)
class View:
    """What a coalition knows. Arrays have a value for each member, in the order of `names`."""

    names: tuple[str, ...]
    buses: tuple[str, ...]
    costs: Costs
    minimum: Vector
    maximum: Vector
    price_floor: float
    price_cap: float
    random: np.random.Generator
    iteration: int
    rule_bids: Vector  # what the rule would bid now, given the allocations so far
    last_bids: Vector  # in iteration 1: the initial bids
    last_allocation: Vector  # in iteration 1: zeros
    last_payoff: Vector  # in iteration 1: zeros
    last_revenue: Vector  # in iteration 1: zeros
    last_price: Vector  # NaN in iteration 1, and where the tables have no prices
    # Only if "equilibrium_bids" is declared:
    equilibrium_bids: Vector
    # Only if "outsider_bids" is declared; an offline outsider bids infinity:
    outsiders: tuple[str, ...]
    outsider_buses: tuple[str, ...]
    outsider_bids: Vector


class Strategy(Kind):
    """How a coalition bids instead of following the rule. A deviant is a coalition of one.

    A subclass sets `kind`, declares its parameters as annotated fields, and defines `bid`.
    Each run plays a fresh copy, so it may keep state in attributes that start with `_`.
    """

    kinds: ClassVar[dict[str, Any]] = {}
    when_unknown: ClassVar[str] = "A kind of your own needs --plugin FILE."
    needs: ClassVar[tuple[Need, ...]] = ()  # what it reads beyond its members' own data

    generators: Names
    """The members: generators, firms, or all."""
    start: Count = 1
    """The first iteration in which it bids; until then its members follow the rule."""
    regret: Grid | None = None
    """Measure each member's regret against the best fixed bid on this grid."""

    def __setattr__(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def prepare(self, view: View) -> None:
        """Called once, before any bid is known. Raise ValueError to refuse the market."""

    @abstractmethod
    def bid(self, view: View) -> ArrayLike:
        """A bid for each member, or one for all."""
