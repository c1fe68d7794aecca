"""Solving with a policy: greedily, by samples, by a beam, or by a search around its best episode."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import torch

from agvgym.core.batch import Observation
from agvgym.core.instance import Instance
from agvgym_agents.learning.policy.network import MASKED
from agvgym_agents.learning.policy.row_policy import RowPolicy, sample
from agvgym_agents.learning.policy.storage import BUNDLED, load_policy, locate_policy, read_card
from agvgym_agents.playing.arena import Arena, Best, Chooser, refuse_second_try
from agvgym_agents.playing.beam import beam_search
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count
from agvgym_agents.solving.result import Finding

# A trained policy is too sure of itself to give varied episodes. These were tuned on generated instances.
_TEMPERATURE = 1.5
_SURENESS = 1.5  # gaps between logits count only as their logarithm beyond about this
_DEPARTURES = 2.0  # how often an episode is kept from its favourite row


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

    Without `lookahead`, a policy that was trained with it does without: much faster, and mostly worse.
    """
    policy, best = _prepare(instance, budget, path, lookahead)
    with threads(1):
        steps = len(best.play_once(_greedy_alone(policy)))
        if beam > 1:
            beam_search(best, beam, steps, lambda seen: _softened(logits(policy, seen)).log_softmax(1).numpy())
        best.play_more(_exploring(policy, budget.seed, steps), samples - 1)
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
        current = best.play_once(_greedy_alone(policy))
        cost = best.objective
        while budget.left and done != iterations:
            budget.record(done, best.objective)
            kept = current[: int(len(current) * rng.random() ** 2)]
            choose = _exploring(policy, int(rng.integers(2**31)), len(current) - len(kept))
            costs, actions = best.play_from(kept, choose, min(best.width, 32))
            done += 1
            winner = rng.choice(np.flatnonzero(costs == costs.min()))
            if costs[winner] <= cost and budget.left:
                current, cost = np.concatenate([kept, actions[winner][actions[winner] >= 0]]), costs[winner]
    budget.record(done, best.objective)
    return Finding(best.finding.solution, curve=budget.curve)


def _prepare(instance: Instance, budget: Budget, path: Path | None, lookahead: bool) -> tuple[RowPolicy, Best]:
    folder = locate_policy(path or BUNDLED / instance.problem)
    card = read_card(folder, instance.problem)
    return load_policy(folder), Best(Arena(card.environment, card.lookahead and lookahead), instance, budget)


def _greedy_alone(policy: RowPolicy) -> Chooser:
    """For a batch of one."""

    def choose(observation: Observation) -> np.ndarray:
        rows = observation["candidates"][0, : np.count_nonzero(observation["action_mask"])]
        scores = policy.network.score_alone(torch.from_numpy(rows), torch.from_numpy(observation["context"][0]))
        return scores.numpy().argmax(axis=0, keepdims=True)

    return choose


def _softened(scores: torch.Tensor) -> torch.Tensor:
    behind = (scores.amax(dim=1, keepdim=True) - scores) / _TEMPERATURE
    return torch.where(scores > MASKED, -_SURENESS * (behind / _SURENESS).log1p(), MASKED)


def _exploring(policy: RowPolicy, seed: int, steps: int) -> Chooser:
    """Sampling that leaves the policy's way a few times in so many steps, however sure the policy is."""
    generator = torch.Generator().manual_seed(seed)

    def choose(observation: Observation) -> np.ndarray:
        scores = logits(policy, observation)
        others = _softened(scores).scatter(1, scores.argmax(dim=1, keepdim=True), MASKED / 2)
        departs = torch.rand(len(scores), 1, generator=generator) < min(_DEPARTURES / max(steps, 1), 0.3)
        return sample(torch.where(departs, others, scores / _TEMPERATURE), generator).numpy()

    return choose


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
