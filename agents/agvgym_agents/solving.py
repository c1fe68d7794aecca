"""Running a solver by name, and checking what it finds."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import agvgym
from agvgym.api import Source
from agvgym.core.instance import Instance
from agvgym.errors import InputError
from agvgym_agents.budget import Budget
from agvgym_agents.options import checked_options, parse_spec
from agvgym_agents.registry import find_solver
from agvgym_agents.result import Finding, Result, Status


def solve(
    instance: Source, solver: Any = "rule", *, time_limit: float | None = None, seed: int = 0, **options: Any
) -> Result:
    """Solve an instance, and check the solution before returning it.

    `solver` is a name, or your own agent: a function from observation to action, or an SB3 model.
    Options are keyword arguments, or follow the name: `"policy:samples=128"`. The time limit, in seconds,
    covers building a model, but not loading libraries or compiling. Without one, the solver's default holds.
    """
    if not isinstance(solver, str):
        solver, options = "agent", options | {"agent": solver}
    check_limits(time_limit, seed)
    loaded = agvgym.load(instance)
    run, default_limit = prepare(loaded.problem, solver, options)
    budget = Budget(time_limit or default_limit, seed)
    finding = run(loaded, budget)
    return _conclude(loaded, solver, finding, budget.spent)


def check_limits(time_limit: float | None, seed: int) -> None:
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit}")
    if not 0 <= seed < 2**31:
        raise InputError(f"the seed must be from 0 to {2**31 - 1}, not {seed}")


def prepare(problem: str, spec: str, options: dict[str, Any]) -> tuple[Callable[..., Finding], float]:
    """A solver's function with its options checked and bound, and its default time limit."""
    name, inline_options = parse_spec(spec)
    solver = find_solver(problem, name)
    function = solver.load()
    return partial(function, **checked_options(name, function, inline_options | options)), solver.seconds


def same(first: float, second: float) -> bool:
    """Whether two objectives are equal, as far as solvers' tolerances can tell."""
    return math.isclose(first, second, rel_tol=1e-7, abs_tol=1e-5)


def _conclude(instance: Instance, solver: str, finding: Finding, seconds: float) -> Result:
    metrics = {} if finding.solution is None else agvgym.measure(instance, finding.solution)
    objective, bound = metrics.pop("objective", None), finding.bound
    status: Status
    if objective is None:
        status = "infeasible" if bound == math.inf else "unknown"
    elif bound is not None and same(bound, objective):
        status, bound = "optimal", objective
    elif bound is not None and bound > objective:
        raise RuntimeError(f"{solver} claims the bound {bound}, above its own solution of {objective}")
    else:
        status = "feasible"
    return Result(
        instance=instance.name,
        problem=instance.problem,
        solver=solver,
        status=status,
        objective=objective,
        bound=float(bound) if bound is not None and math.isfinite(bound) else None,
        seconds=seconds,
        metrics=metrics,
        solution=finding.solution,
        curve=finding.curve,
        note=finding.note,
    )
