"""All that `--resume` needs, in one file, so that it is either whole or absent."""

from pathlib import Path

import safetensors.torch
from pydantic import BaseModel
from safetensors import SafetensorError, safe_open

from agvgym.errors import InputError
from agvgym.files import write_atomically
from agvgym_agents.learning.policy.scoring_policy import ScoringPolicy
from agvgym_agents.learning.policy.storage import weights_of

CHECKPOINT = "checkpoint.safetensors"


class Progress(BaseModel):
    """How far a run has come."""

    steps: int = 0
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    best_gap: float | None = None
    rule: str | None = None  # with the method `rule`: the solver with its options so far
    base_rule: dict[str, float] | None = None  # its options, where a network learns on top of it
    resumed_at: list[int] = []  # steps. The command alone does not repeat such a run
    curve: list[tuple[float, int, float]] = []  # seconds, steps and validation gap


def save_checkpoint(folder: Path, policy: ScoringPolicy, notes: dict[str, str]) -> None:
    tensors = {f"network/{name}": tensor for name, tensor in weights_of(policy).items()}
    for index, moments in policy.optimizer.state_dict()["state"].items():
        tensors |= {f"optimizer/{index}/{name}": tensor for name, tensor in moments.items()}
    write_atomically(folder / CHECKPOINT, safetensors.torch.save(tensors, notes))


def read_notes(folder: Path) -> dict[str, str]:
    try:
        with safe_open(folder / CHECKPOINT, "pt") as file:
            return file.metadata()
    except FileNotFoundError:
        raise InputError(f"{folder}: nothing to resume: there is no {CHECKPOINT}") from None
    except (OSError, SafetensorError) as error:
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
    policy.network.load_state_dict(weights)
    policy.optimizer.load_state_dict(optimizer)
