"""Train the bundled policies again: `python experiments/retrain.py [NAME ...]`. It takes about an hour.

Then `solvers.py` writes their scores on their cards.
"""

import shutil
import sys
from pathlib import Path
from typing import Any

from agvgym.files import write_atomically
from agvgym_agents import train

BUNDLED = Path(__file__).parent.parent / "agents/agvgym_agents/pretrained"
RUNS = Path("runs/bundled")
WIDE_SHOPS = {
    "jobs": "4..14",
    "machines": "3..10",
    "operations": "1..9",
    "choices": "1..4",
    "vehicles": "1..5",
    "travel_ratio": "0.15..2",
    "transport": 0.75,
    "unload": 0.45,
    "battery": 0.35,
}
FLEETS = {"jobs": "4..10", "operations": "1..5"}
# A shop policy first learns without the lookahead, whose steps are slow, and which large instances do not get.
LOOKING = {"lookahead": True, "validation": 600, "learning_rate": 0.001, "entropy": 0.03}
RUNNING = {"gae_lambda": 0.93, "entropy": 0.02, "value_weight": 0.5, "learning_rate": 0.002}
RECIPES: dict[str, dict[str, Any]] = {
    "cell/first": {"minutes": 13, "width": 80, "generator": WIDE_SHOPS},
    "cell": {"minutes": 7, "start": RUNS / "cell-first", **LOOKING, "generator": WIDE_SHOPS},
    "fleet/first": {"minutes": 3, "start": RUNS / "cell-first", "learning_rate": 0.002, "generator": FLEETS},
    "fleet": {"minutes": 3, "start": RUNS / "fleet-first", **LOOKING, "generator": FLEETS},
    "queue": {"minutes": 9, "lookahead": True, "validation": 200, "entropy": 0.02, "gae_lambda": 0.8},
    "grid": {
        "minutes": 12,
        "lookahead": True,
        "validation": 150,
        "envs": 64,
        "batch_size": 256,
        "epochs": 4,
        "entropy": 0.03,
        "gae_lambda": 0.8,
    },
    "grid-move": {
        "minutes": 2,
        "method": "imitation,ppo",
        "teacher": "search:iterations=100",
        "validation": 100,
        "entropy": 0.002,
        "learning_rate": 0.001,
    },
    "tandem": {"minutes": 3, "lookahead": True},
    "tandem-dispatch": {"minutes": 2.5, "validation": 200, **RUNNING},
    "live-cell": {
        "minutes": 7,
        "method": "regret",
        "validation": 100,
        "envs": 128,
        "entropy": 0.15,
        "generator": {"objective": "flow_time"},
    },
}

if __name__ == "__main__":
    for name in sys.argv[1:] or RECIPES:
        problem, folder = name.removesuffix("/first"), RUNS / name.replace("/", "-")
        shutil.rmtree(folder, ignore_errors=True)
        train(problem, folder, **RECIPES[name])
        for file in ("policy.safetensors", "card.json") if name == problem else ():
            write_atomically(BUNDLED / name / file, (folder / file).read_bytes())
        print(name, "is trained", flush=True)
