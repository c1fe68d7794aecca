"""The Stable-Baselines3 policy around the attention network, or around a user's own."""

from collections.abc import Mapping
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from agvgym.errors import InputError
from agvgym_agents.learning.policy.card import ATTENTION
from agvgym_agents.learning.policy.scoring_policy import ScoringPolicy
from agvgym_agents.learning.policy.torch_player import TorchPlayer, network_class
from agvgym_agents.playing.episodes import offered


class AttentionPolicy(ScoringPolicy):
    """A policy for `MaskablePPO`, in an environment with `tokens=True`. It picks only from the shortlist.

    `architecture` may name your own torch module as `module:Class`; docs/tokens.md says what that must do.
    `predict` takes observations with any number of rows and tokens.
    """

    __module__ = "agvgym_agents"  # SB3 saves the class by name, so it must be the public one

    positions: Mapping[str, list[int]] = {}  # of its columns, once it is loaded from a card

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

    def adopt(self, other: ScoringPolicy) -> None:
        """A column that the other network does not read gets the weight 0."""
        layers, ours = other.network.state_dict(), self.network.state_dict()
        if self.architecture == ATTENTION and isinstance(other, AttentionPolicy) and other.positions:
            first_detail, at = self.observation_space["candidates"].shape[-1], other.positions  # type: ignore[index]
            of_rows = {old: new for old, new in enumerate(at["candidates"]) if new < first_detail}
            of_rows |= {len(at["candidates"]) + old: first_detail + new for old, new in enumerate(at["details"])}
            moves = {"row": of_rows, "token": dict(enumerate(at["tokens"])), "context": dict(enumerate(at["context"]))}
            for part, columns in moves.items():
                wider = torch.zeros_like(ours[name := f"read_{part}.weight"], device="cpu")
                wider[:, list(columns.values())] = layers[name][:, list(columns)]
                layers[name] = wider
        self.network.load_state_dict(layers)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"architecture": self.architecture}

    @property
    def player(self) -> TorchPlayer:
        return TorchPlayer(self.network, self.observation_space, self.positions)  # type: ignore[arg-type]

    def _run_network(self, obs: Any, legal: Tensor) -> tuple[Tensor, Tensor]:
        return self.player(obs | {"shortlist": offered(obs | {"action_mask": legal}), "action_mask": legal})
