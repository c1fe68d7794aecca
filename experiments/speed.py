"""Steps a second under random legal play, beside JSSEnv and job-shop-lib. About two minutes, on an idle machine.

The peers live apart from the project:

    python -m venv peers && peers/bin/pip install JSSEnv job-shop-lib
    python experiments/speed.py peers/bin/python
"""

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from common import Page, benchmarks

from agvgym.problems import PROBLEMS

SECONDS, COPIES = 1.5, 256
rng = np.random.default_rng(0)


def single(env_id: str, **arguments: Any) -> list[float]:
    """Steps and episodes a second."""
    env = gym.make(env_id, **arguments)
    env.reset(seed=0)
    begun, steps, episodes = time.perf_counter(), 0, 0
    while time.perf_counter() - begun < SECONDS:
        (_, info), over = env.reset(), False
        while not over:
            _, _, over, _, info = env.step(int(rng.random() * np.count_nonzero(info["action_mask"])))
            steps += 1
        episodes += 1
    return [count / (time.perf_counter() - begun) for count in (steps, episodes)]


def batched(env_id: str, copies: int = COPIES, **arguments: Any) -> list[float]:
    """It runs until as many episodes have ended as there are copies, so that resets are counted fairly."""
    envs = gym.make_vec(env_id, copies, **arguments)
    _, info = envs.reset(seed=0)
    begun, steps, episodes = time.perf_counter(), 0, 0
    while time.perf_counter() - begun < SECONDS or episodes < copies:
        legal = np.count_nonzero(info["action_mask"], axis=1)
        _, _, over, _, info = envs.step((rng.random(copies) * legal).astype(int))
        steps, episodes = steps + np.count_nonzero(legal), episodes + over.sum()
    return [count / (time.perf_counter() - begun) for count in (steps, episodes)]


def peer(name: str, file: Path) -> list[float]:
    command = [sys.argv[1], Path(__file__).with_name("speed_peers.py"), name, file, str(SECONDS)]
    return json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL).splitlines()[-1])


page = Page("The speed of the environments")
page.text(
    "Random legal play with the default observations and masks, resets included. A step of ours or of job-shop-lib "
    "schedules one operation. One of JSSEnv starts an operation now, or lets time pass, so its episodes are a little longer. "
    "We compute over 50 features for each job, JSSEnv 7, and job-shop-lib a graph with one feature a node."
)
rows = []
for name in "ta01", "ta41":
    file = benchmarks() / f"job-shop/{name}.txt"
    rates = {library: peer(library, file) for library in ("JSSEnv", "job-shop-lib")}
    rates |= {
        "`gym.make`": single("agvgym/Cell-v0", instance=file),
        f"`gym.make_vec`, {COPIES}": batched("agvgym/Cell-v0", instance=file),
    }
    rows += [
        [name, label, round(steps), episodes, steps / rates["JSSEnv"][0]] for label, (steps, episodes) in rates.items()
    ]
page.table(["instance", "environment", "steps a second", "episodes a second", "times JSSEnv"], rows)

page.text(
    "## Every environment", "Each reset draws a new instance, in Python. On short episodes that takes most of the time."
)
rows = []
for env_id in (env_id for problem in PROBLEMS.values() for env_id in problem.env_ids):
    copies = 32 if "Grid" in env_id or "Live" in env_id else COPIES
    alone, together = single(env_id)[0], batched(env_id, copies)[0]
    looped = batched(env_id, 8, vectorization_mode="sync")[0]
    rows.append([env_id, round(alone), copies, round(together), together / looped])
page.table(["environment", "steps a second, alone", "copies", "batched", "times `SyncVectorEnv`"], rows)
