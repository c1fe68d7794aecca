"""Running a CP-SAT model."""

import math

from ortools.sat.python import cp_model

from agvgym_agents.budget import Budget
from agvgym_agents.interrupts import interruptibly


def run(
    model: cp_model.CpModel, budget: Budget, threads: int, **parameters: object
) -> tuple[cp_model.CpSolver | None, float]:
    """The solver, if it holds a solution, and the proven bound: infinite if there is no solution at all."""
    solver = cp_model.CpSolver()
    settings = {"max_time_in_seconds": budget.left, "random_seed": budget.seed, "num_workers": threads}
    for name, value in (settings | {"absolute_gap_limit": 1e-9, "catch_sigint_signal": False} | parameters).items():
        setattr(solver.parameters, name, value)
    status = interruptibly(lambda: solver.solve(model), solver.stop_search)
    if status == cp_model.MODEL_INVALID:  # the numbers overflow 64 bits
        return None, -math.inf
    if status == cp_model.INFEASIBLE:
        return None, math.inf
    return (None if status == cp_model.UNKNOWN else solver), solver.best_objective_bound
