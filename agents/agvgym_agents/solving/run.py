"""Running a solver by name, and checking what it finds."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import agvgym
from agvgym.core.data.instance import Instance
from agvgym.core.data.tolerance import improves, same
from agvgym.errors import InputError
from agvgym.formats.loading import Source
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.interrupts import stop_requested, stopping_on_interrupt
from agvgym_agents.solving.options import checked_options, parse_spec
from agvgym_agents.solving.proving import REFUTED, refutes
from agvgym_agents.solving.registry import Solver, find_solver, rules_of, without_idle_charges
from agvgym_agents.solving.result import Finding, Result, Status


def solve(
    instance: Source, solver: Any = "rule", *, time_limit: float | None = None, seed: int = 0, **options: Any
) -> Result:
    """Solve an instance, and check the solution before returning it.

    `solver` is a name, or your own agent: a function from observation to action, or an SB3 model,
    with the option `wrappers` if it needs some. Rules, `random` and `policy` take `wrappers` too.
    Options are keyword arguments, or follow the name: `"policy:samples=128"`. The time limit, in seconds,
    covers building a model, but not loading libraries or compiling. Without one, the solver's default holds,
    unless `iterations`, `generations` or `samples` say how much to do.
    Ctrl-C ends the run early, with the best solution so far.
    """
    loaded = agvgym.load(instance)
    with stopping_on_interrupt():
        result = run_solver(loaded, solver, time_limit=time_limit, seed=seed, **options)
        return _noted(result, "stopped by Ctrl-C") if stop_requested.is_set() else result


def run_solver(
    instance: Source, solver: Any, *, time_limit: float | None = None, seed: int = 0, **options: Any
) -> Result:
    """`solve` as a part of longer work, which Ctrl-C must end as a whole."""
    if not isinstance(solver, str):
        solver, options = "agent", _joined({"agent": solver}, options)
    check_limits(time_limit, seed)
    loaded = agvgym.load(instance)
    run, default_limit = prepare(loaded.problem, solver, options)
    budget = Budget(time_limit or default_limit, seed)
    finding = run(loaded, budget)
    if finding.illegal_actions is None:  # a user's own agent or variant is measured as it was played
        finding = tidied(loaded, finding)
    result = _conclude(loaded, solver, finding, budget.spent)
    if budget.is_overrun_by(result.seconds):
        return _noted(result, f"the time limit of {budget.seconds:g} s was too short for an instance of this size")
    return result


def tidied(instance: Instance, finding: Finding) -> Finding:
    """The finding without any charge that it can do as well without."""
    if finding.solution is None or (lean := without_idle_charges(instance, finding.solution)) is finding.solution:
        return finding
    curve = finding.curve
    if curve and improves(objective := agvgym.check(instance, lean), curve[-1][2]):
        curve = [*curve, (*curve[-1][:2], objective)]
    return replace(finding, solution=lean, curve=curve)


def _noted(result: Result, note: str) -> Result:
    return replace(result, note=f"{note}; {result.note}" if result.note else note)


def _joined(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    if twice := first.keys() & second.keys():
        raise InputError(f"the option {min(twice)} is given twice")
    return first | second


def check_limits(time_limit: float | None, seed: int) -> None:
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit}")
    if not 0 <= seed < 2**31:
        raise InputError(f"the seed must be from 0 to {2**31 - 1}, not {seed}")


def prepare(problem: str, spec: str, options: dict[str, Any]) -> tuple[Callable[..., Finding], float]:
    """A solver's function with its options checked and bound, and its default time limit. A counted run has none."""
    name, inline_options = parse_spec(spec)
    solver = find_solver(problem, name)
    options = _joined(inline_options, options)
    if "wrappers" in options and name not in ("agent", "policy"):
        function, options = _through_wrappers(problem, name, options), {"wrappers": options["wrappers"]}
    else:
        function = solver.load()
    checked = checked_options(name, function, options)
    return partial(function, **checked), math.inf if _is_counted(checked) else solver.seconds


def _is_counted(options: Mapping[str, Any]) -> bool:
    return bool(options.get("iterations") or options.get("generations")) or str(options.get("samples", 1)) != "1"


def time_limit_of(spec: str, given: float | None, usual: float) -> float | None:
    """For a command that runs a solver many times, and so has a default of its own."""
    return usual if given is None and not _is_counted(parse_spec(spec)[1]) else given


def _through_wrappers(problem: str, name: str, options: dict[str, Any]) -> Callable[..., Finding]:
    """Only a solver that takes one action at a time can keep to a wrapper's mask."""
    others = ",".join(f"{key}={value}" for key, value in options.items() if key != "wrappers")
    if name == "random" and not others:
        return Solver("playing.wrapped:at_random", "").load()
    if name in ("rule", *rules_of(problem)):
        return Solver("playing.wrapped:by_rule", "", f"{name}:{others}").load()
    raise InputError(f"solver {name}: only a rule, `random`, `policy` and your own agent can play through wrappers")


def _conclude(instance: Instance, solver: str, finding: Finding, seconds: float) -> Result:
    metrics = {} if finding.solution is None else agvgym.measure(instance, finding.solution)
    objective, bound, note = metrics.pop("objective", None), finding.bound, finding.note
    status: Status
    if objective is None:
        status = "infeasible" if bound == math.inf else "unknown"
    elif bound is not None and same(bound, objective):
        status, bound = "optimal", objective
    elif bound is not None and refutes(objective, bound):
        status, bound, note = "feasible", None, REFUTED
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
        note=note,
        illegal_actions=finding.illegal_actions,
    )
