"""Stable-Baselines3's own algorithms with their default settings, on the environments as they come.

A seed takes about an hour and a half on one core. Finished runs are reused. `stock_agents.py ALGORITHM SEED` makes the runs
of one algorithm and seed; without arguments it writes the page from the runs that there are.
"""

import sys
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from common import Page, by_seed, kept, over_seeds
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO

from agvgym_agents import make_sb3_env, solve

RUNS, COPIES, TEST_SEED = Path("runs/stock_agents"), 8, 7 * 10**9
MAIN = "Cell", "Fleet", "Queue", "Grid", "Tandem", "LiveCell", "Plant"
# The algorithm, its network, the environment's arguments, the steps, and the environments.
SETUPS = {
    "ppo": (PPO, "MlpPolicy", {"view": "shortlist"}, 200_000, MAIN),
    "ppo-lookahead": (PPO, "MlpPolicy", {"view": "shortlist", "lookahead": True}, 100_000, ("Fleet", "Tandem")),
    "dqn": (DQN, "MlpPolicy", {"view": "rules"}, 200_000, ("Cell", "Queue", "Grid", "LiveCell", "Plant")),
    "maskable": (MaskablePPO, "MultiInputPolicy", {}, 100_000, (*MAIN, "GridMove", "TandemDispatch")),
}


def held_out(name: str, arguments: dict) -> Any:
    count = 200 if name == "Plant" else 500
    return gym.make_vec(f"agvgym/{name}-v0", count, reward="cost", autoreset_mode="Disabled", threads=1, **arguments)


def objectives(name: str, arguments: dict, choose: Callable) -> np.ndarray:
    """On held-out instances. A dead end has the environment's own penalty."""
    envs = held_out(name, arguments)
    (seen, info), over = envs.reset(seed=TEST_SEED), np.zeros(1, bool)
    while not over.all():
        seen, _, over, _, info = envs.step(choose(envs, seen))
    return info["objective"]


def trained_and_played(setup: str, name: str, seed: int) -> dict:
    algorithm, network, arguments, steps, _ = SETUPS[setup]
    envs, began = make_sb3_env(f"agvgym/{name}-v0", COPIES, threads=1, **arguments), time.process_time()
    model = algorithm(network, envs, seed=seed)
    model.policy.optimizer = type(model.policy.optimizer)(
        model.policy.parameters(), **model.policy.optimizer.defaults | {"fused": True}
    )
    model.learn(steps)
    seconds = time.process_time() - began

    def choose(envs: Any, seen: Any) -> np.ndarray:
        masks = {"action_masks": envs.action_masks()} if algorithm is MaskablePPO else {}
        return model.predict(seen, deterministic=True, **masks)[0]

    return {"seconds": seconds, "objectives": objectives(name, arguments, choose).tolist()}


def by_rule(name: str, rule: str) -> np.ndarray:
    if name in ("LiveCell", "Plant"):  # their episodes are long, and the solver gives the same far sooner
        envs = held_out(name, {})
        envs.reset(seed=TEST_SEED)
        return np.array([solve(instance, rule).objective for instance in envs.unwrapped.instances])
    return objectives(name, {"view": "shortlist", "rule": rule}, lambda _, seen: np.zeros(len(seen), int))


@cache
def baseline(setup: str, name: str) -> tuple[str, np.ndarray]:
    if setup == "maskable":
        rng = np.random.default_rng(0)
        return "random", objectives(
            name, {"features": False}, lambda envs, _: rng.integers(envs.action_masks().sum(1).clip(1))
        )
    rules = gym.make(f"agvgym/{name}-v0").unwrapped.rule_names[: None if setup == "dqn" else 1]
    played = {rule: by_rule(name, rule) for rule in rules}
    best = min(rules, key=lambda rule: np.mean(played[rule] / played[rules[0]]))
    return f"`{best}`", played[best]


def rows(setup: str) -> list[list]:
    table = []
    for name in SETUPS[setup][-1]:
        if runs := [kept(file, dict) for file in sorted(RUNS.glob(f"{setup}-{name}-*.json"))]:
            against, usual = baseline(setup, name)
            gaps = 100 * (np.array([run["objectives"] for run in runs]) / usual - 1)
            table.append(
                [name, against, over_seeds(gaps), by_seed(gaps), round(np.mean([run["seconds"] for run in runs]))]
            )
        else:
            table.append([name, None, "not measured", None, None])
    return table


def write_page() -> None:
    page = Page("Stock agents")
    page.text(
        f"Each agent has Stable-Baselines3's default settings and network, and trains on {COPIES} copies of an environment with its default "
        "generator and reward. To save time, Adam is torch's fused version, which takes the same steps. The model after the last step "
        "plays 500 held-out instances, or 200 plants, greedily. The figures are the mean change in the objective, in percent; "
        "below zero is better. The 95% intervals include the spread between seeds, where there are several."
    )
    titles = {
        "ppo": '## PPO on `view="shortlist"`, 200,000 steps, against `rule`',
        "ppo-lookahead": "## The same with `lookahead=True`, 100,000 steps",
        "dqn": '## DQN on `view="rules"`, 200,000 steps, against the rule that is best on the held-out instances',
        "maskable": "## MaskablePPO on the default view, 100,000 steps, against random legal actions",
    }
    for setup, title in titles.items():
        page.text(title)
        page.table(["environment", "against", "change, %", "by seed", "CPU seconds"], rows(setup))


if __name__ == "__main__":
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)
    if sys.argv[1:]:
        setup, seed = sys.argv[1], int(sys.argv[2])
        for name in sys.argv[3:] or SETUPS[setup][-1]:
            kept(RUNS / f"{setup}-{name}-{seed}.json", partial(trained_and_played, setup, name, seed))
    else:
        write_page()
