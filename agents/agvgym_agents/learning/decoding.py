"""Solving with a policy."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import torch

from agvgym.core.batch import Observation
from agvgym.core.instance import Instance
from agvgym.problems import find_problem
from agvgym_agents.budget import Budget
from agvgym_agents.learning.policy import RowPolicy, sample
from agvgym_agents.learning.storage import BUNDLED, load_policy, locate_policy, read_card
from agvgym_agents.options import Count
from agvgym_agents.playing import Best, Chooser
from agvgym_agents.result import Finding


def solve(instance: Instance, budget: Budget, *, path: Path | None = None, samples: Count = 1) -> Finding:
    """One greedy pass, which always runs to its end, and then sampled ones for as long as there is time."""
    folder = locate_policy(path or BUNDLED / instance.problem)
    read_card(folder, find_problem(instance.problem).env_id)
    policy, best = load_policy(folder), Best()
    with threads(1):
        best.sample(instance, greedy(policy), 1, None)
        best.sample(instance, sampling(policy, budget.seed), samples - 1, budget)
    return best.finding


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Layers this small gain little from more threads, and lose much when cores are shared."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


@torch.inference_mode()
def logits(policy: RowPolicy, observation: Observation) -> torch.Tensor:
    return policy.judge(policy.obs_to_tensor(observation)[0])[0].cpu()


def greedy(policy: RowPolicy) -> Chooser:
    return lambda observation: logits(policy, observation).argmax(dim=1).numpy()


def sampling(policy: RowPolicy, seed: int) -> Chooser:
    generator = torch.Generator().manual_seed(seed)
    return lambda observation: sample(logits(policy, observation), generator).numpy()
