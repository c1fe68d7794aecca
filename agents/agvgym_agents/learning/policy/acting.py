"""A policy that is still in torch, as a way of choosing rows."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch

from agvgym.environments.batch import Observation
from agvgym_agents.learning.policy.row_policy import RowPolicy, sample
from agvgym_agents.playing.arena import Chooser


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Layers this small gain little from more threads, and lose much when cores are shared."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


@torch.no_grad()
def logits(policy: RowPolicy, observation: Observation) -> torch.Tensor:
    return policy.judge(policy.obs_to_tensor(observation)[0])[0].cpu()


def greedy(policy: RowPolicy) -> Chooser:
    return lambda observation: logits(policy, observation).argmax(dim=1).numpy()


def sampling(policy: RowPolicy, seed: int) -> Chooser:
    generator = torch.Generator().manual_seed(seed)
    return lambda observation: sample(logits(policy, observation), generator).numpy()
