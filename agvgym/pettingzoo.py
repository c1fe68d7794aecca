"""The environments that ask one vehicle or machine at a time, in PettingZoo's form. It needs the extra `pettingzoo`."""

from copy import deepcopy
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from agvgym.environments import rendering
from agvgym.environments.generator import Generator
from agvgym.errors import InputError

try:
    from pettingzoo import AECEnv
    from pettingzoo.utils.wrappers import OrderEnforcingWrapper
except ImportError as error:
    raise ImportError("this needs PettingZoo: install agvgym with the extra [pettingzoo]") from error

__all__ = ["env"]


def env(env_id: str, **arguments: Any) -> AECEnv:
    """`LiveCell`, `TandemDispatch`, `Grid` or `GridMove` by its id, with the same `arguments`.

    The agents are named as `vehicle_0` and `machine_2`, and are one team: all get each reward. An `observation` is
    flat: the rows of `candidates`, and then the `context`. Only the agent that is asked sees anything but zeros.
    """
    return OrderEnforcingWrapper(_InTurns(env_id, arguments))


class _InTurns(AECEnv):
    def __init__(self, env_id: str, arguments: dict[str, Any]) -> None:
        super().__init__()
        self.single = cast(Any, gym.make(env_id, **arguments).unwrapped)
        if not hasattr(self._view, "asked"):
            raise InputError(f"{env_id} has one dispatcher; LiveCell, TandemDispatch, Grid and GridMove take turns")
        if "max_episode_steps" in arguments:
            raise InputError("max_episode_steps would have no effect: episodes in turns are never truncated")
        self.metadata = {"name": env_id, "render_modes": rendering.MODES, "is_parallelizable": False}
        self.render_mode, batch = self.single.render_mode, self.single._batch
        if batch.fixed is None and isinstance(batch.generator, Generator):
            self._most = self._view.most_agents(batch.generator)
        else:
            self._most = self._view.agents(batch.fixed or batch._load(batch.generator(np.random.default_rng(0))))
        self.possible_agents = [f"{role}_{number}" for role, count in self._most.items() for number in range(count)]
        size = batch.max_rows * len(batch.features) + len(batch.context)
        seen = spaces.Dict(observation=spaces.Box(-1, 1, (size,)), action_mask=spaces.MultiBinary(batch.max_rows))
        self.observation_spaces = {agent: deepcopy(seen) for agent in self.possible_agents}
        self.action_spaces = {agent: deepcopy(self.single.action_space) for agent in self.possible_agents}

    @property
    def _view(self) -> Any:
        """A module, which could not be pickled as an attribute."""
        return getattr(getattr(self.single, "_dynamics", None), "view", None)

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        for key in (options or {}).keys() - {"instance"}:  # PettingZoo expects any option to pass
            gym.logger.warn(f"the reset option {key!r} is not used")
        self._seen, _ = self.single.reset(seed=seed, options={"instance": (options or {}).get("instance")})
        for role, count in self._view.agents(self.single.instance).items():
            if count > self._most[role]:
                raise InputError(f"the instance has {count} of the role {role}, and the agents only {self._most[role]}")
        self.agents = list(self.possible_agents)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self._tell(0.0, False, {})

    def step(self, action: Any) -> None:
        if self.terminations[self.agent_selection]:
            return self._was_dead_step(action)
        self._cumulative_rewards[self.agent_selection] = 0.0
        self._seen, reward, terminated, _, info = self.single.step(action)
        self._tell(reward, terminated, {key: value for key, value in info.items() if key != "action_mask"})
        self._accumulate_rewards()

    def _tell(self, reward: float, terminated: bool, info: dict[str, Any]) -> None:
        self.rewards, self.infos = dict.fromkeys(self.agents, reward), {agent: dict(info) for agent in self.agents}
        self.terminations, self.truncations = dict.fromkeys(self.agents, terminated), dict.fromkeys(self.agents, False)
        if not terminated:
            self.agent_selection = "{}_{}".format(*self._view.asked(self.single._batch.simulation(0)))

    def observe(self, agent: str) -> dict[str, np.ndarray]:
        parts = [self._seen[key].ravel() for key in ("candidates", "context") if key in self._seen]
        seen = {
            "observation": np.concatenate([np.zeros(0, np.float32), *parts]),
            "action_mask": self._seen["action_mask"],
        }
        return {key: array * (agent == self.agent_selection) for key, array in seen.items()}

    def rows(self) -> np.recarray:
        return self.single.rows()

    def render(self) -> Any:
        return self.single.render()

    def close(self) -> None:
        self.single.close()
