"""Is it punishment that keeps learners from deviating? Learning is frozen, and play goes on.

A deviation is *tempting* if it pays in the iteration in which it is made. It is *deterred* if the
others answer it, and it then loses over all the future, discounted as its maker discounts.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from bidadj.equilibria.grid_game import Profile
from bidadj.game.learning.rules import Agents, next_state
from bidadj.model.arrays import Indices, Matrix, Vector
from bidadj.model.tolerances import ROUNDING

LONGEST_WAY = 1000  # iterations, to a cycle and round it
MOST_POINTS = 64  # of a cycle, at which deviations are tried
State = tuple[int, ...]  # each agent's


class OneShot(Protocol):
    """As in `GridGame`."""

    def outcomes(self, profiles: Indices) -> Matrix: ...

    def alternatives(self, profile: Profile, agent: int) -> Indices: ...


class Round(NamedTuple):
    state: State
    profile: Profile
    payoffs: Vector
    price: float
    next_state: State


@dataclass(frozen=True)
class Temptation:
    start: Round  # of the cycle, in place of which it is made
    agent: int
    profile: Profile
    at_once: float  # what it gains in that iteration


class FrozenPlay:
    """Each agent makes its favourite choice in whatever state it is."""

    def __init__(self, game: OneShot, tables: Agents) -> None:
        self._game, self._greedy, self._agents = game, tables.greedy, tables.records.copy()
        self._last_state: State = tuple(self._agents["state"].tolist())
        self._usual: dict[State, Round] = {}

    def rounds(self, state: State, first: Profile | None = None) -> Iterator[Round]:
        """Without end. `first` takes the place of the favourites in the first."""
        each = self._round(state, first) if first else self._usual_round(state)
        while True:
            yield each
            each = self._usual_round(each.next_state)

    def _usual_round(self, state: State) -> Round:
        if state not in self._usual:
            favourites = self._greedy[self._agents["first_state"] + state]
            self._usual[state] = self._round(state, tuple(favourites.tolist()))
        return self._usual[state]

    def _round(self, state: State, profile: Profile) -> Round:
        (outcome,), agents = self._game.outcomes(np.array([profile])), self._agents
        agents["state"], agents["choice"], price = state, profile, float(outcome[-1])
        following = tuple(int(next_state(agents, a, price)) for a in range(len(agents)))
        return Round(state, profile, outcome[:-1], price, following)

    def _way(self, rounds: Iterator[Round]) -> tuple[list[Round], list[Round]]:
        """The rounds before a cycle, and the cycle. That is empty if none comes within reach."""
        seen, way = dict[State, int](), list[Round]()
        for each in islice(rounds, LONGEST_WAY):
            if each.state in seen:
                return way[: seen[each.state]], way[seen[each.state] :]
            seen[each.state] = len(way)
            way.append(each)
        return way, []

    def cycle(self) -> list[Round]:
        return self._way(self.rounds(self._last_state))[1]

    def deviations(self, start: Round, agent: int) -> list[Temptation]:
        """List this agent's other choices, the one that gains most at once first."""
        profiles = self._game.alternatives(start.profile, agent)
        gains = self._game.outcomes(profiles)[:, agent] - start.payoffs[agent]
        gains[np.abs(gains) <= ROUNDING * np.abs(start.payoffs).max()] = 0
        return [
            Temptation(start, agent, tuple(profiles[choice].tolist()), float(gains[choice]))
            for choice in np.argsort(-gains, kind="stable")
            if choice != start.profile[agent]
        ]

    def tempting(self, cycle: list[Round]) -> list[Temptation]:
        """Each agent's most tempting deviation at each point of the cycle, where it has one."""
        points, agents = cycle[:: -(-len(cycle) // MOST_POINTS)], range(len(self._agents))
        best = (self.deviations(start, agent)[0] for start in points for agent in agents)
        return [each for each in best if each.at_once > 0]

    def gain(self, deviation: Temptation) -> float:
        """Over all the future."""
        start, agent = deviation.start, deviation.agent
        after = self._round(start.state, deviation.profile).next_state
        later = self._worth(after, agent) - self._worth(start.next_state, agent)
        return deviation.at_once + float(self._agents[agent].discount) * later

    def _worth(self, state: State, agent: int) -> float:
        discount = float(self._agents[agent].discount)
        before, cycle = self._way(self.rounds(state))
        payoffs = np.array([each.payoffs[agent] for each in before + cycle])
        weights = discount ** np.arange(len(payoffs))
        weights[len(before) :] /= 1 - discount ** max(1, len(cycle))
        return float(payoffs @ weights)

    def is_deterred(self, deviation: Temptation) -> bool:
        start = deviation.start
        if self.gain(deviation) >= -ROUNDING * np.abs(start.payoffs).max():
            return False
        # It may lose by its own later choices alone, and that is no punishment.
        others = np.arange(len(self._agents)) != deviation.agent
        pairs = zip(
            self.rounds(start.state), self.rounds(start.state, deviation.profile), strict=False
        )
        return any(
            np.not_equal(old.profile, new.profile)[others].any()
            for old, new in islice(pairs, LONGEST_WAY)
        )
