"""PettingZoo's and Gymnasium's interfaces to the same episodes."""

import copy
from typing import Any, ClassVar

import gymnasium
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from bidadj.model.arrays import Vector
from bidadj.rl.episode import Episodes, Info


class _CopiedWhole:
    def __copy__(self) -> Any:
        """Two environments that shared an episode would take each other's steps."""
        return copy.deepcopy(self)


class ParallelMarket(_CopiedWhole, ParallelEnv):  # type: ignore[misc]
    metadata: ClassVar[dict[str, Any]] = {"name": "bidadj_v0", "render_modes": []}
    render_mode = None

    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self.possible_agents = list(episodes.action_spaces)
        self.agents: list[str] = []

    def action_space(self, agent: str) -> Box:
        return self._episodes.action_spaces[agent]

    def observation_space(self, agent: str) -> Box:
        return self._episodes.observation_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Vector], dict[str, Info]]:
        self.agents = list(self.possible_agents)
        return self._episodes.reset(seed)

    def step(self, actions: dict[str, Any]) -> tuple[dict[str, Any], ...]:
        observations, rewards, is_over, infos = self._episodes.step(actions)
        if is_over:
            self.agents = []
        terminated, truncated = dict.fromkeys(rewards, False), dict.fromkeys(rewards, is_over)
        return observations, rewards, terminated, truncated, infos


class SingleAgentMarket(_CopiedWhole, gymnasium.Env):  # type: ignore[misc]
    metadata: ClassVar[dict[str, Any]] = {"render_modes": []}

    def __init__(self, episodes: Episodes) -> None:
        self._episodes, (self._name,) = episodes, episodes.action_spaces
        self.action_space = episodes.action_spaces[self._name]
        self.observation_space = episodes.observation_spaces[self._name]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, Info]:
        super().reset(seed=seed)
        observations, infos = self._episodes.reset(seed)
        return observations[self._name], infos[self._name]

    def step(self, action: Any) -> tuple[Vector, float, bool, bool, Info]:
        name = self._name
        observations, rewards, is_over, infos = self._episodes.step({name: action})
        return observations[name], rewards[name], False, is_over, infos[name]
