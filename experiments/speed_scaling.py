"""How time and memory grow with size, and how soon commands answer. About three minutes, on an idle machine."""

import os
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import gymnasium as gym
import numpy as np
from common import Page
from random_play import batched

import agvgym
from agvgym.files import read_json
from agvgym.problems import PROBLEMS

COPIES = 32
SHOP = {"machines": 6, "operations": 4, "choices": 2, "transport": 1, "battery": 1}
SIZES = {  # what grows, its usual size, and what stays
    "cell": ("jobs", 8, SHOP | {"vehicles": 3}),
    "fleet": ("jobs", 8, SHOP | {"vehicles": 6}),
    "queue": ("jobs", 40, {"vehicles": 4}),
    "grid": ("parts", 4, {"width": 5, "height": 5, "machines": 4, "vehicles": 3}),
    "tandem": ("stations", 12, {"loops": 3}),
}


def measure(env_id: str, **arguments: Any) -> np.ndarray:
    """The rows of the observation, microseconds a step, and kilobytes a copy."""
    pace = 1e6 / batched(env_id, COPIES, threads=1, **arguments).steps
    tracemalloc.start()
    envs = gym.make_vec(env_id, COPIES, **arguments)
    observations, _ = envs.reset(seed=0)
    memory = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return np.array([observations["action_mask"].shape[1], pace, memory / COPIES / 1000])


def run(*words: object) -> tuple[float, float]:
    """The seconds and the peak megabytes of a command."""
    begun = time.perf_counter()
    process = subprocess.Popen([Path(sys.executable).with_name("agvgym"), *map(str, words)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"agvgym {words[0]} failed")
    return time.perf_counter() - begun, usage.ru_maxrss / 1000


page = Page("Large instances, and the time to an answer")
page.text("## Commands", "The median of five runs, with a warm compile cache. None imports torch.")
commands = "--help", "solve cell-10 --solver rule", "solve cell-10 --solver policy:path=cell"
rows = [[f"`agvgym {line}`", np.median([run(*line.split())[0] for _ in range(5)])] for line in commands]
page.table(["command", "seconds"], rows)

page.text(
    "## The network of rows on large cells",
    "They have 8 machines, 32 vehicles with batteries, and 4 operations a job. Solving includes loading the weights; "
    "the whole process adds imports, reading and checking.",
)
rows = []
with TemporaryDirectory() as scratch:
    file, answer = Path(scratch, "cell.json"), Path(scratch, "result.json")
    for jobs in 100, 1000:
        agvgym.save(agvgym.generate("cell", **SHOP | {"jobs": jobs, "machines": 8, "vehicles": 32}), file)
        seconds, megabytes = run("solve", file, "--solver", "policy:path=cell", "--output", answer)
        rows.append([jobs, read_json(answer)["seconds"], seconds, round(megabytes)])
page.table(["jobs", "seconds to solve", "seconds for the process", "peak MB"], rows)

page.text(
    "## Ten times the usual size",
    f"Random play on {COPIES} copies of one instance. Each cell gives the usual size, ten times it, and the ratio. "
    "An environment has as many rows as its own instance needs, so none pays for a larger one. The last column is the "
    "cost of asking for padding anyway: the time of the usual instance with the `max_rows` of the large one.",
)
rows = []
for problem, (key, size, rest) in SIZES.items():
    env_id = PROBLEMS[problem].env_id
    instances = [agvgym.generate(problem, **rest | {key: count}) for count in (size, 10 * size)]
    usual, large = (measure(env_id, instance=instance) for instance in instances)
    padded = measure(env_id, instance=instances[0], max_rows=int(large[0]))
    cells = [f"{before:.3g} → {after:.4g} ({after / before:.1f}×)" for before, after in zip(usual, large)]
    rows.append([problem, f"{size} → {10 * size} {key}", *cells, f"{padded[1] / usual[1]:.1f}×"])
page.table(["problem", "size", "rows", "µs a step", "kB a copy", "padded"], rows)
