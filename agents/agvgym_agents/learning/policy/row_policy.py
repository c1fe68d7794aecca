"""The Stable-Baselines3 policy that sees only the rows, and so serves every problem."""

from typing import Any

from gymnasium import spaces
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from agvgym_agents.learning.policy.network import RowNetwork
from agvgym_agents.learning.policy.scoring_policy import ScoringPolicy
from agvgym_agents.playing.forward import Network


class RowPolicy(ScoringPolicy):
    """A policy for `MaskablePPO`. It reads the mask from the observation, so it never needs to be given one.

    `predict` takes observations with any number of rows, not only those of the space it was made with.
    """

    __module__ = "agvgym_agents"  # SB3 saves the class by name, so it must be the public one
    network: RowNetwork

    def __init__(
        self,
        observation_space: spaces.Dict,
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        width: int = 64,
        depth: int = 1,
        use_sde: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(observation_space, action_space, lr_schedule, width, depth, use_sde, **kwargs)

    def _new_network(self, space: spaces.Dict) -> RowNetwork:
        rows, context = (space[key].shape[-1] for key in ("candidates", "context"))  # type: ignore[index]
        return RowNetwork(rows, context, self.width, self.depth)

    @property
    def player(self) -> Network:
        return self.network.compiled(self.network.read_row.in_features)

    def adopt(self, other: ScoringPolicy) -> None:
        self.network.adopt(other.network)  # type: ignore[arg-type]

    def _run_network(self, obs: Any, legal: Tensor) -> tuple[Tensor, Tensor]:
        return self.network(obs["candidates"].float(), obs["context"].float(), legal)
