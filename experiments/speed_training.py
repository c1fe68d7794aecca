"""How fast MaskablePPO trains on our VecEnv and policy, and on stock parts. About five minutes, on an idle machine."""

import time
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from common import Page
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecEnvWrapper

import agvgym
from agvgym.problems import PROBLEMS
from agvgym_agents import RowBuffer, RowPolicy, make_sb3_env, solve

CELL, SEEDS = "agvgym/Cell-v0", (0, 1, 2)
OURS = {"n_steps": 32, "batch_size": 1024, "n_epochs": 2, "learning_rate": 0.003, "vf_coef": 0.1, "ent_coef": 0.02}
MOST_SECONDS, MOST_TIMES_OURS = 30 * 60, 20


class Timed(VecEnvWrapper):
    """Adds up the time spent in stepping and in asking for masks."""

    seconds = 0.0

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        return self._timed(self.venv.step_wait)

    def env_method(self, *args: Any, **kwargs: Any) -> Any:
        return self._timed(self.venv.env_method, *args, **kwargs)

    def _timed(self, function: Any, *args: Any, **kwargs: Any) -> Any:
        begun, answer = time.perf_counter(), function(*args, **kwargs)
        self.seconds += time.perf_counter() - begun
        return answer


def our_model(envs: VecEnv, seed: int = 0) -> MaskablePPO:
    adam = {"optimizer_kwargs": {"fused": True}}
    return MaskablePPO(RowPolicy, envs, gamma=1, seed=seed, policy_kwargs=adam, rollout_buffer_class=RowBuffer, **OURS)


def learn_a_while(model: MaskablePPO) -> float:
    begun = time.perf_counter()
    model.learn(model.n_steps * model.n_envs, reset_num_timesteps=False)
    return time.perf_counter() - begun


class Yardstick:
    def __init__(self, count: int) -> None:
        self.instances = [agvgym.generate("cell", 10**6 + seed) for seed in range(count)]
        self.ruled = np.array([solve(instance, "rule").objective for instance in self.instances])

    def gap(self, model: MaskablePPO) -> float:
        """Of one greedy pass to `rule`, in percent."""
        envs = gym.make_vec(CELL, len(self.ruled), autoreset_mode="Disabled")
        observations, infos = envs.reset(options={"instances": self.instances})
        while infos["action_mask"].any():
            actions, _ = model.predict(observations, action_masks=infos["action_mask"], deterministic=True)
            observations, _, _, _, infos = envs.step(actions)
        return 100 * float(np.mean(infos["objective"] / self.ruled - 1))

    def race(self, model: MaskablePPO, limit: float) -> tuple[float, int, float]:
        """The seconds and steps until it is level with `rule` or out of time, and its best gap by then."""
        seconds, best = 0.0, np.inf
        while best > 0 and seconds < limit:
            seconds += learn_a_while(model)
            best = min(best, self.gap(model))
        return seconds, model.num_timesteps, best


torch.set_num_threads(1)
page = Page("The speed of training")
page.text(
    "## Where the time goes",
    f"MaskablePPO with `RowPolicy` and `RowBuffer` on 256 copies from `make_sb3_env`, with `{OURS}`. The environment's time includes "
    "drawing instances, resets, infos and masks. In the last three, it also includes the playouts of their default reward, the advantage.",
)
rows = []
for env_id in (env_id for problem in PROBLEMS.values() for env_id in problem.env_ids):
    model = our_model(envs := Timed(make_sb3_env(env_id, 256, threads=1)))
    learn_a_while(model)
    seconds, envs.seconds, first = 0.0, 0.0, model.num_timesteps
    while seconds < 6:
        seconds += learn_a_while(model)
    rows.append([env_id, round((model.num_timesteps - first) / seconds), round(100 * envs.seconds / seconds, 1)])
page.table(["environment", "steps a second", "% of the time in the environment"], rows)

yardstick = Yardstick(256)
races = {
    f"ours, seed {seed}": yardstick.race(our_model(make_sb3_env(CELL, 256, threads=1), seed), MOST_SECONDS)
    for seed in SEEDS
}
ours = float(np.mean([seconds for seconds, _, _ in races.values()]))
stock = MaskablePPO("MultiInputPolicy", DummyVecEnv([lambda: gym.make(CELL)] * 8), n_steps=512, gamma=1, seed=0)
races["`MultiInputPolicy` on a `DummyVecEnv` of 8"] = yardstick.race(stock, min(MOST_SECONDS, MOST_TIMES_OURS * ours))
page.text(
    "## Until it is level with `rule`",
    "On generated cells, with no lookahead. After each update, one greedy pass is compared with `rule` on 256 other "
    "cells; that time is not counted. The stock run has SB3's defaults but for `gamma=1` and `n_steps=512`, and is "
    f"stopped at {MOST_TIMES_OURS} times our mean time or at 30 minutes, whichever comes first.",
)
page.table(
    ["run", "seconds", "over our mean", "steps a second", "best gap to `rule`, %", "level"],
    [
        [name, seconds, seconds / ours, round(steps / seconds), gap, "yes" if gap <= 0 else "no"]
        for name, (seconds, steps, gap) in races.items()
    ],
)
