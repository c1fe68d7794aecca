"""The suite's baselines that learn: `python experiments/suite_learners.py LEARNER [TASK ...]`.

It trains three seeds on each task, scores them, and keeps the objectives and learning curves for suite.py's page.
Finished runs are reused. A learner takes between half an hour and an hour of one core.
"""

import sys
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import pandas as pd
import torch
from common import kept
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO
from suite import PLANT_STEPS, SEEDS, STOCK_STEPS, TRAINING_MINUTES, score

from agvgym.problems import PROBLEMS
from agvgym.tasks import TASKS, Task
from agvgym_agents import make_sb3_env, train

RUNS, POINTS, CURVE_SEED = Path("runs/suite_learners"), 5, 7 * 10**9
Curve = list[tuple[float, int, float]]  # seconds, steps, and the gap to the rule in percent
# A rollout has 2,048 steps, as by default in one environment. Larger batches learn as well in a third of the time.
ON_POLICY = {"n_steps": 128, "batch_size": 512}
# The algorithm, the copies of the environment, and its arguments.
STOCK: dict[str, tuple[Any, int, dict[str, Any]]] = {
    "ppo": (partial(PPO, "MlpPolicy", **ON_POLICY), 16, {"view": "shortlist"}),
    "dqn": (partial(DQN, "MlpPolicy"), 8, {"view": "rules"}),
    "maskable-ppo": (partial(MaskablePPO, "MultiInputPolicy", **ON_POLICY), 16, {}),
}


def played(name: str, choose: Callable[[Any, Any], np.ndarray], **arguments: Any) -> float:
    """The mean objective on the instances of a learning curve."""
    task = TASKS[name]
    shortened = {"jobs": 250, "warm_up": 50} if name == "live-long" else {}
    arguments |= {"generator": {**task.generator, **shortened}, "reward": "cost", "autoreset_mode": "Disabled"}
    envs = gym.make_vec(task.env_id, 16 if PROBLEMS[task.problem].live else 128, threads=1, **arguments)
    (seen, info), over = envs.reset(seed=CURVE_SEED), np.zeros(1, bool)
    while not over.all():
        seen, _, over, _, info = envs.step(choose(envs, seen))
    return float(info["objective"].mean())


@cache
def by_rule(name: str) -> float:
    return played(name, lambda _, seen: np.zeros(len(seen), int), view="shortlist")


def train_stock(learner: str, task: Task, seed: int, file: Path) -> Curve:
    algorithm, copies, arguments = STOCK[learner]
    model = algorithm(make_sb3_env(task.env_id, copies, threads=1, **arguments), seed=seed, device="cpu")
    steps = PLANT_STEPS if task.problem == "plant" else STOCK_STEPS
    curve, skipped = Curve(), 0.0  # processor seconds that were not training

    def choose(envs: Any, seen: Any) -> np.ndarray:
        masks = {"action_masks": envs.action_masks()} if isinstance(model, MaskablePPO) else {}
        return model.predict(seen, deterministic=True, **masks)[0]

    def add_point(*_: Any) -> bool:
        nonlocal skipped
        if model.num_timesteps >= steps * len(curve) / POINTS:
            seconds = time.process_time() - skipped if curve else 0.0
            gap = 100 * (played(task.name, choose, **arguments) / by_rule(task.name) - 1)
            curve.append((round(seconds, 1), model.num_timesteps, round(gap, 2)))
            skipped = time.process_time() - seconds
        return True

    model.learn(steps, add_point).save(file)
    return curve


def stock_runs(learner: str, task: Task) -> tuple[list[Any], list[Curve]]:
    files = [RUNS / learner / f"{task.name}-{seed}.zip" for seed in SEEDS]
    curves = [
        kept(file.with_suffix(".json"), partial(train_stock, learner, task, seed, file))
        for seed, file in zip(SEEDS, files)
    ]
    return [STOCK[learner][0].func.load(file, device="cpu") for file in files], curves


def our_runs(task: Task) -> tuple[str, list[Curve]]:
    folder, curves = RUNS / "train" / task.name, []
    for seed in SEEDS:
        if not (curve := (run := folder / f"seed={seed}") / "curve.csv").exists():
            train(task.env_id, run, minutes=TRAINING_MINUTES, seed=seed)
        curves.append(list(pd.read_csv(curve).itertuples(index=False, name=None)))
    return f"policy:path={folder},lookahead=false", curves


if __name__ == "__main__":
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)
    learner = sys.argv[1]
    for name in sys.argv[2:] or TASKS:
        solver, curves = our_runs(TASKS[name]) if learner == "train" else stock_runs(learner, TASKS[name])
        score(learner, name, {name: solver}, curves=curves)
