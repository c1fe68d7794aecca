"""The functions that serve every problem."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from agvgym import formats
from agvgym.core.instance import Instance, Metrics, Solution
from agvgym.errors import InputError, validated
from agvgym.files import PathLike, read_text, write_json
from agvgym.formats.moving_ai import read_floor
from agvgym.instances import locate
from agvgym.problems import find_problem

Source = Instance | Mapping[str, Any] | PathLike


def load(source: Source) -> Instance:
    """An instance from a file, a bundled name such as "cell-10", or a dict in the JSON layout."""
    if isinstance(source, Instance):
        return source
    if isinstance(source, Mapping):
        return _build(source, Path())
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected an instance, a path, a bundled name or a dict, not {source!r:.40}")
    path = locate(source)
    text = read_text(path)
    try:
        data = formats.parse(text)
        return _build(data | {"name": data.get("name") or path.stem}, path.parent)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _build(data: Mapping[str, Any], folder: Path) -> Instance:
    if isinstance(floor := data.get("map"), str | os.PathLike):
        if clash := data.keys() & {"width", "height", "blocked"}:
            raise InputError(f"{min(clash)}: the floor comes from `map` already")
        data = {key: value for key, value in data.items() if key != "map"} | read_floor(folder / floor)
    if "problem" not in data:
        raise InputError("the key 'problem' is missing")
    return validated(find_problem(data["problem"]).instance, data)


def save(instance: Instance, path: PathLike) -> None:
    """Write an instance as JSON."""
    write_json(path, instance.to_dict())


def generate(problem: str, seed: int = 0, **settings: Any) -> Instance:
    """A random instance, the same for the same seed. `settings` are those of the problem's generator."""
    if seed < 0:
        raise InputError(f"the seed must not be negative, and is {seed}")
    generator = validated(find_problem(problem).generator, settings)
    return generator(np.random.default_rng(seed)).model_copy(update={"name": f"{problem}-seed{seed}"})


def measure(instance: Source, solution: Solution) -> Metrics:
    """The objective and other metrics of a solution. Raises `RuleError` if it breaks any rule."""
    loaded = load(instance)
    return find_problem(loaded.problem).measure(loaded, solution)


def check(instance: Source, solution: Solution) -> float:
    """The objective of a solution. Raises `RuleError`, which lists the broken rules, if it is not valid."""
    return measure(instance, solution)["objective"]
