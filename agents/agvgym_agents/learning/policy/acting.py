"""A policy that is still in torch, as a way of choosing rows."""

import torch

from agvgym.environments.batch import Observation
from agvgym_agents.learning.policy.scoring_policy import ScoringPolicy, sample
from agvgym_agents.playing.episodes import Chooser


@torch.no_grad()
def logits(policy: ScoringPolicy, observation: Observation) -> torch.Tensor:
    return policy.logits_and_values(policy.obs_to_tensor(observation)[0])[0].cpu()


def sampling(policy: ScoringPolicy, seed: int) -> Chooser:
    generator = torch.Generator().manual_seed(seed)
    return lambda observation: sample(logits(policy, observation), generator).numpy()
