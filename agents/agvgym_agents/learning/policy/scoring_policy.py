"""What our Stable-Baselines3 policies share: a network gives each row a logit, however many rows there are."""

import logging
from functools import cached_property
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import CombinedExtractor
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from agvgym.errors import InputError
from agvgym_agents.learning.policy.card import ROWS
from agvgym_agents.playing.episodes import Player

_PARTS = {"candidates", "context", "action_mask"}


class ScoringPolicy(MaskableActorCriticPolicy):
    architecture = ROWS
    _takes_any_rows = True

    def __init__(
        self,
        observation_space: spaces.Dict,
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        width: int,
        depth: int,
        use_sde: bool = False,  # PPO and A2C pass it to every policy
        **kwargs: Any,
    ) -> None:
        name = type(self).__name__
        if not isinstance(observation_space, spaces.Dict) or not _PARTS.issubset(observation_space.spaces):
            raise InputError(f"{name} needs an agvgym environment's own observation: not a flattened or filtered one")
        optimizer = {key: kwargs.pop(key) for key in ("optimizer_class", "optimizer_kwargs") if key in kwargs}
        # SB3 passes the arguments of a saved model again, and old models have some that never had an effect.
        if unused := [*kwargs, *(["use_sde"] if use_sde else [])]:
            logging.getLogger("agvgym").warning(f"agvgym: {name} is shaped by width and depth, and ignores {unused}")
        if min(width, depth) < 1:
            raise InputError(f"width and depth must be at least 1, not {width} and {depth}")
        self.width, self.depth = width, depth
        super().__init__(
            observation_space, action_space, lr_schedule, features_extractor_class=CombinedExtractor, **optimizer
        )

    def _new_network(self, space: spaces.Dict) -> torch.nn.Module:
        raise NotImplementedError

    def _run_network(self, obs: Any, legal: Tensor) -> tuple[Tensor, Tensor]:
        raise NotImplementedError

    @property
    def player(self) -> Player:
        """The network as it is now, in its form for play."""
        raise NotImplementedError

    def adopt(self, other: "ScoringPolicy") -> None:
        """Take over the weights of a policy of the same shape."""
        self.network.load_state_dict(other.network.state_dict())

    def _build(self, lr_schedule: Schedule) -> None:
        self.network = self._new_network(self.observation_space)  # type: ignore[arg-type]
        self._first_rate = lr_schedule(1)

    @cached_property
    def optimizer(self) -> torch.optim.Optimizer:  # type: ignore[override]
        """Made on first use: torch imports its compiler for it, which takes longer than most solving does."""
        return self.optimizer_class(self.parameters(), **{"lr": self._first_rate, **self.optimizer_kwargs})

    def _get_constructor_parameters(self) -> dict[str, Any]:
        kept = "observation_space", "action_space", "lr_schedule", "optimizer_class", "optimizer_kwargs"
        inherited = super()._get_constructor_parameters()
        return {key: inherited[key] for key in kept} | {"width": self.width, "depth": self.depth}

    def logits_and_values(self, obs: Any, action_masks: Any = None) -> tuple[Tensor, Tensor]:
        """The logit of each row, and the value of each observation."""
        legal = obs["action_mask"] if action_masks is None else torch.as_tensor(action_masks, device=self.device)
        return self._run_network(obs, legal.reshape(obs["action_mask"].shape) > 0)

    def forward(self, obs: Any, deterministic: bool = False, action_masks: Any = None) -> tuple[Tensor, Tensor, Tensor]:
        logits, values = self.logits_and_values(obs, action_masks)
        actions = logits.argmax(dim=1) if deterministic else sample(logits)
        return actions, values, logits.log_softmax(dim=1).gather(1, actions[:, None]).squeeze(1)

    def evaluate_actions(self, obs: Any, actions: Tensor, action_masks: Any = None) -> tuple[Tensor, Tensor, Tensor]:
        logits, values = self.logits_and_values(obs, action_masks)
        logarithms = logits.log_softmax(dim=1)
        taken = logarithms.gather(1, actions.long().reshape(-1, 1)).squeeze(1)
        return values, taken, -(logits.softmax(dim=1) * logarithms).sum(dim=1)

    def get_distribution(self, obs: Any, action_masks: Any = None) -> Any:
        logits, _ = self.logits_and_values(obs, action_masks)
        return type(self.action_dist)(logits.shape[1]).proba_distribution(logits)  # type: ignore[call-arg]

    def predict_values(self, obs: Any) -> Tensor:
        return self.logits_and_values(obs)[1]

    def _predict(self, observation: Any, deterministic: bool = False, action_masks: Any = None) -> Tensor:
        return self(observation, deterministic, action_masks)[0]

    def obs_to_tensor(self, observation: Any) -> tuple[Any, bool]:
        batched = np.ndim(observation["context"]) == 2
        tensors = {key: torch.as_tensor(array, device=self.device) for key, array in observation.items()}
        return (tensors if batched else {key: tensor[None] for key, tensor in tensors.items()}), batched


def sample(logits: Tensor, generator: torch.Generator | None = None) -> Tensor:
    """One row from each distribution, by inverting its cumulative sum."""
    cumulative = logits.softmax(dim=1).cumsum(dim=1)
    draws = 1 - torch.rand(len(logits), 1, generator=generator, device=logits.device)
    return (cumulative < draws * cumulative[:, -1:]).sum(dim=1)
