"""The functions that serve every problem."""

from typing import Any

import numpy as np

from agvgym.core.data.instance import Instance, Metrics, Solution
from agvgym.errors import InputError, validated
from agvgym.files import PathLike, check_suffix, write_json
from agvgym.formats.loading import Source, load
from agvgym.formats.tables.writing import TABLES, write_table
from agvgym.problems import find_problem


def save(instance: Instance, path: PathLike) -> None:
    """Write an instance as JSON."""
    check_suffix(path, ".json", "")
    write_json(path, load(instance).to_dict())


def save_schedule(instance: Source, solution: Solution, path: PathLike) -> None:
    """Write a valid solution as a table: a workbook if the name ends in .xlsx, and otherwise CSV."""
    check_suffix(path, *TABLES, "")
    loaded = load(instance)
    check(loaded, solution)
    write_table(path, find_problem(loaded.problem).tabulate(loaded, solution))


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
