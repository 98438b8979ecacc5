"""The one-shot game among the learners: a payoff for each profile of choices on their grids."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from bidadj.auction.ledger import CONSUMER_PAYMENT, SERVED
from bidadj.auction.tables.filling import PAYOFF, TOTAL
from bidadj.auction.tables.tabulator import Figure, Menu, Tabulator, Tensor
from bidadj.clearing.engines.engine import Engine
from bidadj.equilibria.finite import logit_limit, stable_profiles
from bidadj.equilibria.logit import joint
from bidadj.errors import InfeasibleError
from bidadj.model.arrays import EqualByValue, Indices, Matrix, Vector
from bidadj.model.market import Market
from bidadj.model.offers import Offers

FEW_PROFILES = 4096  # that are all cleared before play, and that even a general solver can clear
MOST_PROFILES = 250_000  # that compiled code clears after it
MOST_MIXED = 1000  # choices of all agents together, for the logit path
SAMPLES_A_CHOICE = 40
LEFT_TO_GAIN = 1e-6  # of the range of the payoffs, in a mixed equilibrium
NO_AGENT = -1
Profile = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class GridGame(EqualByValue):
    """Everyone else's offers are held as they are. Equal games share their tables."""

    market: Market
    engine: type[Engine]
    has_lots: bool  # then a tie pays its mean over the orders of the tied units
    held: Offers
    grid: NDArray[np.float64]  # by generator, choice and number
    agent_of: Indices  # by generator
    choices: Indices  # by agent

    @property
    def profiles(self) -> int:
        return math.prod(self.choices.tolist())

    @property
    def has_a_table(self) -> bool:
        return self.profiles <= (MOST_PROFILES if self.engine.entry_point else FEW_PROFILES)

    def offers(self, profile: Profile) -> Offers:
        offers, menu = self.held.copy(), self._menu(np.array([profile]))
        offers[:, menu.units] = menu.offers[0]
        return offers

    def outcomes(self, profiles: Indices) -> Matrix:
        """Return each agent's payoff, and last the mean price, for each row of choices."""
        if self.has_a_table:
            return _table(self)[(slice(None), *profiles.T)].T
        return self.cleared([self._menu(profiles)]).T

    def cleared(self, menus: list[Menu]) -> Tensor:
        figures = [Figure(PAYOFF, units) for units in self.units]
        figures += [Figure(TOTAL, [CONSUMER_PAYMENT]), Figure(TOTAL, [SERVED])]
        *payoffs, payment, served = self._tabulator.table(menus, figures)
        if np.isnan(served).any():
            raise InfeasibleError(
                "some capacities on the learners' grid cannot meet the fixed load. "
                "Set market.lost_load, or raise the grid."
            )
        return np.array([*payoffs, payment / np.where(served > 0, served, np.nan)])

    def prices_at_the_ends(self) -> Vector:
        """Return the prices where everyone makes the first choice, and where all make the last."""
        return self.cleared([self._menu(np.array([0 * self.choices, self.choices - 1]))])[-1]

    def mean_payoffs(self) -> Matrix:
        """Return each agent's mean payoff for each choice, against rivals who choose at random."""
        return _mean_payoffs(self)

    def best_joint_payoff(self) -> float:
        """Exact if it `has_a_table`. If not, one agent at a time climbs from a common choice."""
        if self.has_a_table:
            return float(_table(self)[:-1].sum(axis=0).max())
        shares = np.linspace(0, 1, self.choices.max())
        trials = np.rint(np.outer(shares, self.choices - 1)).astype(np.int64)
        for agent in range(len(self.choices)):
            best = trials[self.outcomes(trials)[:, :-1].sum(axis=1).argmax()]
            trials = self.alternatives(tuple(best), agent)
        return float(self.outcomes(trials)[:, :-1].sum(axis=1).max())

    def alternatives(self, profile: Profile, agent: int) -> Indices:
        """The profile with each of this agent's choices in turn."""
        rows = np.tile(profile, (self.choices[agent], 1))
        rows[:, agent] = np.arange(len(rows))
        return rows

    def equilibria(self) -> Matrix:
        """The outcomes of every pure one, or else of a mixed one; none if it is too large."""
        return _equilibria(self) if self.has_a_table else np.zeros((0, len(self.choices) + 1))

    @cached_property
    def units(self) -> list[Indices]:
        """By agent."""
        return [np.flatnonzero(self.agent_of == agent) for agent in range(len(self.choices))]

    def menu_of(self, units: Indices, choices: Indices) -> Menu:
        """`choices` has a row for each entry, and a column for each of these units."""
        chosen = self.grid[units, choices].transpose(0, 2, 1)
        return Menu(units, np.where(np.isnan(chosen), self.held[:, units], chosen))

    def _menu(self, profiles: Indices) -> Menu:
        units = np.flatnonzero(self.agent_of != NO_AGENT)
        return self.menu_of(units, profiles[:, self.agent_of[units]])

    @cached_property
    def _tabulator(self) -> Tabulator:
        return Tabulator(self.market, self.engine, self.held, shares_ties=self.has_lots)


@lru_cache(maxsize=8)
def _table(game: GridGame) -> Tensor:
    """Return the figures of `outcomes`, and then each agent's choice."""
    game = replace(game)  # with an engine that remembers no other clearing
    by_agent = zip(game.units, game.choices, strict=True)
    return game.cleared([game.menu_of(units, np.arange(n)[:, None]) for units, n in by_agent])


@lru_cache(maxsize=8)
def _mean_payoffs(game: GridGame) -> Matrix:
    """Over every profile, or a fixed sample with each choice as often as another."""
    if game.profiles <= FEW_PROFILES:
        profiles = np.indices(tuple(game.choices)).reshape(len(game.choices), -1).T
    else:
        random, samples = np.random.default_rng(0), SAMPLES_A_CHOICE * game.choices.max()
        profiles = np.column_stack([random.permutation(samples) % each for each in game.choices])
    payoffs = replace(game).outcomes(profiles)
    means = np.zeros((len(game.choices), game.choices.max()))
    for agent, (count, chosen) in enumerate(zip(game.choices, profiles.T, strict=True)):
        means[agent, :count] = np.bincount(chosen, payoffs[:, agent]) / np.bincount(chosen)
    return means


@lru_cache(maxsize=8)
def _equilibria(game: GridGame) -> Matrix:
    table = _table(game)
    pure = table[:, stable_profiles(table[:-1])].T
    if pure.size or game.choices.sum() > MOST_MIXED:
        return pure
    enough = LEFT_TO_GAIN * float(np.ptp(table[:-1]))
    mixes = logit_limit(table[:-1], lambda *_: enough, lambda: None)
    return (table.reshape(len(table), -1) @ joint(mixes))[None]
