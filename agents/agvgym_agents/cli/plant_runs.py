"""What the commands that run a plant's log share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import agvgym
from agvgym.core.data.instance import Instance
from agvgym.errors import validated
from agvgym.formats.loading import load_one
from agvgym.formats.reading import collecting_notes
from agvgym.plant.generator.scenarios import PlantScenarios
from agvgym.plant.problem.instance import Plant
from agvgym_agents.bench.cache import RunCache
from agvgym_agents.bench.simulation import scenario_settings
from agvgym_agents.cli.output import progress_bar
from agvgym_agents.solving.options import instance_settings
from agvgym_agents.solving.run import check_limits
from agvgym_agents.solving.workers import Workers
from agvgym_agents.study.lab import Lab
from agvgym_agents.study.replication import Draws


@dataclass(frozen=True)
class Given:
    instance: Instance
    settings: dict[str, Any]  # of the instance
    shaping: dict[str, Any]  # of its scenarios
    inputs: dict[str, str]  # all of it in words, for a report
    notes: list[str]  # what reading left out or assumed


def read(source: str, pairs: list[str] | None, orders: list[Path] | None, sizing: int | None = None) -> Given:
    settings = instance_settings(pairs, orders)
    shaping = {key: settings.pop(key) for key in scenario_settings() & settings.keys()}
    inputs = {"file": Path(source).name, "order files": ", ".join(file.name for file in orders or ())}
    inputs["settings"] = "; ".join(pairs or ())
    with collecting_notes() as notes:
        instance = load_one(source, settings, sizing)
    return Given(instance, settings, shaping, {key: text for key, text in inputs.items() if text}, notes)


@contextmanager
def lab_of(given: Given, seed: int, workers: Workers, title: str, folder: Path | None = None) -> Iterator[Lab]:
    """With a progress bar. Its plant has the whole log, unless the settings ask for some hours."""
    check_limits(None, seed)
    plant, shaping = given.instance, dict(given.shaping)
    if "objective" in shaping:
        plant = agvgym.load(plant, objective=shaping.pop("objective"))
    assert isinstance(plant, Plant)
    scenarios = validated(PlantScenarios, {"hours": 10**6} | shaping)
    if shaping.keys() & {"hours", "pace"}:
        plant = scenarios.model_copy(update={"downtime": 0}).on(plant)(np.random.default_rng(seed))
    with progress_bar(title) as update:
        draws = Draws(seed, scenarios.downtime, scenarios.stop_time)
        yield Lab(
            plant,
            draws,
            workers,
            lambda done, planned: update(done / max(planned, 1), f"{done} of {planned} runs"),
            RunCache(folder and folder / "runs"),
        )
