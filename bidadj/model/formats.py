"""The formats of offer. Each says what a generator chooses, and what follows from that."""

import math
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bidadj.model.arrays import Indices, Vector, by_name
from bidadj.model.costs import Costs
from bidadj.model.offers import BID, CAPACITY, NUMBERS, PLURALS, SLOPE, Offers
from bidadj.words import listed

FormatName = Literal["price", "steps", "price_capacity", "quantity", "supply_function", "free"]


class Reach(NamedTuple):
    """What limits the prices that one unit can ask."""

    floor: float
    cap: float
    fixed_bid: float  # if the format does not let it choose one
    can_buy: bool
    can_sell: bool
    is_paid_as_bid: bool


class Format:
    name: ClassVar[FormatName]
    chosen: ClassVar[tuple[int, ...]]  # the numbers of an offer; the rule moves the first
    noun: ClassVar[str] = "offers"  # what people call them
    further_tables: ClassVar[tuple[str, ...]] = ()  # that a run writes
    follows_rising_costs: ClassVar[bool] = False  # an offer can ask more as its output grows
    notes_when_examined: ClassVar[tuple[str, ...]] = ()  # on what a study of market power drops
    how_to_hold_prices: ClassVar[str] = "market.price_cap or market.lost_load"

    @property
    def notes_when_linked(self) -> tuple[str, ...]:
        """Those on what a study of market power drops, if the periods are linked."""
        note = f"over linked periods a firm chooses its outputs, so {self.name} offers play no part"
        return () if self.is_price_only else (note,)

    @property
    def in_heading(self) -> str:
        """The words that name the format in a heading, after which more words follow."""
        return f"{self.name} offers, "

    @property
    def numbers(self) -> tuple[str, ...]:
        """The names of the chosen numbers, in the order of an offer."""
        return tuple(NUMBERS[each] for each in sorted(self.chosen))

    @property
    def ignored_keys(self) -> dict[str, str]:
        """The scenario's keys that play no part, each with words that say when that is."""
        keys = {} if self.has_paper_rule else {"initial_bid": f"under {self.name} offers"}
        return keys | {"market.steps": "unless market.offers is steps"}

    @property
    def moved(self) -> int:
        return self.chosen[0]

    @property
    def has_paper_rule(self) -> bool:
        """If not, the rule moves a quantity or a slope by what the ISO says of price impacts."""
        return self.moved == BID

    @property
    def is_price_only(self) -> bool:
        """Only then is the place that the rule leads to known beforehand: the competitive bids."""
        return self.chosen == (BID,)

    @property
    def needs_flexible_demand(self) -> bool:
        """Whether the rule or a default grid may offer too little for a fixed load."""
        return CAPACITY in self.default_axes

    @property
    def default_axes(self) -> tuple[int, ...]:
        """The numbers that a learner with no grid chooses."""
        return self.chosen if self.has_paper_rule else (self.moved,)

    def fixed(self, costs: Costs, price_floor: float, maximum: Vector) -> dict[int, Vector]:
        """Return the values of each number of an offer that is not chosen."""
        bids = self._fixed_bids(costs, price_floor)
        numbers = {BID: bids, SLOPE: np.zeros_like(maximum), CAPACITY: maximum}
        return {number: each for number, each in numbers.items() if number not in self.chosen}

    def _fixed_bids(self, costs: Costs, price_floor: float) -> Vector:
        return costs.linear

    def truthful(self, costs: Costs, flat: Offers, dispatch: Vector, capacity: Vector) -> Offers:
        """Return the offers nearest to true costs.

        `flat` asks each marginal cost at the optimal `dispatch`, for the whole maximum.
        """
        return flat

    def only_chosen(self, offers: Offers, otherwise: Offers) -> Offers:
        """Return the offers, with each number that is not chosen taken from `otherwise`."""
        return np.where(np.isin(range(len(NUMBERS)), self.chosen)[:, None], offers, otherwise)

    def cap_on_bids(self, price_cap: float) -> float:
        """Return the cap as it limits a firm's choice, which is not at all if it names no bid."""
        return price_cap if BID in self.chosen else math.inf

    def steps_offered(self, steps: Indices) -> Indices:
        """Return how many steps each unit offers, given how many its cost has."""
        return np.ones_like(steps)

    def beyond_bids(self, offers: Offers, names: tuple[str, ...]) -> dict[str, dict[str, float]]:
        """Return the slopes and the capacities by name. Those that are not chosen are empty."""
        return {
            PLURALS[each]: by_name(names, offers[each, : len(names)]) if each in self.chosen else {}
            for each in (SLOPE, CAPACITY)
        }

    def level(self, moved: NDArray[np.float64]) -> Any:
        """Sum up in one figure the number that the rule moves. The last axis has a firm's units."""
        return moved.mean(axis=-1)

    def softness(self, moved: Vector) -> Vector:
        """Turn the numbers that the rule moves into ones that fall as the offers grow keener."""
        return moved

    def bid_tolerance(self, tolerance: float) -> float:
        """Return the fraction by which a bid may miss a tie. Only a bid that is moved may."""
        return tolerance if self.has_paper_rule else 0.0

    def as_examined(self, has_flexible_demand: bool) -> FormatName:
        """Name the format in which a firm's market power is examined. It may withhold capacity."""
        return "price_capacity" if CAPACITY in self.chosen and has_flexible_demand else "price"

    def is_held_by(self, caps: Vector) -> bool:
        """Say whether these caps on a firm's bids keep it from naming any price."""
        return bool(np.isfinite(caps).all())

    def asks_within_reach(self, reach: Reach) -> tuple[float, float]:
        """Return the least and the most that a unit can ask for the last of its output.

        A capacity lets it take a nodal price beyond any cap.
        """
        return reach.floor, reach.cap if reach.is_paid_as_bid else math.inf

    def capacities_to_try(self, outputs: Vector, nudge: Vector, maximum: Vector) -> list[Vector]:
        """Return capacities with which to aim for these outputs, or for just beside them."""
        beside = [outputs - nudge, outputs + nudge] if nudge.any() else []
        return [maximum] * (BID in self.chosen) + [outputs, *beside]

    def slopes_through(self, rise: Vector, outputs: Vector, steepest: float) -> Vector:
        """Return the slopes with which to ask so much over the fixed bids, at these outputs."""
        return np.zeros_like(rise)


class _PricesAlone(Format):
    chosen = (BID,)
    noun = "bids"

    def asks_within_reach(self, reach: Reach) -> tuple[float, float]:
        return reach.floor, reach.cap

    def capacities_to_try(self, outputs: Vector, nudge: Vector, maximum: Vector) -> list[Vector]:
        return [maximum]


class Price(_PricesAlone):
    name = "price"

    @property
    def in_heading(self) -> str:
        return ""  # it is the usual one


class Steps(_PricesAlone):
    """A price for each step of a unit's range. `cutting.py` gives each step a column of its own."""

    name = "steps"
    further_tables = ("steps",)
    follows_rising_costs = True

    def steps_offered(self, steps: Indices) -> Indices:
        return steps

    @property
    def ignored_keys(self) -> dict[str, str]:
        return {}


class PriceAndCapacity(Format):
    name = "price_capacity"
    chosen = (BID, CAPACITY)


class Quantity(Format):
    name = "quantity"
    chosen = (CAPACITY,)

    def _fixed_bids(self, costs: Costs, price_floor: float) -> Vector:
        return np.full(len(costs.quadratic), float(price_floor))

    def truthful(self, costs: Costs, flat: Offers, dispatch: Vector, capacity: Vector) -> Offers:
        return np.array([flat[BID], flat[SLOPE], dispatch])

    def level(self, moved: NDArray[np.float64]) -> Any:
        return moved.sum(axis=-1)

    def softness(self, moved: Vector) -> Vector:
        return -moved

    def as_examined(self, has_flexible_demand: bool) -> FormatName:
        return self.name

    def is_held_by(self, caps: Vector) -> bool:
        return True  # it names no price


class _WithSlopes(Format):
    how_to_hold_prices = "market.lost_load"
    notes_when_examined = ("slopes play no part: each unit makes one flat bid",)
    follows_rising_costs = True

    def truthful(self, costs: Costs, flat: Offers, dispatch: Vector, capacity: Vector) -> Offers:
        """A piecewise cost's line runs from its first marginal cost to that at its capacity."""
        own_c, slopes = costs.linear, 2 * costs.quadratic
        is_piecewise = costs.is_piecewise & (capacity > 0)
        np.divide(costs.marginal_below(capacity) - own_c, capacity, out=slopes, where=is_piecewise)
        return np.array([own_c, slopes, flat[CAPACITY]])

    def is_held_by(self, caps: Vector) -> bool:
        return False  # no cap holds a slope


class SupplyFunction(_WithSlopes):
    name = "supply_function"
    chosen = (SLOPE,)

    def asks_within_reach(self, reach: Reach) -> tuple[float, float]:
        least = -math.inf if reach.can_buy else reach.fixed_bid
        return least, math.inf if reach.can_sell else reach.fixed_bid

    def slopes_through(self, rise: Vector, outputs: Vector, steepest: float) -> Vector:
        slopes = np.divide(rise, outputs, out=np.full_like(rise, steepest), where=outputs != 0)
        return np.minimum(slopes, steepest)


class Free(_WithSlopes):
    name = "free"
    chosen = (SLOPE, BID, CAPACITY)

    def asks_within_reach(self, reach: Reach) -> tuple[float, float]:
        return -math.inf if reach.can_buy else reach.floor, math.inf


FORMATS: dict[str, Format] = {
    each.name: each
    for each in (Price(), Steps(), PriceAndCapacity(), Quantity(), SupplyFunction(), Free())
}


def why_not_chosen(number: str, chosen: tuple[str, ...]) -> str | None:
    """Say why this number of an offer may not be set, and how to mend that; None if it may."""
    if number in chosen:
        return None
    formats = [name for name, each in FORMATS.items() if number in each.numbers]
    return (
        f"This market's format lets it choose only its {listed(chosen)}. "
        f"For a {number}, set market.offers to {listed(formats, last='or')}"
    )
