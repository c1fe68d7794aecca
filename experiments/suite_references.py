"""Freeze the suite's test sets: `python experiments/suite_references.py [TASK ...]`. It takes about twenty minutes.

A test set that exists is never replaced. To change one, raise its task's version.
"""

import json
import lzma
import sys
from collections.abc import Iterator
from itertools import count, islice
from typing import Any

import numpy as np

from agvgym.core.data.instance import Instance
from agvgym.files import write_atomically
from agvgym.plant.problem.weights import Weights
from agvgym.problems import PROBLEMS
from agvgym.tasks import TASKS, Task
from agvgym_agents import Result, solve
from agvgym_agents.suite.cases import file_of

SIZES = {"cell-large": 10, "live-long": 4}  # the others have 20
STREAM = 3  # no integer seed gives it, and training validates and tests on the streams 1 and 2


def attempts(task: Task, instance: Instance) -> Iterator[Result]:
    yield solve(instance, "best-rule")
    if task.problem == "plant":
        yield solve(instance, "policy")
        # With hindsight: the best of many variations of the rule, each drawn around the best so far.
        rng, best, least = np.random.default_rng(0), np.array(Weights()), np.inf
        for _ in range(60):
            tried = best * np.exp(0.4 * rng.normal(size=len(best)) * (rng.random(len(best)) < 0.4))
            yield (result := solve(instance, "rule", **dict(zip(Weights._fields, tried.tolist()))))
            if result.objective < least:
                best, least = tried, result.objective
    elif task.problem == "live-cell":
        yield from (solve(instance, solver) for solver in ("policy", "hindsight:passes=2"))
    elif task.name == "cell-large":
        yield solve(instance, "search", time_limit=8)
    else:
        yield (proof := solve(instance, "exact", time_limit=4))
        if proof.status != "optimal":
            yield solve(instance, "search", time_limit=2)


def cases(task: Task) -> Iterator[dict[str, Any]]:
    """Those instances of its distribution that `rule` solves."""
    rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=[STREAM, *task.name.encode()]))
    generator, numbers = PROBLEMS[task.problem].generator(**task.generator), count()
    while True:
        instance = generator(rng)
        if (by_rule := solve(instance, "rule")).solution:
            found = [result for result in (by_rule, *attempts(task, instance)) if result.solution]
            best = min(found, key=lambda result: (result.status != "optimal", result.objective))
            yield {
                "instance": instance.to_dict() | {"name": f"{task.name}-{next(numbers):02}"},
                "by_rule": by_rule.objective,
                "reference": best.objective,
                "is_optimal": best.status == "optimal",
                "found_by": best.solver,
                "solution": best.solution,
            }


if __name__ == "__main__":
    for name in sys.argv[1:] or TASKS:
        if not (file := file_of(TASKS[name])).exists():
            test_set = list(islice(cases(TASKS[name]), SIZES.get(name, 20)))
            write_atomically(file, lzma.compress(json.dumps(test_set).encode(), preset=9))
            print(name, "has", sum(case["is_optimal"] for case in test_set), "proven references", flush=True)
