"""The settings of a training run."""

from typing import Annotated, Any, Literal

from pydantic import Field

from agvgym.core.instance import Record
from agvgym_agents.options import Count, Probability, Weight


class Recipe(Record):
    problem: str
    method: Literal["ppo"] = "ppo"
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    # The run ends at whichever of these is given.
    minutes: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    steps: Count | None = None
    generator: dict[str, Any] = {}  # noqa: RUF012
    width: Count = 64
    depth: Count = 1
    learning_rate: Weight = 0.003  # at the start; it falls to nothing by the end
    envs: Count = 256
    # PPO.
    rollout_steps: Annotated[int, Field(ge=2)] = 32
    batch_size: Annotated[int, Field(ge=2)] = 1024
    epochs: Count = 2
    gae_lambda: Probability = 0.96
    entropy: Weight = 0.05  # it falls with the learning rate
    value_weight: Weight = 0.1
