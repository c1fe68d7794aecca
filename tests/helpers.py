import csv

import gymnasium as gym
import numpy as np

from agvgym.instances import FOLDER

LONG = 10**5  # seconds: a time limit that decides nothing


def optima(problem):
    """The bundled instances of a problem whose optimum is known."""
    with (FOLDER / problem / "reference.csv").open() as file:
        return {row["instance"]: float(row["upper"]) for row in csv.DictReader(file) if row["lower"] == row["upper"]}


def play_at_random(env, seed):
    """The return and the last info of an episode of random legal actions."""
    rng = np.random.default_rng(seed)
    observation, info = env.reset(seed=seed)
    total, over = 0.0, False
    while not over:
        assert observation in env.observation_space
        observation, reward, over, truncated, info = env.step(rng.choice(np.flatnonzero(info["action_mask"])))
        assert not truncated and not info["illegal_action"]
        total += reward
    return total, info


def replay(env_id, instance, solution):
    """The objective that the actions for a solution reach."""
    env = gym.make(env_id, instance=instance, strict=True)
    env.reset()
    for action in env.unwrapped.actions_for(solution):
        *_, info = env.step(action)
    return info["objective"]
