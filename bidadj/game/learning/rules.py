"""How each learner turns a payoff into the chances of its next choice, and then chooses.

These steps know no market: an agent has numbered choices, and is told what the last one earned.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from bidadj.jit.compiling import step
from bidadj.jit.pinning import ArrayOf
from bidadj.model.arrays import Indices, Matrix, Vector

EXP3, ROTH_EREV, Q_LEARNING = range(3)
NEVER_ZERO = 1e-300  # keeps a forgotten propensity from underflowing
NO_LEVELS = 0  # in place of price levels: the state is the group's last choices
Agent = Any  # a record of this type:
AGENT = np.dtype(
    (
        np.record,
        [
            ("kind", "i8"),
            ("choices", "i8"),
            ("first_peer", "i8"),  # its group is the agents from this one up to `end_of_peers`
            ("end_of_peers", "i8"),
            ("start", "i8"),
            ("is_away", "i8"),  # its whole group is offline
            ("learning_rate", "f8"),
            ("recency", "f8"),
            ("exploration", "f8"),  # or Roth and Erev's experimentation
            ("log_decay", "f8"),
            ("discount", "f8"),
            ("states", "i8"),
            ("sights", "i8"),  # what it can see of one iteration
            ("price_levels", "i8"),
            ("lowest_price", "f8"),
            ("levels_a_price", "f8"),
            ("first_value", "i8"),  # where its parts of `values` and `greedy` begin
            ("first_state", "i8"),
            # What changes as it plays:
            ("rounds", "i8"),
            ("drawn", "i8"),
            ("state", "i8"),
            ("choice", "i8"),
            ("payoff", "f8"),
            ("worst_payoff", "f8"),
            ("best_payoff", "f8"),
        ],
    ),
    align=True,
)


class Agents(NamedTuple):
    """All the agents of a game, and their tables."""

    records: Annotated[Any, ArrayOf(AGENT, 1)]
    values: Vector  # by agent, state and choice
    greedy: Indices  # by agent and state: the choice that it likes best
    chances: Matrix  # by agent and choice
    draws: Matrix  # a column of uniform numbers for each agent
    steady: Indices  # one value: the iterations since any greedy choice changed


@step
def learn_and_choose(tables: Agents, iteration: int, price: float) -> None:
    """Each agent takes in its `payoff` and the last mean price, and chooses for this iteration."""
    agents = tables.records
    tables.steady[0] += 1
    for a in range(len(agents)):
        agent = agents[a]
        if agent.rounds and not agent.is_away:
            agent.worst_payoff = min(agent.worst_payoff, agent.payoff)
            agent.best_payoff = max(agent.best_payoff, agent.payoff)
            values, chances = tables.values[agent.first_value :], tables.chances[a, : agent.choices]
            greedy, left = tables.greedy[agent.first_state :], agent.state
            favourite = greedy[left]
            if agent.kind == EXP3:
                greedy[left] = _exp3(agent, values, chances)
            elif agent.kind == ROTH_EREV:
                greedy[left] = _roth_erev(agent, values, chances)
            else:
                _q_learning(agent, values, greedy, chances, next_state(agents, a, price))
            if greedy[left] != favourite:
                tables.steady[0] = 0
    for a in range(len(agents)):
        agent = agents[a]
        if iteration >= agent.start and not agent.is_away:
            agent.choice = _drawn(tables.chances[a, : agent.choices], tables.draws[agent.drawn, a])
            agent.drawn += 1
            agent.rounds += 1


@step
def next_state(agents: Any, a: int, price: float) -> int:
    """The state counts what it saw in each remembered iteration as a digit, the latest last."""
    agent, sight = agents[a], 0
    if agent.states == 1:
        return 0
    if agent.price_levels == NO_LEVELS:
        for peer in range(agent.first_peer, agent.end_of_peers):
            sight = sight * agent.choices + agents[peer].choice
    elif price > agent.lowest_price:
        sight = int(
            min((price - agent.lowest_price) * agent.levels_a_price, agent.price_levels - 1)
        )
    if agent.states == agent.sights:
        return sight
    return (agent.state * agent.sights + sight) % agent.states


@step
def _exp3(agent: Agent, values: Vector, chances: Vector) -> int:
    """Losses run from 0 at the best payoff seen to 1 at the worst, so no range need be known."""
    count = agent.choices
    plays, payoffs, weight = values[:count], values[count : 2 * count], 1 / chances[agent.choice]
    plays[agent.choice] += weight
    payoffs[agent.choice] += weight * agent.payoff
    least = np.inf
    for choice in range(count):
        chances[choice] = (agent.best_payoff * plays[choice] - payoffs[choice]) / _spread(agent)
        least = min(least, chances[choice])
    rate = agent.learning_rate * math.sqrt(math.log(count) / (count * agent.rounds))
    for choice in range(count):
        chances[choice] = math.exp(-rate * (chances[choice] - least))
    return _in_proportion(chances, chances)


@step
def _roth_erev(agent: Agent, propensities: Vector, chances: Vector) -> int:
    reinforcement = (agent.payoff - agent.worst_payoff) / _spread(agent)
    for choice in range(agent.choices):
        share = agent.exploration / (agent.choices - 1)
        if choice == agent.choice:
            share = 1 - agent.exploration
        propensities[choice] *= 1 - agent.recency
        propensities[choice] += share * reinforcement + NEVER_ZERO
    return _in_proportion(propensities[: agent.choices], chances)


@step
def _q_learning(agent: Agent, values: Vector, greedy: Indices, chances: Vector, state: int) -> None:
    """Value the choice that it made, and move on to this state."""
    count, left, choice = agent.choices, agent.state, agent.choice
    played, ahead = values[left * count :][:count], values[state * count :][:count]
    worth = agent.payoff
    if agent.discount > 0:
        worth += agent.discount * ahead[greedy[state]]
    before = worth if played[choice] == np.inf else played[choice]  # untried
    played[choice] = before + agent.learning_rate * (worth - before)
    if choice == greedy[left] or played[choice] >= played[greedy[left]]:
        greedy[left] = _first_greatest(played)

    agent.state, best, ties = state, ahead[greedy[state]], 0
    for other in range(count):
        ties += ahead[other] == best
    explore = agent.exploration * math.exp(agent.log_decay * agent.rounds)
    any_choice, best_choice = explore / count, (1 - explore) / ties
    for other in range(count):
        chances[other] = any_choice + (best_choice if ahead[other] == best else 0.0)


@step
def _spread(agent: Agent) -> float:
    """From the worst payoff seen to the best; infinite while they are the same."""
    spread = agent.best_payoff - agent.worst_payoff
    return spread if spread > 0 else np.inf


@step
def _in_proportion(weights: Vector, chances: Vector) -> int:
    """Fill the chances, and return the likeliest choice."""
    total = 0.0
    for weight in weights:
        total += weight
    for choice in range(len(weights)):
        chances[choice] = weights[choice] / total
    return _first_greatest(chances)


@step
def _first_greatest(values: Vector) -> int:
    found, greatest = 0, values[0]
    for at in range(1, len(values)):
        if values[at] > greatest:
            found, greatest = at, values[at]
    return found


@step
def _drawn(chances: Vector, uniform: float) -> int:
    total = 0.0
    for choice in range(len(chances) - 1):
        total += chances[choice]
        if total > uniform:
            return choice
    return len(chances) - 1
