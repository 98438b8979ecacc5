"""Strategies that deviate from the rule by design."""

from collections import Counter
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter, WrapValidator, model_validator

from bidadj.game.parameters import (
    LARGEST,
    Count,
    Fraction,
    Interval,
    Name,
    NonNegative,
    Number,
    Positive,
)
from bidadj.game.strategies.strategy import Offer, Strategy, View, require_chosen
from bidadj.model.arrays import Vector, names_where
from bidadj.model.offers import NUMBERS
from bidadj.model.tolerances import NUDGE
from bidadj.words import listed, suggestion


def _as_written(value: Any) -> Any:
    """Validate only the form that was written, so that a mistake gets one message."""
    form: Any = list[Number] if isinstance(value, list | tuple) else Number
    return TypeAdapter(form, config=Strategy.model_config).validate_python(value)


def _one_or_each(value: Any, _: Any) -> Any:
    if not isinstance(value, dict):
        return _as_written(value)
    each = Annotated[Any, BeforeValidator(_as_written)]
    return TypeAdapter(dict[Name, each], config=Strategy.model_config).validate_python(value)


Given = float | list[float] | dict[str, float | list[float]]
OneOrEach = Annotated[Given, WrapValidator(_one_or_each)]


class Fixed(Strategy):
    """Make the same offer in every iteration. A number that is not given follows the rule."""

    kind = "fixed"
    never_moves = True
    price: OneOrEach | None = Field(None, alias="bid")
    """One bid for all members, or a mapping with one for each; for steps, a list of prices."""
    slope: OneOrEach | None = None
    """Likewise, where the format chooses it."""
    capacity: OneOrEach | None = None
    """Likewise, where the format chooses it."""

    @model_validator(mode="after")
    def _fixes_something(self) -> Self:
        if self.price is None and self.slope is None and self.capacity is None:
            raise ValueError("needs a bid, a slope or a capacity. Add one")
        return self

    def prepare(self, view: View) -> None:
        given = zip(NUMBERS, (self.price, self.slope, self.capacity), strict=True)
        self._offer = offer = Offer(*(_for_each(view, *each) for each in given))
        for at in np.flatnonzero(np.diff(offer.bid) < 0).tolist() if offer.bid is not None else ():
            if view.units[at] == view.units[at + 1]:
                raise ValueError(
                    f"the price of {view.units[at]} falls from {offer.bid[at]:g} to "
                    f"{offer.bid[at + 1]:g}. List its steps' prices in rising order"
                )
        if offer.slope is not None and (offer.slope < 0).any():
            raise ValueError(f"it has the slope {offer.slope.min():g}. Make it 0 or more")
        for at, capacity in enumerate(() if offer.capacity is None else offer.capacity):
            lowest, highest = view.minimum[at], view.maximum[at]
            if not lowest <= capacity <= highest and (lowest or highest):  # or it is offline
                raise ValueError(
                    f"the capacity of {view.names[at]} is {capacity:g}. "
                    f"Keep it from its min, {lowest:g}, to its max, {highest:g}"
                )

    def bid(self, view: View) -> Offer:
        return self._offer


def _for_each(view: View, number: str, value: Given | None) -> Vector | None:
    """A mapping may name units, or their steps."""
    if value is None:
        return None
    require_chosen(view, number)
    steps = Counter(view.units)
    if not isinstance(value, dict):
        value = dict.fromkeys(steps, value)
    elif set(value) == set(view.names):
        steps = Counter(view.names)
    if set(value) != set(steps):
        raise ValueError(f"it needs a {number} for each of {listed(steps)}, and no other")
    values: list[float] = []
    for name, count in steps.items():
        given = value[name]
        if isinstance(given, list) and len(given) != count:
            raise ValueError(_wrong_length(view, number, name, count, given))
        values += given if isinstance(given, list) else [given] * count
    return np.array(values)


def _wrong_length(view: View, number: str, name: str, steps: int, given: list[float]) -> str:
    what = f"its {number} is a list of {len(given)}"
    if steps > 1:
        return f"{what}, but {name} has {steps} steps. Give a price for each step, or one for all"
    example = ", ".join(f"{each}: {given[0] if given else 10:g}" for each in view.names[:2])
    return (
        f"{what}, but {name} makes one offer. Write one number, or one for each generator as in "
        f"{{{example}}}. For a price on each step, set market.offers to steps"
    )


class Withhold(Strategy):
    """Offer only a share of each member's maximum, but never less than its minimum."""

    kind = "withhold"
    never_moves = True
    must_choose = ("capacity",)
    share: Fraction
    """The share that is offered."""

    def prepare(self, view: View) -> None:
        if unlimited := names_where(view.names, np.isinf(view.maximum)):
            raise ValueError(f"{unlimited[0]} has no max to take a share of. Give it one")

    def bid(self, view: View) -> Offer:
        return Offer(capacity=self.share * view.maximum)


class Truthful(Strategy):
    """Offer true cost, as nearly as the format can."""

    kind = "truthful"
    never_moves = True
    needs = ("equilibrium_bids",)

    def bid(self, view: View) -> Offer:
        return view.truthful_offer


class TrueCost(Strategy):
    """Offer the true cost curve itself, whatever the format, the floor and the cap."""

    kind = "true_cost"
    never_moves = True
    ignores_format = True

    def prepare(self, view: View) -> None:
        self.bid(view)

    def bid(self, view: View) -> Offer:
        costs = view.costs
        if stepped := names_where(view.names, costs.has_a_kink_between(view.minimum, view.maximum)):
            raise ValueError(
                f"the cost of {stepped[0]} has several segments, and an offer has one. "
                "Set market.offers to steps, or use the truthful kind"
            )
        return Offer(*costs.as_offers(view.minimum, view.maximum))


class BestResponse(Strategy):
    """Make the exact best response to the last offers. A firm's members respond as one."""

    kind = "best_response"
    needs = ("best_response",)
    order: Literal["in_turn", "together"] = "in_turn"
    """One firm responds in each iteration, or all do."""
    damping: float = Field(0, ge=0, lt=1)
    """The share of the last offer that is kept."""
    tick: float = Field(0.005, ge=NUDGE, lt=1)
    """The fraction by which a bid undercuts another."""

    def bid(self, view: View) -> Offer:
        last = np.array([view.last_bids, view.last_slopes, view.last_capacities])
        if view.iteration == 1:
            return Offer(*last)
        best = view.best_response(in_turn=self.order == "in_turn", tick=self.tick)
        offers = np.array([best.bid, best.slope, best.capacity])
        moved = (offers != last) & np.isfinite(offers + last)
        offers[moved] += self.damping * (last[moved] - offers[moved])
        return Offer(*offers)


class Markup(Strategy):
    """Bid factor × what the rule would bid, plus an amount."""

    kind = "markup"
    must_choose = ("bid",)
    factor: NonNegative = 1
    """1.1 is a markup of 10%."""
    amount: NonNegative = 0
    """Added after the factor."""

    def bid(self, view: View) -> Vector:
        return self.factor * view.rule_bids + self.amount


class Undercut(Strategy):
    """The paper's collusion: bid just under a rival, or else at random above b*."""

    kind = "undercut"
    must_choose = ("bid",)
    needs = ("outsider_bids", "equilibrium_bids")
    factor: Positive = 0.99
    """The share of the rival's bid of the same iteration."""
    spread: NonNegative = 1
    """Where that would fall below b*, bid uniformly from b* to b* + spread."""
    rivals: dict[Name, Name] = Field(default_factory=dict)
    """A member's rival; by default the outsider at its bus who bids least."""

    def prepare(self, view: View) -> None:
        for member, rival in self.rivals.items():
            if member not in view.names:
                raise ValueError(f"rivals names {member}, which is not a member. Remove it")
            if rival not in view.outsiders:
                raise ValueError(f"{rival} is no outsider. {suggestion(rival, view.outsiders)}")
        self._rivals = []
        for name, bus in zip(view.names, view.buses, strict=True):
            if name in self.rivals:
                self._rivals.append([view.outsiders.index(self.rivals[name])])
            elif bus in view.outsider_buses:
                self._rivals.append([i for i, at in enumerate(view.outsider_buses) if at == bus])
            else:
                raise ValueError(f"{name} has no outsider at bus {bus}. Name one under rivals")

    def bid(self, view: View) -> list[float]:
        seen, bids = view.outsider_bids.tolist(), []
        for rivals, floor in zip(self._rivals, view.equilibrium_bids.tolist(), strict=True):
            under = self.factor * min([seen[rival] for rival in rivals])
            if not floor <= under < np.inf:
                under = max(view.price_floor, floor) + self.spread * view.random.random()
            bids.append(under)
        return bids


class Random(Strategy, Interval):
    """Bid uniformly at random."""

    kind = "random"
    must_choose = ("bid",)
    low: Number
    """The least bid."""
    high: Number
    """The greatest bid."""

    def bid(self, view: View) -> Vector:
        return self.low + (self.high - self.low) * view.random.random(len(view.names))


class Ratchet(Strategy):
    """Raise the bid while dispatched above the minimum, and back off when not."""

    kind = "ratchet"
    must_choose = ("bid",)
    up: NonNegative = 0.02
    """The rise, as a fraction of the last bid."""
    down: float = Field(0.05, ge=0, lt=1)
    """The fall, as a fraction of the last bid. It stops at the marginal cost at the minimum."""
    cap: Positive = LARGEST
    """The greatest bid."""

    def prepare(self, view: View) -> None:
        self._costs: object = None

    def bid(self, view: View) -> Vector:
        if view.costs is not self._costs:  # the first bid, or an event
            self._costs = view.costs
            self._floor = np.maximum(view.price_floor, view.costs.marginal_above(view.minimum))
        bids = view.last_bids
        if view.iteration > 1:
            factor = np.where(view.last_allocation > view.minimum, 1 + self.up, 1 - self.down)
            bids = bids * np.where(bids < 0, 2 - factor, factor)  # a negative one shrinks to rise
        return np.minimum(self.cap, np.maximum(self._floor, bids))


class Rotation(Strategy):
    """A cartel that takes turns: one member bids a price, and the others cover it with more."""

    kind = "rotation"
    must_choose = ("bid",)
    price: Positive = Field(alias="bid")
    """The winner's bid."""
    cover: float = Field(1.01, gt=1, le=1e6)
    """The others bid this many times as much."""
    turn: Count = 1
    """The iterations that each turn lasts."""

    def bid(self, view: View) -> list[float]:
        bids = [self.price * self.cover] * len(view.names)
        bids[(view.iteration - self.start) // self.turn % len(bids)] = self.price
        return bids
