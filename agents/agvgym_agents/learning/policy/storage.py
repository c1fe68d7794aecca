"""A policy's folder as a Stable-Baselines3 policy, and back."""

from pathlib import Path
from typing import Any

import safetensors.torch
from gymnasium import spaces

from agvgym.files import PathLike, write_atomically
from agvgym_agents.learning.policy.attention_policy import AttentionPolicy
from agvgym_agents.learning.policy.card import ROWS, WEIGHTS, locate_policy, read_network_card, write_card
from agvgym_agents.learning.policy.judge import read_weights
from agvgym_agents.learning.policy.row_policy import RowPolicy
from agvgym_agents.learning.policy.scoring_policy import ScoringPolicy
from agvgym_agents.learning.policy.soap import Soap
from agvgym_agents.playing.arena import Arena


def new_policy(arena: Arena, architecture: str, width: int, depth: int) -> ScoringPolicy:
    common = arena.space, spaces.Discrete(1), lambda _: 0.0, width, depth
    if architecture == ROWS:
        return RowPolicy(*common, optimizer_kwargs={"fused": True})
    return AttentionPolicy(*common, architecture, optimizer_class=Soap)


def save_policy(policy: ScoringPolicy, folder: PathLike, arena: Arena, **story: Any) -> None:
    write_atomically(Path(folder, WEIGHTS), safetensors.torch.save(policy.network.state_dict()))
    write_card(folder, arena, architecture=policy.architecture, width=policy.width, depth=policy.depth, **story)


def load_policy(source: PathLike) -> ScoringPolicy:
    """A policy from the folder that training wrote, or a bundled one by its name, such as `cell-attention`."""
    folder = locate_policy(source)
    card = read_network_card(folder)
    policy = new_policy(card.arena, card.architecture, card.width, card.depth)
    read_weights(folder, policy.network)
    policy.set_training_mode(False)
    return policy
