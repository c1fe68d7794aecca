"""Running a CP-SAT model. Every one passes through here."""

import math
from collections.abc import Callable

from ortools.sat.python import cp_model

from agvgym.core.data.instance import Solution
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.interrupts import interruptibly
from agvgym_agents.solving.proving import Claim

# Two parts of CP-SAT 9.15 cut optima off once numbers pass about 2**31. Its search is right without them.
_FRAGILE_PARTS = "cp_model_presolve", "auto_detect_greater_than_at_least_one_of"
_SAFE_SIZE = 10**9


def run(
    model: cp_model.CpModel,
    read: Callable[[cp_model.CpSolver], Solution | None],
    unit: float,
    budget: Budget,
    threads: int,
    **parameters: object,
) -> Claim:
    """Minimise an objective of whole numbers, each worth `unit`. `read` makes a solution of the solver's values."""
    solver = cp_model.CpSolver()
    settings = {
        **dict.fromkeys(_FRAGILE_PARTS, _largest_term(model) <= _SAFE_SIZE),
        "max_time_in_seconds": budget.left,
        "random_seed": budget.seed,
        "num_workers": threads,
        "catch_sigint_signal": False,
    }
    for name, value in (settings | parameters).items():
        setattr(solver.parameters, name, value)
    status = interruptibly(lambda: solver.solve(model), solver.stop_search)
    if status == cp_model.MODEL_INVALID:  # the numbers overflow 64 bits
        return Claim(None, 0.0, True)
    if status == cp_model.INFEASIBLE:
        return Claim(None, math.inf, True)
    solution = None if status == cp_model.UNKNOWN else read(solver)
    return Claim(solution, max(solver.best_objective_bound, 0.0) * unit, status == cp_model.OPTIMAL)


def _largest_term(model: cp_model.CpModel) -> int:
    """The most that a variable, or one times its coefficient, can be."""
    proto = model.proto
    ends = [max(map(abs, variable.domain)) for variable in proto.variables]
    sums = [proto.objective, *(each.linear for each in proto.constraints if each.has_linear())]
    terms = (abs(weight) * ends[index] for each in sums for index, weight in zip(each.vars, each.coeffs))
    return max(max(ends, default=0), max(terms, default=0))
