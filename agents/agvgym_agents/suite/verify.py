"""Scores from the solutions alone, so that anybody can check them."""

import math
from pathlib import Path
from typing import Any

import numpy as np

import agvgym
from agvgym.errors import InputError, RuleError, refuse_unknown
from agvgym.files import PathLike, read_json
from agvgym.formats.reading import naming
from agvgym.tasks import TASKS
from agvgym_agents.suite.cases import Case, cases_of
from agvgym_agents.suite.scores import summarise

SOLUTIONS, SCORES = "solutions", "scores.json"


def solution_file(folder: Path, task: str, run: int, case: str) -> Path:
    return folder / SOLUTIONS / task / f"run-{run}" / f"{case}.json"


def verify_suite(folder: PathLike) -> dict[str, Any]:
    """Check every solution in a folder that `run_suite` wrote, and return the scores that they earn.

    Raises `RuleError` if a solution breaks a rule, or if `scores.json` claims anything else.
    """
    scores, file = summarise(objectives_in(Path(folder))), Path(folder, SCORES)
    if file.exists() and (differences := _differences(read_json(file), scores, str(file))):
        raise RuleError(differences)
    return scores


def objectives_in(folder: Path) -> dict[str, np.ndarray]:
    """By task: runs × cases."""
    names = {path.name for path in (folder / SOLUTIONS).glob("*") if any(path.glob("run-*"))}
    if not names:
        raise InputError(
            f"{folder}: expected the solutions of the suite, as {solution_file(Path(), 'TASK', 0, 'NAME')}"
        )
    with naming(folder / SOLUTIONS):
        refuse_unknown("task", names, TASKS)
    objectives = {}
    for name in filter(names.__contains__, TASKS):
        runs = sorted((folder / SOLUTIONS / name).glob("run-*"))
        objectives[name] = np.array([[_objective(case, run) for case in cases_of(TASKS[name])] for run in runs])
    return objectives


def _objective(case: Case, run: Path) -> float:
    """NaN where there is no solution. Whatever else the file says is ignored."""
    file = run / f"{case.name}.json"
    result = read_json(file) if file.exists() else {}
    if not isinstance(result, dict):
        raise InputError(f"{file}: expected a result, with the key `solution`")
    try:
        with naming(file):
            return agvgym.check(case.instance, result["solution"]) if result.get("solution") else math.nan
    except RuleError as error:
        raise RuleError([f"{file}: {violation}" for violation in error.violations]) from None


def _differences(claimed: Any, earned: Any, place: str) -> list[str]:
    if isinstance(earned, dict) and isinstance(claimed, dict):
        keys = [*earned, *(key for key in claimed if key not in earned and place.endswith(": tasks"))]
        return [line for key in keys for line in _differences(claimed.get(key), earned.get(key), f"{place}: {key}")]
    if isinstance(earned, list) and isinstance(claimed, list) and len(earned) == len(claimed):
        return [line for pair in zip(claimed, earned) for line in _differences(*pair, place)]
    are_numbers = isinstance(earned, int | float) and isinstance(claimed, int | float)
    if are_numbers and math.isclose(claimed, earned, rel_tol=1e-6, abs_tol=1e-6):
        return []
    return [f"{place} is {claimed!r:.40}, and the solutions give {earned!r:.40}"]
