"""Train the bundled attention networks again: `python experiments/retrain_attention.py [NAME ...]`.

It takes about seven hours of one core. Each stage goes on from the one before it. The bundled fleet's network began
from the cell's after its second stage.
"""

import shutil
import sys
from pathlib import Path
from typing import Any

from retrain import bundle

from agvgym.problems import PROBLEMS
from agvgym_agents import train

RUNS = Path("runs/bundled")
UNLIKE = dict.fromkeys(["unlike_vehicles", "handling", "masses", "levels", "energy"], 0.8)
CELLS: dict[str, dict[str, Any]] = {
    "small": {"transport": 1, "battery": 0, "unload": 0.45, "travel_ratio": "0.15..1.2"}
    | {"jobs": "4..8", "machines": "3..8", "choices": "1..2"},
    "batteries": {"transport": 1, "battery": 1, "jobs": "4..9", "vehicles": "1..4"},
    "costs": {"transport": 1, "setups": 0.6, "costs": 0.6, "weights": 0.4, "vehicles": "1..4"},
    "larger": {"transport": 1, "battery": 0.15, "jobs": "8..16", "machines": "4..12", "operations": "3..9"}
    | {"choices": "1..4", "vehicles": "1..5", "travel_ratio": "0.15..2"},
    "tight": {"transport": 1, "battery": 1, "longest_range": 1.5, "unload": 0.55, "machines": "3..5"}
    | {"jobs": "3..6", "operations": "1..3", "vehicles": "2..4"},
    "unlike": {"transport": 1, "battery": 0.9, "jobs": "3..7", "operations": "1..4", "vehicles": "2..4"} | UNLIKE,
}
SOMEWHAT_UNLIKE = dict.fromkeys(UNLIKE, 0.45)
ENERGY_CELLS: dict[str, dict[str, Any]] = {
    "small": CELLS["unlike"],
    "usual": {"transport": 1, "battery": 0.6, "setups": 0.2, "costs": 0.2} | SOMEWHAT_UNLIKE,
    "larger": CELLS["larger"] | {"battery": 0.6} | SOMEWHAT_UNLIKE,
}
RIGID = {"transport": 0, "due_dates": 0, "choices": 1}
JOB_SHOPS: dict[str, dict[str, Any]] = {
    "six": RIGID | {"jobs": "6..14", "machines": 6, "operations": 6},
    "ten": RIGID | {"jobs": "8..13", "machines": 10, "operations": 10},
    "flexible": {"transport": 0, "jobs": "6..15", "machines": "4..10", "operations": "3..9", "choices": "2..5"},
    "costs": {"transport": 0, "jobs": "5..12", "setups": 0.8, "costs": 0.3, "weights": 0.25},
}
FLEETS: dict[str, dict[str, Any]] = {
    "usual": {"jobs": "4..9"},
    "larger": {"jobs": "8..16"},
    "tiny": {"jobs": "3..5", "machines": "3..4", "operations": "1..3", "choices": "1..2", "vehicles": "3..5"}
    | {"battery": 0.85, "own_price": 0.1, "unload": 0.2},
    "unlike": {"jobs": "4..7", "vehicles": "3..6"} | UNLIKE,
}
QUEUES: dict[str, dict[str, Any]] = {
    "usual": {},
    "larger": {"jobs": "50..120"},
    "tiny": {"jobs": "6..14", "vehicles": "2..4", "energy_ratio": "0.2..0.55", "charge_ratio": "0.4..3"}
    | {"unequal_vehicles": 0.6, "vehicle_spread": 0.8},
}
GRIDS: dict[str, dict[str, Any]] = {
    "usual": {},
    "tiny": {"width": "3..5", "height": "3..5", "parts": "2..4", "operations": "1..2", "vehicles": "2..3"},
}
# These problems gain little from a teacher and much from many episodes, which a small network plays sooner.
QUICK = {"learning_rate": 0.008, "envs": 256}
SMALL = QUICK | {
    "minutes": 11,
    "width": 32,
    "depth": 2,
    "validation": 100,
    "method": ["set-imitation", *["polishing"] * 5],
}


def mixed(families: dict[str, dict[str, Any]], *weights: float) -> dict[str, Any]:
    return {name: {"weight": weight, **settings} for (name, settings), weight in zip(families.items(), weights)}


def stage(method: str, minutes: float, generator: dict[str, Any], validation: int, **rest: Any) -> dict[str, Any]:
    return {"method": method, "minutes": minutes, "generator": generator, "validation": validation, "envs": 128, **rest}


STAGES: dict[str, list[dict[str, Any]]] = {
    "cell": [
        stage("set-imitation", 28, mixed(CELLS, 10, 4, 3, 1), 128, width=64),
        stage("polishing", 34, mixed(CELLS, 8, 7, 4, 0.5), 64, learning_rate=0.0025, envs=256),
        stage("polishing", 45, mixed(CELLS, 9, 4, 5, 0.5), 96, learning_rate=0.0015, envs=256),
        stage("rollout-imitation", 15, mixed(CELLS, 6, 2, 3, 0.3, 5, 7), 96, learning_rate=0.004),
        stage("polishing", 42, mixed(CELLS, 10, 2, 3, 0.6, 8, 6), 96, learning_rate=0.002, envs=256),
    ],
    "energy": [
        stage("rollout-imitation", 5, CELLS["unlike"], 64, learning_rate=0.004, start="cell-attention"),
        stage("rollout-imitation", 12, mixed(ENERGY_CELLS, 12, 4, 0.2), 64, learning_rate=0.004),
        stage("polishing", 10, mixed(ENERGY_CELLS, 12, 4, 0.4), 64, learning_rate=0.001, envs=256),
    ],
    "job-shop": [
        stage("set-imitation", 24, mixed(JOB_SHOPS, 3, 3, 4, 3), 48),
        stage("polishing", 14, mixed(JOB_SHOPS, 3, 3, 4, 3), 24, learning_rate=0.002),
    ],
    "fleet": [
        stage(
            "set-imitation,polishing,polishing",
            14,
            mixed(FLEETS, 8, 1),
            48,
            learning_rate=0.0025,
            start="cell-attention",
        ),
        stage("polishing", 45, mixed(FLEETS, 12, 1), 96, learning_rate=0.0025, envs=256),
        stage("rollout-imitation", 8, mixed(FLEETS, 8, 0.3, 5, 3), 96, learning_rate=0.004),
        stage("polishing", 20, mixed(FLEETS, 10, 0.5, 8, 3), 96, learning_rate=0.002, envs=256),
    ],
    "queue": [
        SMALL | {"generator": mixed(QUEUES, 12, 1)},
        stage("polishing", 16, mixed(QUEUES, 10, 1, 14), 200, learning_rate=0.006, envs=512),
    ],
    "grid": [
        stage("rollout-imitation", 10, mixed(GRIDS, 1, 1), 200, width=48, depth=2, **QUICK),
        stage("polishing", 8, mixed(GRIDS, 1, 1), 200, learning_rate=0.003, envs=512),
    ],
    "tandem": [SMALL],
}

if __name__ == "__main__":
    for name in sys.argv[1:] or STAGES:
        earlier: dict[str, Path] = {}
        for number, settings in enumerate(STAGES[name]):
            shutil.rmtree(folder := RUNS / f"{name}-attention-{number}", ignore_errors=True)
            train(name if name in PROBLEMS else "cell", folder, keep="last", **earlier | settings)
            earlier = {"start": folder}
        bundle(folder, f"{name}-attention")
