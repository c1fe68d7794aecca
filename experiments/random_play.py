"""Timing an environment under random legal play."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

SECONDS, COPIES, TURNS = 2.0, 256, 5


class Rate(NamedTuple):
    """In a second."""

    steps: float
    episodes: float


def in_turns(*timings: Callable[[], Rate]) -> list[Rate]:
    """The median of each. They take turns, so that a slow spell of the machine does not bend their ratios."""
    turns = [[timing() for timing in timings] for _ in range(TURNS)]
    return [Rate(*medians) for medians in np.median(turns, axis=0)]


def single(env_id: str, wrap: Callable[[Any], Any] = lambda env: env, **arguments: Any) -> Rate:
    env, rng = wrap(gym.make(f"agvgym:{env_id}", reward="cost", **arguments)), np.random.default_rng(0)
    env.reset(seed=0)
    env.step(0)  # Gymnasium checks the first one
    begun, steps, episodes = time.perf_counter(), 0, 0
    while time.perf_counter() - begun < SECONDS:
        (_, info), over = env.reset(), False
        while not over:
            _, _, over, _, info = env.step(int(rng.random() * np.count_nonzero(info["action_mask"])))
            steps += 1
        episodes += 1
    return Rate(*np.array([steps, episodes]) / (time.perf_counter() - begun))


def batched(env_id: str, copies: int = COPIES, **arguments: Any) -> Rate:
    """It runs until as many episodes have ended as there are copies, so that resets are counted fairly."""
    envs, rng = gym.make_vec(f"agvgym:{env_id}", copies, reward="cost", **arguments), np.random.default_rng(0)
    _, info = envs.reset(seed=0)
    begun, steps, episodes, ended = time.perf_counter(), 0, 0, False
    while not ended or time.perf_counter() - begun < SECONDS or episodes < copies:
        legal = info["action_mask"].sum(axis=1)
        _, _, over, _, info = envs.step((rng.random(copies) * legal).astype(int))
        ended = np.count_nonzero(over)
        steps, episodes = steps + np.count_nonzero(legal), episodes + ended  # a step that only resets does not count
    return Rate(*np.array([steps, episodes]) / (time.perf_counter() - begun))


def peer(name: str, file: Path) -> Rate:
    """In the Python that the script's first argument names."""
    command = [sys.argv[1], Path(__file__).with_name("speed_peers.py"), name, file, str(SECONDS)]
    return Rate(*json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL).splitlines()[-1]))
