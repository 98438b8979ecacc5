"""The base class of strategies, and what a strategy may see."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from bidadj.game.learning.grids import Grid
from bidadj.game.parameters import Count, Kind, Names
from bidadj.model.arrays import Vector
from bidadj.model.costs import Costs
from bidadj.model.formats import why_not_chosen

Need = Literal["outsider_bids", "equilibrium_bids", "best_response"]


@dataclass(frozen=True, eq=False)
class Offer:
    """Each number is one for all members, or one for each. One that is None is the rule's."""

    bid: Any = None
    slope: Any = None
    capacity: Any = None


@dataclass(init=False, repr=False, eq=False, slots=True)
class View:
    """What a coalition knows. Arrays have a value for each member, in the order of `names`.

    Under the steps format each step is a member.
    """

    names: tuple[str, ...]
    units: tuple[str, ...]  # each member's generator
    buses: tuple[str, ...]
    costs: Costs
    minimum: Vector
    maximum: Vector
    chosen: tuple[str, ...]  # what the format lets them choose, of bid, slope and capacity
    price_floor: float
    price_cap: float
    random: np.random.Generator
    iteration: int
    rule_bids: Vector  # what the rule would bid now, given the allocations so far
    last_bids: Vector  # in iteration 1: the initial bids
    rule_slopes: Vector
    rule_capacities: Vector
    last_slopes: Vector
    last_capacities: Vector
    last_allocation: Vector  # in iteration 1: zeros
    last_payoff: Vector  # in iteration 1: zeros
    last_revenue: Vector  # in iteration 1: zeros
    last_price: Vector  # NaN in iteration 1, and where the tables have no prices
    # Only if "equilibrium_bids" is declared:
    equilibrium_bids: Vector
    truthful_offer: Offer
    # Only if "best_response" is declared; it takes in_turn= and tick=:
    best_response: Callable[..., Offer]
    # Only if "outsider_bids" is declared; an offline outsider bids infinity:
    outsiders: tuple[str, ...]
    outsider_buses: tuple[str, ...]
    outsider_bids: Vector


def require_chosen(view: View, *numbers: str) -> None:
    for number in numbers:
        if why := why_not_chosen(number, view.chosen):
            raise ValueError(f"it sets a {number}. {why}")


class Strategy(Kind):
    """How a coalition bids instead of following the rule. A deviant is a coalition of one.

    A subclass sets `kind`, declares its parameters as annotated fields, and defines `bid`.
    Each run plays a fresh copy, so it may keep state in attributes that start with `_`.
    """

    kinds: ClassVar[dict[str, Any]] = {}
    when_unknown: ClassVar[str] = "A kind of your own needs --plugin FILE."
    needs: ClassVar[tuple[Need, ...]] = ()  # what it reads beyond its members' own data
    must_choose: ClassVar[tuple[str, ...]] = ()  # numbers of an offer, or it cannot play
    ignores_format: ClassVar[bool] = False  # and the floor and the cap
    never_moves: ClassVar[bool] = False  # within a stretch, so compiled code can stand in for it

    generators: Names
    """The members: generators, firms, or all."""
    start: Count = 1
    """The first iteration in which it bids; until then its members follow the rule."""
    regret: Grid | None = None
    """Measure each member's regret against the best fixed bid on this grid."""

    def __setattr__(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def all_needs(self) -> tuple[str, ...]:
        return self.needs

    def prepare(self, view: View) -> None:
        """Called once, before any bid is known. Raise ValueError to refuse the market."""

    @abstractmethod
    def bid(self, view: View) -> ArrayLike | Offer:
        """Return a bid for each member, or one for all; or their whole offers."""
