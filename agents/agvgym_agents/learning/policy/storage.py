"""A policy's folder as a Stable-Baselines3 policy, and back."""

from pathlib import Path
from typing import Any

import safetensors.torch
import torch
from gymnasium import spaces

from agvgym.files import PathLike, write_atomically
from agvgym_agents.learning.policy.attention_policy import AttentionPolicy
from agvgym_agents.learning.policy.card import (
    ROWS,
    WEIGHTS,
    check_architecture,
    locate_policy,
    read_network_card,
    read_row_layers,
    write_card,
)
from agvgym_agents.learning.policy.row_policy import RowPolicy
from agvgym_agents.learning.policy.scoring_policy import ScoringPolicy
from agvgym_agents.learning.policy.soap import Soap
from agvgym_agents.learning.policy.torch_player import read_weights, stored_space
from agvgym_agents.playing.episodes import EnvConfig


def new_policy(space: spaces.Dict, architecture: str, width: int, depth: int) -> ScoringPolicy:
    common = space, spaces.Discrete(1), lambda _: 0.0, width, depth
    if architecture == ROWS:
        return RowPolicy(*common, optimizer_kwargs={"fused": True})
    return AttentionPolicy(*common, architecture, optimizer_class=Soap)


def weights_of(policy: ScoringPolicy) -> dict[str, torch.Tensor]:
    """As copies, since safetensors refuses tied weights."""
    return {name: layer.clone().contiguous() for name, layer in policy.network.state_dict().items()}


def save_policy(policy: ScoringPolicy, folder: PathLike, config: EnvConfig, **story: Any) -> None:
    write_atomically(Path(folder, WEIGHTS), safetensors.torch.save(weights_of(policy)))
    write_card(folder, config, architecture=policy.architecture, width=policy.width, depth=policy.depth, **story)


def load_policy(source: PathLike, architecture: str | None = None) -> ScoringPolicy:
    """A policy from the folder that training wrote, or a bundled one by its name, such as `cell-attention`.

    A network of your own is imported only if you name it as `architecture`, in the form `module:Class`.
    """
    folder = locate_policy(source)
    card = read_network_card(folder)
    check_architecture(folder, card, architecture)
    if card.architecture == ROWS:
        policy = new_policy(card.config.space, ROWS, card.width, card.depth)
        policy.network.load_state_dict({k: torch.tensor(layer) for k, layer in read_row_layers(folder, card).items()})
    else:
        policy = new_policy(stored_space(card), card.architecture, card.width, card.depth)
        policy.positions = card.positions  # type: ignore[assignment]
        read_weights(folder, policy.network)
    policy.set_training_mode(False)
    return policy
