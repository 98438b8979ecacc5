"""The one-shot game among the learners: a payoff for each profile of choices on their grids."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from bidadj.auction.auction import Auction
from bidadj.auction.sale import CONSUMER_PAYMENT, SERVED, mean_price
from bidadj.clearing.engines.engine import Engine
from bidadj.errors import InfeasibleError
from bidadj.model.arrays import EqualByValue, Indices, Matrix, Vector
from bidadj.model.market import Market
from bidadj.model.offers import Offers

MOST_PROFILES = 4096  # that are all cleared; beyond that they are sampled or searched
SAMPLES_A_CHOICE = 40
NO_AGENT = -1
Profile = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class GridGame(EqualByValue):
    """Everyone else's offers are held as they are."""

    market: Market
    engine: type[Engine]
    has_lots: bool
    held: Offers
    grid: NDArray[np.float64]  # by generator, choice and number
    agent_of: Indices  # by generator
    choices: Indices  # by agent

    def offers(self, profile: Profile) -> Offers:
        units, offers = np.flatnonzero(self.agent_of != NO_AGENT), self.held.copy()
        chosen = self.grid[units, np.array(profile)[self.agent_of[units]]].T
        offers[:, units] = np.where(np.isnan(chosen), offers[:, units], chosen)
        return offers

    def outcome(self, profile: Profile) -> tuple[Vector, float]:
        """Each agent's payoff, and the mean price. Ties go each way once, if lots break them."""
        offers, auction, count = self.offers(profile), self._auction, len(self.agent_of)
        rising = np.linspace(0.1, 0.9, count)
        draws = (rising, 1 - rising) if self.has_lots else (np.zeros(0),)
        payoffs, price = np.zeros(count), 0.0
        for lots in draws:
            try:
                sale = auction.hold(offers, lots=lots)
            except InfeasibleError:
                raise InfeasibleError(
                    "some capacities on the learners' grid cannot meet the fixed load. "
                    "Set market.lost_load, or raise the grid."
                ) from None
            payoffs += sale.payoff
            price += mean_price(sale.totals[CONSUMER_PAYMENT], sale.totals[SERVED])
        by_agent = np.bincount(self.agent_of + 1, payoffs, len(self.choices) + 1)[1:]
        return by_agent / len(draws), price / len(draws)

    @property
    def is_small(self) -> bool:
        return math.prod(self.choices.tolist()) <= MOST_PROFILES

    def mean_payoffs(self) -> Matrix:
        """By agent and choice, against rivals who choose at random."""
        profiles, payoffs = _table(self)
        means = np.zeros((len(self.choices), self.choices.max()))
        for a, count in enumerate(self.choices):
            means[a, :count] = np.bincount(profiles[:, a], payoffs[:, a]) / np.bincount(
                profiles[:, a]
            )
        return means

    def best_joint_payoff(self) -> float:
        """Exact if the game `is_small`. If not, one agent at a time climbs from a common choice."""
        if self.is_small:
            return float(_table(self)[1].sum(axis=1).max())

        def joint(profile: Profile) -> float:
            return float(self.outcome(profile)[0].sum())

        shares = np.linspace(0, 1, self.choices.max())
        best = max(
            (tuple(np.rint(each * (self.choices - 1)).astype(int)) for each in shares), key=joint
        )
        for a, count in enumerate(self.choices):
            best = max(((*best[:a], choice, *best[a + 1 :]) for choice in range(count)), key=joint)
        return joint(best)

    @cached_property
    def _auction(self) -> Auction:
        return Auction(self.market, self.engine)


@lru_cache(maxsize=8)
def _table(game: GridGame) -> tuple[Indices, Matrix]:
    """Every profile, or a fixed sample with each choice as often as another; and their payoffs."""
    game = replace(game)  # with an engine that remembers no other clearing
    if game.is_small:
        profiles = np.array(list(product(*map(range, game.choices))))
    else:
        random, samples = np.random.default_rng(0), SAMPLES_A_CHOICE * game.choices.max()
        profiles = np.column_stack([random.permutation(samples) % each for each in game.choices])
    return profiles, np.array([game.outcome(tuple(profile))[0] for profile in profiles])
