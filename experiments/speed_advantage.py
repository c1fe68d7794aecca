"""What the advantage costs in a batch of live cells. About a minute, on an idle machine."""

import time

import torch
from common import Page, running_cell
from sb3_contrib import MaskablePPO

from agvgym_agents import RowBuffer, RowPolicy, make_sb3_env

ENV, CELLS = "agvgym/LiveCell-v0", {"instance": running_cell(), "jobs": 50, "threads": 1}
COPIES, STEPS = 256, 200_000


def training(reward: str) -> float:
    """Steps a second, from random weights, with the batches of `train`."""
    envs = make_sb3_env(ENV, COPIES, reward=reward, **CELLS)
    settings = {"n_steps": 32, "batch_size": 1024, "n_epochs": 2, "learning_rate": 0.003, "gamma": 0.5, "seed": 0}
    model = MaskablePPO(RowPolicy, envs, rollout_buffer_class=RowBuffer, **settings).learn(1)
    began = time.perf_counter()
    return model.learn(STEPS).num_timesteps / (time.perf_counter() - began)


torch.set_num_threads(1)
rates = {reward: training(reward) for reward in ("cost", "advantage")}
page = Page("The cost of the advantage")
page.text(
    f"MaskablePPO trains `RowPolicy` for {STEPS:,} steps on {COPIES} copies of the cell of [live dispatch](live_dispatch.md), "
    "with rollouts of 32 steps, batches of 1,024 and two epochs. The time includes PPO's updates."
)
page.table(
    ["`reward`", "steps a second", "against `cost`"],
    [[f"`{reward}`", round(rate), rate / rates["cost"]] for reward, rate in rates.items()],
)
