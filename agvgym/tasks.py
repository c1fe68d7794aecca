"""The tasks of the benchmark suite. Each is an environment whose generator is its training distribution."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym

from agvgym.problems import PROBLEMS


@dataclass(frozen=True)
class Task:
    name: str
    problem: str
    summary: str
    generator: Mapping[str, Any] = field(default_factory=dict)
    version: int = 0  # it rises with any change to the distribution, the test set or the references

    @property
    def env_id(self) -> str:
        return f"agvgym/Suite{self.name.title().replace('-', '')}-v{self.version}"


_BATTERIES = {"transport": 1, "battery": 1}
_UNLIKE = {"unlike_vehicles": 1, "handling": 1, "masses": 1, "levels": 1, "energy": 1}
_TASKS = (
    Task("cell", "cell", "a small flexible job shop with vehicles"),
    Task(
        "cell-tight",
        "cell",
        "tight batteries, and one charging point for two to four vehicles",
        _BATTERIES | {"jobs": (4, 6), "operations": (2, 3), "vehicles": (2, 4), "longest_range": 1.25, "piles": 1},
    ),
    Task(
        "cell-large",
        "cell",
        "about a hundred operations, with four to six vehicles",
        {"jobs": (20, 25), "machines": (8, 10), "operations": (3, 6), "vehicles": (4, 6), "transport": 1},
    ),
    Task(
        "cell-energy",
        "cell",
        "unlike vehicles, masses, partial charging and a price of energy",
        _BATTERIES | _UNLIKE | {"jobs": (4, 6), "operations": (2, 3), "vehicles": (2, 3)},
    ),
    Task("fleet", "fleet", "a shop whose number of vehicles is a decision too"),
    Task("queue", "queue", "transfer jobs on vehicles that recharge"),
    Task("grid", "grid", "conflict-free routes, and the site of a battery station"),
    Task("tandem", "tandem", "stations grouped into loops"),
    Task("live-flow-time", "live-cell", "a running cell, for the mean flow time"),
    Task("live-tardiness", "live-cell", "a running cell, for the total tardiness", {"objective": "tardiness"}),
    Task(
        "live-long",
        "live-cell",
        "the mean flow time of 2,000 jobs, after a warm-up of 500",
        {"jobs": 2500, "warm_up": 500, "utilisation": (0.75, 0.85)},
    ),
    Task("plant", "plant", "a fleet with traffic and batteries, for the mean service time"),
)
TASKS = {task.name: task for task in _TASKS}


def register_tasks() -> None:
    for task in _TASKS:
        base = gym.spec(PROBLEMS[task.problem].env_id)
        arguments = {"generator": dict(task.generator)}
        gym.register(task.env_id, base.entry_point, vector_entry_point=base.vector_entry_point, kwargs=arguments)
