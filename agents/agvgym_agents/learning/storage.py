"""A policy on disk: a folder with safetensors weights and a JSON card. Neither can run code on load."""

from pathlib import Path
from typing import Any

import safetensors.torch
from gymnasium import spaces
from pydantic import BaseModel, ConfigDict, ValidationError
from safetensors import SafetensorError

from agvgym.core.dynamics import Dynamics
from agvgym.errors import InputError, explain
from agvgym.files import PathLike, read_json, write_atomically, write_json
from agvgym_agents.learning.policy import RowPolicy
from agvgym_agents.playing import dynamics_of

BUNDLED = Path(__file__).parent.parent / "pretrained"
WEIGHTS, CARD = "policy.safetensors", "card.json"
_FORMAT = 1


class Card(BaseModel):
    """What a policy is for and how it was made. Keys beyond these are for people to read."""

    model_config = ConfigDict(extra="allow")

    format: int = _FORMAT
    environment: str
    observation_version: int
    width: int
    depth: int


def new_policy(dynamics: Dynamics, width: int, depth: int) -> RowPolicy:
    observation_space = spaces.Dict(
        candidates=spaces.Box(-1, 1, (1, len(dynamics.candidate_features))),
        context=spaces.Box(-1, 1, (len(dynamics.context_features),)),
        action_mask=spaces.MultiBinary(1),
    )
    return RowPolicy(observation_space, spaces.Discrete(1), lambda _: 0.0, width, depth)


def save_policy(policy: RowPolicy, folder: PathLike, env_id: str, **story: Any) -> None:
    version = dynamics_of(env_id).observation_version
    card = Card(
        environment=env_id, observation_version=version, width=policy.width, depth=policy.depth, **story
    )
    write_atomically(Path(folder, WEIGHTS), safetensors.torch.save(policy.network.state_dict()))
    write_json(Path(folder, CARD), card.model_dump())


def locate_policy(source: PathLike) -> Path:
    for folder in Path(source), BUNDLED / str(source):
        if (folder / CARD).is_file():
            return folder
    raise InputError(f"{source}: no policy there: expected a folder with {CARD} and {WEIGHTS}")


def read_card(folder: Path, env_id: str | None = None) -> Card:
    """A policy's card, if the policy can run here, and in `env_id` where that is given."""
    try:
        card = Card.model_validate(read_json(folder / CARD))
    except ValidationError as error:
        raise InputError(f"{folder / CARD}: {explain(error)[0]}") from None
    if card.format > _FORMAT:
        raise InputError(f"{folder}: the policy was saved by a newer agvgym, in format {card.format}")
    if env_id not in (None, card.environment):
        raise InputError(f"{folder}: the policy is for {card.environment}, not {env_id}")
    if card.observation_version != (current := dynamics_of(card.environment).observation_version):
        raise InputError(
            f"{folder}: the policy was trained on version {card.observation_version} of the observation of "
            f"{card.environment}, which is now version {current}; train it again"
        )
    return card


def load_policy(source: PathLike) -> RowPolicy:
    """A policy from the folder that training wrote, or a bundled one by its problem's name."""
    folder = locate_policy(source)
    card = read_card(folder)
    policy = new_policy(dynamics_of(card.environment), card.width, card.depth)
    try:
        policy.network.load_state_dict(safetensors.torch.load_file(folder / WEIGHTS))
    except (OSError, SafetensorError, RuntimeError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(
            f"{folder / WEIGHTS}: the weights are damaged, or not this card's: {cause}"
        ) from None
    policy.set_training_mode(False)
    return policy
