"""All the learners of a game, between the market and their rules."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bidadj.equilibria.grid_game import NO_AGENT, GridGame
from bidadj.game.learning.agents import AgentsOfLearner, draw_ahead, new_agents
from bidadj.game.learning.grids import count_choices, offers_on_grid
from bidadj.game.learning.learners import Learner
from bidadj.game.learning.rules import Agents, learn_and_choose
from bidadj.game.setup import Game
from bidadj.game.streams import stream
from bidadj.game.stretch import Stretch
from bidadj.jit.compiling import EntryPoint
from bidadj.jit.pinning import ArrayOf, Pinned, at
from bidadj.model.arrays import Indices, Vector
from bidadj.model.book import Book
from bidadj.model.offers import BID, Offers

MOST_GAMES = 48  # different ones that are remembered


class Choices(NamedTuple):
    """What the loop tells the learners, and what they tell it."""

    choose: EntryPoint | None  # None if there are no learners
    agents: Pinned[Any] | None
    last_payoffs: Vector  # by generator
    last_price: Vector  # one value
    held: Offers  # NaN where the rule's offer stands
    profile: Indices  # one value: everyone's choices, as the digits of a number
    steady: Indices  # one value: the iterations since any favourite changed


def no_choices() -> Choices:
    return Choices(
        choose=None,
        agents=None,
        last_payoffs=np.zeros(0),
        last_price=np.zeros(1),
        held=np.zeros((0, 0)),
        profile=np.zeros(1, np.int64),
        steady=np.zeros(1, np.int64),
    )


class AgentsInMarket(NamedTuple):
    tables: Agents
    agent_of: Indices  # by generator
    grid: Annotated[NDArray[np.float64], ArrayOf(np.float64, 3)]  # by generator, choice and number
    last_payoffs: Vector  # these four are shared with `Choices`
    last_price: Vector
    held: Offers
    profile: Indices


def agents_of(learner: Learner, book: Book) -> list[Indices]:
    """Return each agent's columns."""
    members = book.indices(learner.generators)
    labels = (book.unit if learner.alone else book.firm)[members]
    return [members[labels == label] for label in dict.fromkeys(labels.tolist())]


class Learning:
    """Their tables are made at the first stretch, when everyone's first offers are known."""

    state: AgentsInMarket
    choices: Choices

    def __init__(self, game: Game, learners: list[Learner], held: Offers) -> None:
        market = game.stretches[0].market
        self._game, self._held, self._groups = game, held, []
        self.units: list[Indices] = []  # by agent
        self.games: dict[GridGame, list[int]] = {}  # with the starts of the stretches that have it
        self._agent_of = np.full(len(game.generators), NO_AGENT)
        for learner in learners:
            agents = agents_of(learner, market.book)
            random = stream(game.seed, "strategy", *learner.generators)
            count = count_choices(learner.grid, market.rules)
            self._groups.append(AgentsOfLearner(learner, len(agents), count, random))
            self.units += agents
        for a, units in enumerate(self.units):
            self._agent_of[units] = a
        self._by_agent = [group for group in self._groups for _ in range(group.agents)]
        self._choices = np.array([group.choices for group in self._by_agent])
        self._grid = np.full((len(game.generators), self._choices.max(), 3), np.nan)

    def enter(self, stretch: Stretch, others: Offers, last: Offers) -> None:
        """`others` are everyone else's offers now. An offline unit keeps its last bid."""
        self._stretch, online = stretch, stretch.market.book.online
        for group, units in zip(self._by_agent, self.units, strict=True):
            learner, choices = group.learner, slice(group.choices)
            for steps in stretch.market.book.grouped_by_unit(units):
                if online[steps].all():
                    offers = offers_on_grid(learner.grid, stretch, steps, learner.steps)
                    self._grid[steps, choices] = offers
                else:
                    self._grid[steps, choices] = np.nan
                    self._grid[steps, choices, BID] = last[BID, steps, None]
        one_shot = self.one_shot(others)
        if len(self.games) <= MOST_GAMES:
            self.games.setdefault(one_shot, []).append(stretch.start)
        if stretch.start == 1:
            looks_ahead = any(group.learner.looks_ahead for group in self._groups)
            means = one_shot.mean_payoffs() if looks_ahead else None
            tables = new_agents(self._groups, self._game.iterations, means)
            shared = np.zeros(len(online)), np.zeros(1), self._held, np.zeros(1, np.int64)
            self.state = AgentsInMarket(tables, self._agent_of, self._grid, *shared)
            self.choices = Choices(_choose, Pinned(self.state), *shared, tables.steady)
            self._set_price_levels(one_shot)
        agents = self.state.tables.records
        for agent in agents:
            peers = np.concatenate(self.units[agent.first_peer : agent.end_of_peers])
            agent.is_away = not online[peers].any()

    def _set_price_levels(self, one_shot: GridGame) -> None:
        """They span the prices at which everyone makes the first choice, and the last."""
        agents = self.state.tables.records
        if agents["price_levels"].any():
            low, high = sorted(np.nan_to_num(one_shot.prices_at_the_ends()))
            if high == low:
                high += self._stretch.market.price_unit
            agents["lowest_price"] = low
            agents["levels_a_price"] = agents["price_levels"] / (high - low)

    def one_shot(self, held: Offers) -> GridGame:
        game, held = self._game, held[:, : len(self._grid)].copy()
        is_chosen = ~np.isnan(self._grid[:, 0].T)
        held[is_chosen] = 0  # so that games which differ only there are equal
        lots, grid = game.ties == "random", self._grid.copy()
        return GridGame(
            self._stretch.market, game.engine, lots, held, grid, self._agent_of, self._choices
        )

    @property
    def profiles(self) -> int:
        """How many ways there are for all the agents to choose."""
        return math.prod(self._choices.tolist())

    def draw_ahead(self, iterations: int) -> int:
        return draw_ahead(self.state.tables, self._groups, iterations)

    def choose(self, iteration: int, payoffs: Vector, price: float) -> None:
        """Hold each agent's offers for this iteration, given the last one's payoffs and price."""
        self.draw_ahead(1)
        self.state.last_payoffs[:], self.state.last_price[0] = payoffs, price
        _choose(self.choices.agents, iteration, 0)


@EntryPoint
def _choose(pinned: Pinned[AgentsInMarket], iteration: int, _: int) -> int:
    state = at(pinned, AgentsInMarket)
    agents, agent_of, profile = state.tables.records, state.agent_of, 0
    for a in range(len(agents)):
        agents[a].payoff = 0
    for n in range(len(agent_of)):
        if agent_of[n] != NO_AGENT:
            agents[agent_of[n]].payoff += state.last_payoffs[n]
    learn_and_choose(state.tables, iteration, state.last_price[0])
    for n in range(len(agent_of)):
        if agent_of[n] != NO_AGENT and iteration >= agents[agent_of[n]].start:
            for number in range(len(state.held)):
                state.held[number, n] = state.grid[n, agents[agent_of[n]].choice, number]
    for a in range(len(agents)):
        profile = profile * agents[a].choices + agents[a].choice  # it may wrap, if there is no memo
    state.profile[0] = profile
    return True
