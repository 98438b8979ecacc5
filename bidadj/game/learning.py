"""All the learners of a game, between the market and their rules."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bidadj.game.block import CONSUMER_PAYMENT, SERVED, Table
from bidadj.game.grid_game import NO_AGENT, GridGame
from bidadj.game.grids import choices, count_choices
from bidadj.game.learners import Learner
from bidadj.game.learning_rules import Minds, learn_and_choose
from bidadj.game.minds import Group, draw_ahead, new_minds
from bidadj.game.setup import Game
from bidadj.game.streams import stream
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices, Vector
from bidadj.model.compiled import compiled_for_own_arrays, step
from bidadj.model.offers import BID, Offers
from bidadj.model.references import by_reference
from bidadj.settlement.sale import mean_price


class Learning(NamedTuple):
    minds: Minds
    agent_of: Indices  # by generator
    grid: NDArray[np.float64]  # by generator, choice and number
    pinned: Offers  # NaN where the rule's offer stands


def agents_of(learner: Learner, members: Indices, owners: Indices) -> list[Indices]:
    """Each agent's units."""
    labels = members if learner.alone else owners[members]
    return [members[labels == label] for label in dict.fromkeys(labels.tolist())]


class Learners:
    """Their tables are made at the first stretch, when everyone's first offers are known."""

    state: Learning

    def __init__(self, game: Game, learners: list[Learner], pinned: Offers) -> None:
        market = game.stretches[0].market
        self._game, self._pinned, self._groups = game, pinned, []
        self.units: list[Indices] = []  # by agent
        self._agent_of = np.full(len(game.generators), NO_AGENT)
        for learner in learners:
            agents = agents_of(learner, market.system.indices(learner.generators), game.owners)
            random = stream(game.seed, "strategy", *learner.generators)
            count = count_choices(learner.grid, market.rules)
            self._groups.append(Group(learner, len(agents), count, random))
            self.units += agents
        for a, units in enumerate(self.units):
            self._agent_of[units] = a
        self._by_agent = [group for group in self._groups for _ in range(group.agents)]
        self._choices = np.array([group.choices for group in self._by_agent])
        self._grid = np.full((len(game.generators), self._choices.max(), 3), np.nan)

    def enter(self, stretch: Stretch, others: Offers, last: Offers) -> None:
        """`others` are everyone else's offers now. An offline unit keeps its last bid."""
        self._stretch, online = stretch, stretch.market.online
        for group, units in zip(self._by_agent, self.units, strict=True):
            for n in units:
                offers = self._grid[n, : group.choices]
                offers[:] = choices(group.learner.grid, stretch, n) if online[n] else np.nan
                if not online[n]:
                    offers[:, BID] = last[BID, n]
        one_shot = self.one_shot(others)
        if stretch.start == 1:
            looks_ahead = any(group.learner.looks_ahead for group in self._groups)
            means = one_shot.mean_payoffs() if looks_ahead else None
            minds = new_minds(self._groups, self._game.iterations, means)
            self.state = Learning(minds, self._agent_of, self._grid, self._pinned)
            self._set_price_levels(one_shot)
        agents = self.state.minds.agents
        for agent in agents:
            peers = np.concatenate(self.units[agent.first_peer : agent.end_of_peers])
            agent.is_away = not online[peers].any()

    def _set_price_levels(self, one_shot: GridGame) -> None:
        """They span the prices at which everyone makes the first choice, and the last."""
        agents = self.state.minds.agents
        if agents["price_levels"].any():
            ends = 0 * self._choices, self._choices - 1
            low, high = sorted(np.nan_to_num([one_shot.outcome(tuple(end))[1] for end in ends]))
            if high == low:
                high += self._stretch.market.whole.price_unit
            agents["lowest_price"], agents["levels_a_price"] = (
                low,
                agents["price_levels"] / (high - low),
            )

    def one_shot(self, held: Offers) -> GridGame:
        game, held = self._game, held.copy()
        is_chosen = ~np.isnan(self._grid[:, 0].T)
        held[is_chosen] = 0  # so that games which differ only there are equal
        lots, grid = game.ties == "random", self._grid.copy()
        return GridGame(
            self._stretch.market, game.engine, lots, held, grid, self._agent_of, self._choices
        )

    def draw_ahead(self, iterations: int) -> int:
        return draw_ahead(self.state.minds, self._groups, iterations)

    def choose(self, iteration: int, payoffs: Vector, price: float) -> None:
        """`pin_choices`, for callers in Python."""
        self.draw_ahead(1)
        _pin_choices(self.state, iteration, payoffs, price)


@step
def pin_choices(learning: Learning, iteration: int, payoffs: Vector, price: float) -> None:
    """For this iteration, from the last one's payoffs and mean price."""
    agents, agent_of = learning.minds.agents, learning.agent_of
    for a in range(len(agents)):
        agents[a].payoff = 0
    for n in range(len(agent_of)):
        if agent_of[n] != NO_AGENT:
            agents[agent_of[n]].payoff += payoffs[n]
    learn_and_choose(learning.minds, iteration, price)
    for n in range(len(agent_of)):
        if agent_of[n] != NO_AGENT and iteration >= agents[agent_of[n]].start:
            for number in range(len(learning.pinned)):
                learning.pinned[number, n] = learning.grid[n, agents[agent_of[n]].choice, number]


@compiled_for_own_arrays
def _pin_choices(learning: Learning, iteration: int, payoffs: Vector, price: float) -> None:
    pin_choices(by_reference(learning), iteration, payoffs, price)


@step
def lay_over(rule: Offers, pinned: Offers, offers: Offers) -> None:
    for number in range(len(rule)):
        for n in range(rule.shape[1]):
            is_free = math.isnan(pinned[number, n])
            offers[number, n] = rule[number, n] if is_free else pinned[number, n]


@step
def price_in_row(table: Table, row: int) -> float:
    return mean_price(table.consumers[row, CONSUMER_PAYMENT], table.consumers[row, SERVED])
