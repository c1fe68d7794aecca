"""Train the bundled attention networks again: `python experiments/retrain_attention.py [NAME ...]`.

It takes about four hours of one core. Each stage goes on from the one before it. The bundled fleet's network began
from the cell's after its second stage.
"""

import shutil
import sys
from pathlib import Path
from typing import Any

from retrain import bundle

from agvgym_agents import train

RUNS = Path("runs/bundled")
CELLS: dict[str, dict[str, Any]] = {
    "small": {"transport": 1, "battery": 0, "unload": 0.45, "travel_ratio": "0.15..1.2"}
    | {"jobs": "4..8", "machines": "3..8", "choices": "1..2"},
    "batteries": {"transport": 1, "battery": 1, "jobs": "4..9", "vehicles": "1..4"},
    "costs": {"transport": 1, "setups": 0.6, "costs": 0.6, "weights": 0.4, "vehicles": "1..4"},
    "larger": {"transport": 1, "battery": 0.15, "jobs": "8..16", "machines": "4..12", "operations": "3..9"}
    | {"choices": "1..4", "vehicles": "1..5", "travel_ratio": "0.15..2"},
}
RIGID = {"transport": 0, "due_dates": 0, "choices": 1}
JOB_SHOPS: dict[str, dict[str, Any]] = {
    "six": RIGID | {"jobs": "6..14", "machines": 6, "operations": 6},
    "ten": RIGID | {"jobs": "8..13", "machines": 10, "operations": 10},
    "flexible": {"transport": 0, "jobs": "6..15", "machines": "4..10", "operations": "3..9", "choices": "2..5"},
    "costs": {"transport": 0, "jobs": "5..12", "setups": 0.8, "costs": 0.3, "weights": 0.25},
}
UNLIKE = {"unlike_vehicles": 0.7, "handling": 0.5, "masses": 0.6, "levels": 0.7, "energy": 0.5}
FEW_JOBS = {"jobs": "3..6", "machines": "2..5", "operations": "1..3"}
WIDE_CELLS = CELLS | {
    "tight": FEW_JOBS | {"transport": 1, "battery": 1, "longest_range": 1.25, "travel_ratio": "0.3..1.5"},
    "unlike": UNLIKE | {"transport": 1, "battery": 0.85, "jobs": "3..8", "vehicles": "1..4"},
}
FLEETS = {"usual": {"jobs": "4..9"}, "larger": {"jobs": "8..16"}}
WIDE_FLEETS = FLEETS | {
    "small": FEW_JOBS | {"vehicles": "2..5"},
    "unlike": UNLIKE | {"jobs": "3..8", "vehicles": "3..6"},
}
WIDE_QUEUES: dict[str, dict[str, Any]] = {
    "usual": {},
    "larger": {"jobs": "50..120"},
    "small": {"jobs": "5..16", "vehicles": "2..4", "energy_ratio": "0.25..0.6", "unequal_vehicles": 0.5},
}
WIDE_GRIDS: dict[str, dict[str, Any]] = {
    "usual": {},
    "small": {"width": "3..5", "height": "3..4", "parts": "2..4", "vehicles": "2..3", "obstacles": 0.25},
    "long": {"width": "4..7", "height": "4..7", "operations": "2..4", "duration": "1..8", "obstacles": 0.05},
}
QUEUES: dict[str, dict[str, Any]] = {"usual": {}, "larger": {"jobs": "50..120"}}
# These problems gain little from a teacher and much from many episodes, which a small network plays sooner.
SMALL = {"minutes": 11, "width": 32, "depth": 2, "learning_rate": 0.008, "envs": 256, "validation": 100}
SMALL |= {"method": ["set-imitation", *["polishing"] * 5]}


def mixed(families: dict[str, dict[str, Any]], *weights: float) -> dict[str, Any]:
    return {name: {"weight": weight, **settings} for (name, settings), weight in zip(families.items(), weights)}


def stage(method: str, minutes: float, generator: dict[str, Any], validation: int, **rest: Any) -> dict[str, Any]:
    return {"method": method, "minutes": minutes, "generator": generator, "validation": validation, **rest}


STAGES: dict[str, list[dict[str, Any]]] = {
    "cell": [
        stage("set-imitation", 28, mixed(CELLS, 10, 4, 3, 1), 128, width=64),
        stage("polishing", 34, mixed(CELLS, 8, 7, 4, 0.5), 64, learning_rate=0.0025, envs=256),
        stage("polishing", 45, mixed(CELLS, 9, 4, 5, 0.5), 96, learning_rate=0.0015, envs=256),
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
    ],
    "queue": [SMALL | {"generator": mixed(QUEUES, 12, 1)}],
    "grid": [SMALL],
    "tandem": [SMALL],
}

# The last stages play many more episodes, of a wider range of instances.
WIDE: dict[str, dict[str, Any]] = {
    "cell": mixed(WIDE_CELLS, 8, 4, 3, 0.5, 5, 5),
    "job-shop": mixed(JOB_SHOPS, 3, 3, 4, 3),
    "fleet": mixed(WIDE_FLEETS, 10, 0.5, 5, 4),
    "queue": mixed(WIDE_QUEUES, 12, 1, 6),
    "grid": mixed(WIDE_GRIDS, 4, 2, 1),
    "tandem": {},
}

if __name__ == "__main__":
    for name in sys.argv[1:] or STAGES:
        earlier: dict[str, Path] = {}
        for number, settings in enumerate(STAGES[name]):
            shutil.rmtree(folder := RUNS / f"{name}-attention-{number}", ignore_errors=True)
            train("cell" if name == "job-shop" else name, folder, keep="last", **earlier | settings)
            earlier = {"start": folder}
        bundle(folder, f"{name}-attention")
