"""Solving with a policy: greedily, by samples, by a beam, or by a search around its best episode."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import torch

from agvgym.core.batch import Observation
from agvgym.core.instance import Instance
from agvgym_agents.beam import beam_search
from agvgym_agents.budget import Budget
from agvgym_agents.learning.policy import RowPolicy, sample
from agvgym_agents.learning.storage import BUNDLED, load_policy, locate_policy, read_card
from agvgym_agents.options import Count
from agvgym_agents.playing import Arena, Best, Chooser, final_costs, play_on, refuse_second_try
from agvgym_agents.result import Finding

_TEMPERATURE = 1.5  # a trained policy is too sure of itself to give varied samples


def solve(
    instance: Instance,
    budget: Budget,
    *,
    path: Path | None = None,
    samples: Count = 1,
    beam: Count = 1,
    lookahead: bool = True,
) -> Finding:
    """One greedy pass, which always runs to its end; then the beam and the samples, for as long as there is time.

    Without `lookahead`, a policy that was trained with it does without: faster, and worse.
    """
    policy, best = _prepare(instance, budget, path, lookahead)
    with threads(1):
        steps = len(best.play_once(greedy(policy)))
        if beam > 1:
            beam_search(best, beam, steps, lambda seen: (logits(policy, seen) / _TEMPERATURE).log_softmax(1).numpy())
        best.play_more(sampling(policy, budget.seed, _TEMPERATURE), samples - 1)
    return best.finding


def search(
    instance: Instance,
    budget: Budget,
    *,
    path: Path | None = None,
    iterations: Count | None = None,
    lookahead: bool = True,
) -> Finding:
    """Keep the start of the best episode, sample its end anew, and go on from any that is no worse."""
    refuse_second_try(instance)
    policy, best = _prepare(instance, budget, path, lookahead)
    rng, done = np.random.default_rng(budget.seed), 0
    with threads(1):
        current = best.play_once(greedy(policy))
        cost = best.objective
        while budget.left and done != iterations:
            budget.record(done, best.objective)
            kept = current[: int(len(current) * rng.random() ** 2)]
            batch, _ = best.arena.start([instance])
            for action in kept:
                batch.step(batch.everyone, np.array([action]))
            batch.branch(np.zeros(min(best.width, 32), int))
            choose = sampling(policy, int(rng.integers(2**31)), _TEMPERATURE * rng.choice([1, 1.5, 2.5]))
            _, actions = play_on(batch, batch.step(batch.everyone), choose, budget)
            best.offer(batch)
            costs, done = final_costs(batch), done + 1
            winner = rng.choice(np.flatnonzero(costs == costs.min()))
            if costs[winner] <= cost and budget.left:
                current, cost = np.concatenate([kept, actions[winner][actions[winner] >= 0]]), costs[winner]
    budget.record(done, best.objective)
    return Finding(best.finding.solution, curve=budget.curve)


def _prepare(instance: Instance, budget: Budget, path: Path | None, lookahead: bool) -> tuple[RowPolicy, Best]:
    folder = locate_policy(path or BUNDLED / instance.problem)
    card = read_card(folder, instance.problem)
    return load_policy(folder), Best(Arena(card.environment, card.lookahead and lookahead), instance, budget)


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


def sampling(policy: RowPolicy, seed: int, temperature: float = 1.0) -> Chooser:
    generator = torch.Generator().manual_seed(seed)
    return lambda observation: sample(logits(policy, observation) / temperature, generator).numpy()
