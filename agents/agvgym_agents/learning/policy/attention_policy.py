"""The Stable-Baselines3 policy around the attention network, or around a user's own."""

import logging
from functools import cache
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from agvgym.errors import InputError
from agvgym_agents.learning.policy.card import ATTENTION
from agvgym_agents.learning.policy.judge import Judge, network_class
from agvgym_agents.learning.policy.scoring_policy import ScoringPolicy


class AttentionPolicy(ScoringPolicy):
    """A policy for `MaskablePPO`, in an environment with `tokens=True`. It picks only from the shortlist.

    `architecture` may name your own torch module as `module:Class`; docs/tokens.md says what that must do.
    `predict` takes observations with any number of rows and tokens. Without tokens it plays on, but worse.
    """

    __module__ = "agvgym_agents"  # SB3 saves the class by name, so it must be the public one

    def __init__(
        self,
        observation_space: spaces.Dict,
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        width: int = 48,
        depth: int = 3,
        architecture: str = ATTENTION,
        **kwargs: Any,
    ) -> None:
        self.architecture = architecture
        super().__init__(observation_space, action_space, lr_schedule, width, depth, **kwargs)

    def _new_network(self, space: spaces.Dict) -> torch.nn.Module:
        if self.architecture == ATTENTION and "tokens" not in space.spaces:
            raise InputError("AttentionPolicy needs an environment that was made with tokens=True")
        return network_class(self.architecture)(space, self.width, self.depth)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"architecture": self.architecture}

    @property
    def player(self) -> Judge:
        return Judge(self.network, self.observation_space)  # type: ignore[arg-type]

    def _judge(self, obs: Any, legal: Tensor) -> tuple[Tensor, Tensor]:
        """Where a caller's own mask leaves nothing of the shortlist, the mask holds."""
        if "shortlist" not in obs:
            return self.player(obs | {"shortlist": legal})
        both = legal & (obs["shortlist"] > 0)
        return self.player(obs | {"shortlist": torch.where(both.any(dim=1, keepdim=True), both, legal)})

    def _predict(self, observation: Any, deterministic: bool = False, action_masks: Any = None) -> Tensor:
        if "tokens" not in observation and "tokens" in self.observation_space.spaces:  # type: ignore[attr-defined]
            _say_once("agvgym: this policy plays much better in an environment that was made with tokens=True")
        return super()._predict(observation, deterministic, action_masks)


@cache
def _say_once(message: str) -> None:
    logging.getLogger("agvgym").warning(message)
