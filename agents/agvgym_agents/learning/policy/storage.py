"""A policy on disk: a folder with safetensors weights and a JSON card. Neither can run code on load."""

from pathlib import Path
from typing import Any

import safetensors.torch
from gymnasium import spaces
from pydantic import BaseModel, ConfigDict, ValidationError
from safetensors import SafetensorError

from agvgym.errors import InputError, explain
from agvgym.files import PathLike, read_json, write_atomically, write_json
from agvgym.problems import PROBLEMS
from agvgym_agents.learning.policy.row_policy import RowPolicy
from agvgym_agents.learning.run.verdict import Verdict
from agvgym_agents.playing.arena import Arena

BUNDLED = Path(__file__).parents[2] / "pretrained"
WEIGHTS, CARD = "policy.safetensors", "card.json"
_FORMAT = 1


class Card(BaseModel):
    """What a policy is for and how it was made. Keys beyond these are for people to read."""

    model_config = ConfigDict(extra="allow")

    format: int = _FORMAT
    environment: str
    observation_version: int
    lookahead: bool = False
    width: int
    depth: int
    verdict: Verdict | None = None  # once its run has ended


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
    shape: dict[str, Any] = {"lookahead": arena.lookahead, "width": policy.width, "depth": policy.depth}
    card = Card(environment=arena.env_id, observation_version=arena.dynamics.features.version, **shape, **story)
    write_atomically(Path(folder, WEIGHTS), safetensors.torch.save(policy.network.state_dict()))
    write_json(Path(folder, CARD), card.model_dump(exclude_none=True))


def locate_policy(source: PathLike) -> Path:
    for folder in Path(source), BUNDLED / str(source):
        if (folder / CARD).is_file():
            return folder
    raise InputError(f"{source}: no policy there: expected a folder with {CARD} and {WEIGHTS}")


def read_card(folder: Path, problem: str | None = None) -> Card:
    """A policy's card, if the policy can run here, and on `problem` where that is given."""
    try:
        card = Card.model_validate(read_json(folder / CARD))
    except ValidationError as error:
        raise InputError(f"{folder / CARD}: {explain(error)[0]}") from None
    if card.format > _FORMAT:
        raise InputError(f"{folder}: the policy was saved by a newer agvgym, in format {card.format}")
    fitting = [env_id for name, each in PROBLEMS.items() if problem in (None, name) for env_id in each.env_ids]
    if card.environment not in fitting:
        raise InputError(f"{folder}: the policy is for {card.environment}, not {' or '.join(fitting)}")
    if card.observation_version != (current := Arena(card.environment).dynamics.features.version):
        raise InputError(
            f"{folder}: the policy was trained on version {card.observation_version} of the observation of "
            f"{card.environment}, which is now version {current}; train it again"
        )
    return card


def load_policy(source: PathLike) -> RowPolicy:
    """A policy from the folder that training wrote, or a bundled one by its problem's name."""
    folder = locate_policy(source)
    card = read_card(folder)
    policy = new_policy(Arena(card.environment, card.lookahead), card.width, card.depth)
    try:
        policy.network.load_state_dict(safetensors.torch.load((folder / WEIGHTS).read_bytes()))
    except (OSError, SafetensorError, RuntimeError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{folder / WEIGHTS}: the weights are damaged, or not this card's: {cause}") from None
    policy.set_training_mode(False)
    return policy
