"""One search on several cores: each thread searches from a seed of its own, and the best result counts."""

import inspect
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import wraps
from typing import Any

import numpy as np

from agvgym.core.data.instance import Instance
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Threads
from agvgym_agents.solving.proving import cheapest
from agvgym_agents.solving.result import Finding


def threaded(search: Callable[..., Finding]) -> Callable[..., Finding]:
    """Give a search the option `threads`. The first keeps the seed, so under `iterations` more are never worse."""

    @wraps(search)
    def solve(instance: Instance, budget: Budget, *, threads: int = 1, **options: Any) -> Finding:
        if threads == 1:
            return search(instance, budget, **options)
        seeds = [budget.seed, *np.random.default_rng(budget.seed).integers(2**31, size=threads - 1).tolist()]
        parts = [budget.twin(seed) for seed in seeds]

        def run(part: Budget) -> Finding:
            try:
                return search(instance, part, **options)
            finally:
                # It has met its bound or the limit. With `iterations` each must go on, so that the run repeats.
                if not options.get("iterations"):
                    for other in parts:
                        other.is_cancelled = True

        with ThreadPoolExecutor(threads) as pool:  # kernels release the interpreter's lock
            try:
                findings = list(pool.map(run, parts))
            finally:
                for part in parts:
                    part.is_cancelled = True
        for point in sorted(point for finding in findings for point in finding.curve):
            budget.curve += [point] if not budget.curve or point[2] < budget.curve[-1][2] else []
        solution = cheapest(instance, [finding.solution for finding in findings])[1]
        return replace(findings[0], solution=solution, curve=budget.curve)

    signature = inspect.signature(search)
    option = inspect.Parameter("threads", inspect.Parameter.KEYWORD_ONLY, default=1, annotation=Threads)
    solve.__signature__ = signature.replace(parameters=[*signature.parameters.values(), option])  # type: ignore[attr-defined]
    return solve
