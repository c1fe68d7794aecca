"""All that `--resume` needs, in one file, so that it is either whole or absent."""

from pathlib import Path
from typing import Any

import safetensors.torch
import torch
from pydantic import BaseModel
from safetensors import SafetensorError, safe_open

from agvgym import migrations
from agvgym.errors import InputError
from agvgym.files import write_atomically
from agvgym_agents.learning.policy.card import ROWS, read_card, with_present_columns
from agvgym_agents.learning.policy.scoring_policy import ScoringPolicy
from agvgym_agents.learning.policy.storage import weights_of

CHECKPOINT = "checkpoint.safetensors"


class Progress(BaseModel):
    """How far a run has come."""

    steps: int = 0
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    best_gap: float | None = None
    rule: str | None = None  # the rule that is being tuned, as a solver's name with its options so far
    tuned_rule: str | None = None  # the best of those by validation, and its gap
    tuned_gap: float | None = None
    has_network: bool = False  # whether one has begun to learn
    inputs: str | None = None  # a digest of the user's instances
    resumed_at: list[int] = []  # steps. The command alone does not repeat such a run
    curve: list[tuple[float, int, float]] = []  # seconds, steps and validation gap


def save_checkpoint(folder: Path, policy: ScoringPolicy, notes: dict[str, str]) -> None:
    tensors = {f"network/{name}": tensor for name, tensor in weights_of(policy).items()}
    for index, moments in policy.optimizer.state_dict()["state"].items():
        tensors |= {f"optimizer/{index}/{name}": tensor for name, tensor in moments.items()}
    write_atomically(folder / CHECKPOINT, safetensors.torch.save(tensors, notes))


def read_notes(folder: Path) -> dict[str, Any]:
    """The `recipe`, the `progress`, and the `home` at which the recipe's relative paths begin."""
    try:
        with safe_open(folder / CHECKPOINT, "pt") as file:
            return migrations.checkpoint(file.metadata())
    except FileNotFoundError:
        raise InputError(f"{folder}: nothing to resume: there is no {CHECKPOINT}") from None
    except (OSError, SafetensorError, ValueError, KeyError) as error:
        raise InputError(f"{folder / CHECKPOINT}: the checkpoint is damaged: {error}") from None


def restore_checkpoint(folder: Path, policy: ScoringPolicy) -> None:
    """The file is read whole: a mapped one could not be replaced on Windows."""
    weights, optimizer = {}, policy.optimizer.state_dict()
    for key, tensor in safetensors.torch.load((folder / CHECKPOINT).read_bytes()).items():
        match key.split("/"):
            case ["network", name]:
                weights[name] = tensor
            case ["optimizer", index, name]:
                optimizer["state"].setdefault(int(index), {})[name] = tensor
    card = read_card(folder)
    if card.architecture == ROWS and card.columns != card.config.columns:
        present = with_present_columns({name: layer.numpy() for name, layer in weights.items()}, card)
        weights, optimizer["state"] = {name: torch.tensor(layer) for name, layer in present.items()}, {}
    policy.network.load_state_dict(weights)
    policy.optimizer.load_state_dict(optimizer)
