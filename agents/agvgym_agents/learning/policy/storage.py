"""A policy's folder as a Stable-Baselines3 policy, and back."""

from pathlib import Path
from typing import Any

import safetensors.torch
import torch
from gymnasium import spaces

from agvgym.files import PathLike, write_atomically
from agvgym_agents.learning.policy.card import WEIGHTS, locate_policy, read_card, read_layers, write_card
from agvgym_agents.learning.policy.row_policy import RowPolicy
from agvgym_agents.playing.arena import Arena


def new_policy(arena: Arena, width: int, depth: int) -> RowPolicy:
    dynamics = arena.dynamics
    observation_space = spaces.Dict(
        candidates=spaces.Box(-1, 1, (1, len(dynamics.columns(arena.lookahead)))),
        context=spaces.Box(-1, 1, (len(dynamics.features.context),)),
        action_mask=spaces.MultiBinary(1),
    )
    return RowPolicy(
        observation_space, spaces.Discrete(1), lambda _: 0.0, width, depth, optimizer_kwargs={"fused": True}
    )


def save_policy(policy: RowPolicy, folder: PathLike, arena: Arena, **story: Any) -> None:
    write_atomically(Path(folder, WEIGHTS), safetensors.torch.save(policy.network.state_dict()))
    write_card(folder, arena, width=policy.width, depth=policy.depth, **story)


def load_policy(source: PathLike) -> RowPolicy:
    """A policy from the folder that training wrote, or a bundled one by its problem's name."""
    folder = locate_policy(source)
    card = read_card(folder)
    layers = read_layers(folder, card)
    policy = new_policy(Arena(card.environment, card.lookahead), card.width, card.depth)
    policy.network.load_state_dict({name: torch.tensor(layer) for name, layer in layers.items()})
    policy.set_training_mode(False)
    return policy
