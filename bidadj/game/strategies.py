"""Strategies that deviate from the rule by design."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, TypeAdapter, WrapValidator

from bidadj.game.parameters import LARGEST, Count, Interval, Name, NonNegative, Number, Positive
from bidadj.game.strategy import Strategy, View
from bidadj.model.arrays import Vector
from bidadj.words import listed, suggestion


def _one_or_each(value: Any, _: Any) -> Any:
    """Validate only the form that was written, so that a mistake gets one message."""
    form: Any = dict[Name, Number] if isinstance(value, dict) else Number
    return TypeAdapter(form, config=Strategy.model_config).validate_python(value)


class Fixed(Strategy):
    """Bid the same price in every iteration."""

    kind = "fixed"
    price: Annotated[float | dict[str, float], WrapValidator(_one_or_each)] = Field(alias="bid")
    """One bid for all members, or a mapping with one for each."""

    def prepare(self, view: View) -> None:
        price = self.price
        if isinstance(price, dict) and set(price) != set(view.names):
            raise ValueError(f"it needs a bid for each of {listed(view.names)}, and no other")
        self._bids = np.array(
            [price[name] if isinstance(price, dict) else price for name in view.names]
        )

    def bid(self, view: View) -> Vector:
        return self._bids


class Markup(Strategy):
    """Bid factor × what the rule would bid, plus an amount."""

    kind = "markup"
    factor: NonNegative = 1
    """1.1 is a markup of 10%."""
    amount: NonNegative = 0
    """Added after the factor."""

    def bid(self, view: View) -> Vector:
        return self.factor * view.rule_bids + self.amount


class Undercut(Strategy):
    """The paper's collusion: bid just under a rival, or else at random above b*."""

    kind = "undercut"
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
    low: Number
    """The least bid."""
    high: Number
    """The greatest bid."""

    def bid(self, view: View) -> Vector:
        return self.low + (self.high - self.low) * view.random.random(len(view.names))


class Ratchet(Strategy):
    """Raise the bid while dispatched above the minimum, and back off when not."""

    kind = "ratchet"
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
            bids = bids * np.where(
                bids < 0, 2 - factor, factor
            )  # a negative bid rises by shrinking
        return np.minimum(self.cap, np.maximum(self._floor, bids))


class Rotation(Strategy):
    """A cartel that takes turns: one member bids a price, and the others cover it with more."""

    kind = "rotation"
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
