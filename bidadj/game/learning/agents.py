"""Setting up the learners' tables, and keeping them in random numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bidadj.errors import InputError
from bidadj.game.learning.learners import Learner
from bidadj.game.learning.rules import AGENT, Agents
from bidadj.model.arrays import Matrix

BYTES_A_VALUE = 8
GIGABYTE = 10**9
SMALLER_TABLES = "Use state: price, less memory, fewer points, or smaller groups"
KEPT_DRAWS = 1 << 16  # numbers, for all agents together


@dataclass(frozen=True, eq=False)
class AgentsOfLearner:
    """The agents of one strategy."""

    learner: Learner
    agents: int
    choices: int
    random: np.random.Generator


def table_bytes(learner: Learner, agents: int, choices: int) -> int:
    return BYTES_A_VALUE * agents * learner.states(agents, choices) * (choices + 1)


def new_agents(
    groups: Sequence[AgentsOfLearner], iterations: int, mean_payoffs: Matrix | None
) -> Agents:
    """`mean_payoffs`, by agent and choice, are needed if a learner `looks_ahead`."""
    agents: Any = np.zeros(sum(group.agents for group in groups), AGENT)
    chances = np.zeros((len(agents), max(group.choices for group in groups)))
    firsts, first_peer, values_used, states_used = [], 0, 0, 0
    for group in groups:
        learner, choices = group.learner, group.choices
        for a in range(first_peer, first_peer + group.agents):
            agent = agents[a]
            agent.choices, agent.start = choices, learner.start
            agent.first_peer, agent.end_of_peers = first_peer, first_peer + group.agents
            agent.states = learner.states(group.agents, choices)
            agent.worst_payoff = np.inf
            agent.best_payoff = -np.inf
            learner.describe(agent, max(1, iterations + 1 - learner.start))
            means = (
                mean_payoffs[a, :choices]
                if mean_payoffs is not None and learner.looks_ahead
                else None
            )
            firsts.append(learner.first_values(choices, means))
            agent.first_value, agent.first_state = values_used, states_used
            values_used += agent.states * len(firsts[-1])
            states_used += agent.states
            chances[a, :choices] = 1 / choices
        first_peer += group.agents

    try:
        values, greedy = np.empty(values_used), np.empty(states_used, np.int64)
    except MemoryError:
        gigabytes = BYTES_A_VALUE * (values_used + states_used) / GIGABYTE
        raise InputError(
            f"the learners' tables need {gigabytes:.3g} GB, and this process cannot have as much "
            f"memory. {SMALLER_TABLES}."
        ) from None
    for agent, first in zip(agents, firsts, strict=True):
        values[agent.first_value :][: agent.states * len(first)].reshape(-1, len(first))[:] = first
        greedy[agent.first_state :][: agent.states] = first.argmax()
    draws = np.empty((max(2, KEPT_DRAWS // len(agents)), len(agents)))
    agents["drawn"] = len(draws)
    return Agents(agents, values, greedy, chances, draws, np.zeros(1, np.int64))


def draw_ahead(tables: Agents, groups: Sequence[AgentsOfLearner], wanted: int) -> int:
    """Have numbers ready for this many choices if there is room, and return for how many."""
    draws, drawn, first = tables.draws, tables.records["drawn"], 0
    if len(draws) - drawn.max() >= min(wanted, len(draws)):
        return int(len(draws) - drawn.max())
    for group in groups:
        columns, used = slice(first, first + group.agents), drawn[first]
        draws[: len(draws) - used, columns] = draws[used:, columns]
        draws[len(draws) - used :, columns] = group.random.random((used, group.agents))
        first += group.agents
    drawn[:] = 0
    return len(draws)
