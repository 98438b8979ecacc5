"""The one-shot game among some firms, in which everyone else offers true costs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from bidadj.auction.auction import Auction
from bidadj.auction.tables.filling import PAYOFF
from bidadj.auction.tables.tabulator import Figure, Menu, Tabulator, Tensor
from bidadj.clearing.engines.engine import Engine
from bidadj.equilibria.check import TOLERANCE
from bidadj.equilibria.clock import Clock
from bidadj.equilibria.logit import joint
from bidadj.model.arrays import Indices, Vector
from bidadj.model.market import Market
from bidadj.model.offers import BID, SLOPE, Offers

ALLOWED_GAIN = 0.01  # of a firm's profit: the most that a mixed equilibrium may leave
SLAB = 1 << 21  # figures that are held at once, on the way to their means
BESIDE = 1e-6  # of a bid: a move that wins or loses a tie


@dataclass(frozen=True, eq=False)
class Mix:
    """A firm's strategy: a probability for each choice on a menu."""

    menu: Menu
    probabilities: Vector

    @classmethod
    def pure(cls, offers: Offers, units: Indices) -> Self:
        return cls(Menu(units, offers[None, :, units]), np.ones(1))

    def without_the_rarest(self, share: float) -> "Mix":
        """Drop the least likely choices, up to this share of the probability."""
        rising = np.argsort(self.probabilities, kind="stable")
        kept = np.sort(rising[np.cumsum(self.probabilities[rising]) > share])
        return Mix(self.menu.only(kept), self.probabilities[kept] / self.probabilities[kept].sum())


@dataclass(frozen=True, eq=False)
class StrategicGame:
    market: Market
    engine: type[Engine]
    firms: list[Indices]
    truthful: Offers  # for the firms, as nearly as the format can
    prices: Vector  # the competitive ones, at each column's bus
    usual_price: float
    clock: Clock

    @cached_property
    def auction(self) -> Auction:
        return Auction(self.market, self.engine)

    @cached_property
    def tabulator(self) -> Tabulator:
        return Tabulator(self.market, self.engine, self.truthful, self.clock.look)

    @cached_property
    def payoff_figures(self) -> list[Figure]:
        return [Figure(PAYOFF, units) for units in self.firms]

    @cached_property
    def fixed_flat_bids(self) -> Vector:
        """The bids of lost load and of those who offer true costs. A payoff jumps at each."""
        offers, system = self.truthful, self.market.system
        is_flat = (offers[SLOPE] == 0) & (system.minimum < system.maximum)
        is_flat[np.concatenate(self.firms)] = False
        return np.unique(offers[BID, is_flat])

    def beside(self, bids: Vector, side: float | Indices) -> Vector:
        """Just under these bids if the side is −1, and just over them if it is 1."""
        return bids + side * BESIDE * np.maximum(np.abs(bids), self.usual_price)

    def turnover(self, units: Indices) -> float:
        """Return what all these units' range would fetch at the competitive price."""
        system = self.market.system
        return self.usual_price * float((system.capacity - system.reachable_minimum)[units].sum())

    def allowed_gain(self, units: Indices, profit: float) -> float:
        """A share of the profit before fixed costs; or if that is next to none, of the turnover."""
        return max(
            ALLOWED_GAIN * self._before_fixed_costs(units, profit), self._next_to_none(units)
        )

    def earns_nothing(self, units: Indices, profit: float) -> bool:
        return self._before_fixed_costs(units, profit) <= self._next_to_none(units)

    def stake(self, profits: Vector) -> float:
        """Return the firms' joint profit before fixed costs, by which to judge a gain."""
        pairs = zip(self.firms, profits.tolist(), strict=True)
        return sum(max(self._before_fixed_costs(*it), self._next_to_none(it[0])) for it in pairs)

    def _before_fixed_costs(self, units: Indices, profit: float) -> float:
        return abs(
            profit + float(self.market.costs.select(units).value(np.zeros(len(units))).sum())
        )

    def _next_to_none(self, units: Indices) -> float:
        return TOLERANCE * (
            self.turnover(units) or self.usual_price * self.market.system.power_unit
        )

    def means(
        self,
        rivals: Sequence[Mix],
        menu: Menu,
        figures: Sequence[Figure],
        transform: Callable[[Tensor], Tensor] = lambda table: table,
    ) -> Tensor:
        """Return the mean over the rivals' play, by figure and by choice on the menu.

        `transform` first changes each slab, which is by figure, rivals' profile and choice.
        """
        if not rivals:
            return transform(self.tabulator.table([menu], figures)[:, None])[:, 0]
        first, *others = rivals
        weights = joint([each.probabilities for each in others])
        rows = math.ceil(SLAB / (len(figures) * len(menu) * len(weights)))
        total = np.zeros(())
        for start in range(0, len(first.menu), rows):
            part = slice(start, start + rows)
            menus = [first.menu.only(part), *(each.menu for each in others), menu]
            slab = self.tabulator.table(menus, figures).reshape(len(figures), -1, len(menu))
            total = total + joint([first.probabilities[part], weights]) @ transform(slab)
        return total

    def payoffs(self, rivals: Sequence[Mix], menu: Menu) -> Vector:
        """The mean for each choice. One that can leave the load unmet is out of the question."""
        (means,) = self.means(rivals, menu, [Figure(PAYOFF, menu.units)])
        return np.nan_to_num(means, nan=-np.inf)


def rivals_of(mixes: Sequence[Mix], firm: int) -> list[Mix]:
    return [*mixes[:firm], *mixes[firm + 1 :]]


def drawn_choices(mixes: Sequence[Mix], count: int, random: np.random.Generator) -> Indices:
    """Draw choices, by firm and draw. Each comes about as often as its probability says."""
    choices = np.zeros((len(mixes), count), np.int64)
    for firm, mix in enumerate(mixes):
        if len(mix.menu) > 1:
            quantiles = (random.permutation(count) + random.random()) / count
            choices[firm] = np.searchsorted(np.cumsum(mix.probabilities[:-1]), quantiles)
    return choices


def as_one_player(mixes: Sequence[Mix], choices: Indices) -> tuple[list[Mix], Indices]:
    """Join some firms into one player, whose menu has each of these profiles of choices once.

    Return that player, unless there are no firms, and its profiles, by firm and place on its menu.
    """
    if not mixes:
        return [], choices[:, :1]
    in_order = choices[:, np.lexsort(choices)]  # this is np.unique by column, but far quicker
    firsts = np.flatnonzero(np.r_[True, np.diff(in_order).any(axis=0)])
    profiles, counts = in_order[:, firsts], np.diff(firsts, append=choices.shape[1])
    offers = [mix.menu.offers[own] for mix, own in zip(mixes, profiles, strict=True)]
    units = np.concatenate([mix.menu.units for mix in mixes])
    return [Mix(Menu(units, np.concatenate(offers, axis=2)), counts / counts.sum())], profiles


def drawn(mixes: Sequence[Mix], count: int, random: np.random.Generator) -> list[Mix]:
    """Return a sample of these firms' play, which can stand for them wherever a mean is taken."""
    return as_one_player(mixes, drawn_choices(mixes, count, random))[0]
