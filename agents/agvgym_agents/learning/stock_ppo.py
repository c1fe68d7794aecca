"""The demo's agent: Stable-Baselines3's PPO as it comes, on the shortlist of small cells."""

import time
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from matplotlib.figure import Figure
from stable_baselines3 import PPO

from agvgym.core.pictures.drawing import line_colour
from agvgym_agents.learning.policy.torch_player import threads
from agvgym_agents.learning.vec_env import make_sb3_env

CELLS = {
    "jobs": (3, 5),
    "machines": (3, 5),
    "operations": (2, 3),
    "transport": 1,
    "battery": 1,
}  # small enough for `exact`
_ENV, _COPIES, _HELD_OUT, _HELD_OUT_SEED = "agvgym/Cell-v0", 4, 300, 2**40

Curve = list[tuple[int, float, float]]  # steps, the mean gap to the rule in percent, and its standard error


def learn(minutes: float, seed: int, watch: Callable[[float, str], None]) -> tuple[PPO, Curve]:
    """The model after the last step, so the curve has no say in it."""
    envs = make_sb3_env(_ENV, _COPIES, view="shortlist", generator=CELLS, threads=1)
    model, curve = PPO("MlpPolicy", envs, seed=seed, device="cpu"), Curve()
    by_rule = _objectives(lambda seen: np.zeros(len(seen), int))
    began = time.monotonic()
    with threads(1):
        while True:
            gaps = 100 * (_objectives(lambda seen: model.predict(seen, deterministic=True)[0]) / by_rule - 1)
            curve.append((model.num_timesteps, gaps.mean(), gaps.std() / len(gaps) ** 0.5))
            share = (time.monotonic() - began) / (60 * minutes)
            watch(min(share, 1), f"{model.num_timesteps:,} steps, {gaps.mean():+.1f}% against the rule")
            if share >= 1 and model.num_timesteps:
                return model, curve
            model.learn(1, reset_num_timesteps=False)  # one rollout


def _objectives(choose: Callable[[Any], np.ndarray]) -> np.ndarray:
    """On cells that training never draws."""
    envs = gym.make_vec(_ENV, _HELD_OUT, view="shortlist", reward="cost", generator=CELLS, autoreset_mode="Disabled")
    (seen, info), over = envs.reset(seed=_HELD_OUT_SEED), np.zeros(1, bool)
    while not over.all():
        seen, _, over, _, info = envs.step(choose(seen))
    return info["objective"]


def draw(curve: Curve) -> Figure:
    figure, (steps, gaps, errors) = Figure(figsize=(8, 3.4), layout="constrained"), np.array(curve).T
    axes = figure.subplots()
    axes.axhline(0, color="#888888", linewidth=1, label="the rule")
    axes.plot(steps, gaps, color=line_colour(0), label="PPO, with its 95% interval")
    axes.fill_between(steps, gaps - 2 * errors, gaps + 2 * errors, color=line_colour(0), alpha=0.2, linewidth=0)
    axes.set(xlabel="steps of training", ylabel="objective against the rule, %")
    axes.set_ylim(top=max((gaps + 2 * errors)[1:].max(), 0) + 1)  # the untrained network is far off the scale
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    return figure
