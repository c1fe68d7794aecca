"""Mixed-integer models on MathOpt: writing them, running them on HiGHS or SCIP, and exporting them."""

import logging
import math
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

from ortools.math_opt.python import mathopt

from agvgym.core.data.instance import Instance, Solution
from agvgym.core.data.tolerance import same
from agvgym.errors import InputError
from agvgym.files import check_suffix
from agvgym_agents.solving.budget import Budget, OutOfTimeError
from agvgym_agents.solving.interrupts import interruptibly, stop_requested
from agvgym_agents.solving.options import Probability, Threads
from agvgym_agents.solving.proving import UNBUILT, Claim, best_of, cheapest, refutes
from agvgym_agents.solving.result import Finding
from agvgym_agents.toolbox.model_files import export_model
from agvgym_agents.toolbox.scaling import Scaled

Backend = Literal["highs", "scip", "gurobi"]
Values = Mapping[mathopt.Variable, float]
Key = TypeVar("Key")

# A binary that is off by the solvers' default of 1e-6, times a big M, would loosen the bound visibly.
_FEASIBILITY = 1e-8
_MOST_CONSTRAINTS = 1_000_000
_SOLVERS = {"highs": mathopt.SolverType.HIGHS, "scip": mathopt.SolverType.GSCIP, "gurobi": mathopt.SolverType.GUROBI}
_NO_SOLUTION = mathopt.TerminationReason.INFEASIBLE, mathopt.TerminationReason.INFEASIBLE_OR_UNBOUNDED
_SOUND = (
    mathopt.TerminationReason.OPTIMAL,
    mathopt.TerminationReason.FEASIBLE,
    mathopt.TerminationReason.NO_SOLUTION_FOUND,
)
_ONLY_THE_RULE = "this is the rule's solution, as the solver found no better one"
_FAILED = Claim(None, 0.0, True)


class MilpOptions(NamedTuple):
    backend: Backend = "highs"
    threads: Threads | None = None  # by default as the backend sees fit
    mip_gap: Probability = 0.0  # stop once the bound is within this share of the objective
    export: Path | None = None  # a .mps or .lp file
    solve: bool = True  # with False, the model is only exported


class Formulation:
    """The base of a model. Building raises `OutOfTimeError` once its budget is spent."""

    def __init__(self, budget: Budget) -> None:
        self.model, self._building = mathopt.Model(name="agvgym"), budget

    def number(self, name: str, most: float = math.inf) -> mathopt.Variable:
        return self.model.add_variable(lb=0, ub=most, name=name)

    def binary(self, name: str) -> mathopt.Variable:
        self._building.enforce()
        return self.model.add_binary_variable(name=name)

    def one_of(self, name: str, keys: Iterable[Key]) -> dict[Key, Any]:
        """A binary for each key, of which exactly one holds."""
        choice = {key: self.binary(f"{name}_{index}") for index, key in enumerate(keys)}
        self.require(mathopt.fast_sum(choice.values()) == 1)
        return choice

    def require(self, constraint: Any) -> None:
        self._building.enforce()
        if (number := self.model.get_next_linear_constraint_id()) > _MOST_CONSTRAINTS:
            raise InputError(f"milp would not fit in memory, with over {_MOST_CONSTRAINTS:,} constraints; use search")
        self.model.add_linear_constraint(constraint, name=f"c{number}")

    def order(self, smaller: Any, larger: Any, big_m: float, *conditions: Any) -> None:
        """`smaller <= larger` where all the conditions are 1. Otherwise it may exceed it by `big_m`."""
        self.require(smaller <= larger + big_m * (len(conditions) - mathopt.fast_sum(conditions)))

    @staticmethod
    def chosen(choice: Mapping[Key, Any], values: Values) -> Key:
        return max(choice, key=lambda key: values[choice[key]])

    def solution(self, values: Values) -> Solution | None:
        """What the values stand for. A model that serves only for its bound has none."""
        return None

    def run(self, budget: Budget, options: MilpOptions, objective_size: float) -> Claim:
        """Solve a scaled copy. A solver that fails, or that is abandoned, claims nothing."""
        scaled = Scaled(self.model, objective_size)
        parameters = mathopt.SolveParameters(
            time_limit=timedelta(seconds=max(budget.left - 0.2 * self._building.spent, 0.01)),  # less the hand-over
            random_seed=budget.seed,
            relative_gap_tolerance=max(options.mip_gap, _FEASIBILITY),
            absolute_gap_tolerance=0,
        )
        parameters.highs.double_options["mip_feasibility_tolerance"] = _FEASIBILITY
        parameters.gscip.real_params["numerics/feastol"] = _FEASIBILITY
        parameters.gurobi.param_values |= {"IntFeasTol": str(_FEASIBILITY), "FeasibilityTol": str(_FEASIBILITY)}
        if options.threads and options.backend == "highs":  # MathOpt does not pass its own parameter on to HiGHS
            parameters.highs.int_options["threads"] = options.threads
        else:
            parameters.threads = options.threads
        try:
            result = interruptibly(lambda: mathopt.solve(scaled.model, _SOLVERS[options.backend], params=parameters))
        except (RuntimeError, ValueError, AttributeError):  # MathOpt 9.15 raises the last while reporting the others
            return _FAILED
        if result is None:
            return Claim(None, 0.0, False)
        reason = result.termination.reason
        if reason in _NO_SOLUTION:
            return Claim(None, math.inf, True)
        if reason not in _SOUND:
            return _FAILED
        found = result.has_primal_feasible_solution()
        return Claim(
            self.solution(scaled.original_values(result.variable_values())) if found else None,
            max(result.termination.objective_bounds.dual_bound * scaled.objective_unit, 0.0),
            reason == mathopt.TerminationReason.OPTIMAL and not options.mip_gap,
        )


def prove(
    instance: Instance,
    build: Callable[[Budget], Formulation],
    search: Callable[[Budget], Finding],
    start: Finding,
    budget: Budget,
    options: MilpOptions,
) -> Finding:
    """Build and solve a model that began from `start`, and trust its bound only if a short `search` cannot beat it.

    Where the solver is shown wrong, fails, or ends without a proof, the other one gets the time that is left.
    """
    backend, export = options.backend, options.export
    _check(options)
    try:
        model = build(Budget() if export else budget.part(0.4))
    except OutOfTimeError:
        return Finding(start.solution, start.bound, note=f"{UNBUILT}; {_ONLY_THE_RULE}" if start.solution else UNBUILT)
    if export:
        export_model(model.model, export)
    if not options.solve:
        return Finding(note=f"the model is in {export}, and was not solved")
    size, witness = cheapest(instance, [start.solution, search(budget.part(0.1, 2)).solution])
    best, bounds = start.solution, list[float]()
    for solver in (backend, "scip" if backend == "highs" else "highs"):
        claim = model.run(budget, options._replace(backend=solver), size if size < math.inf else start.bound or 1.0)
        objective, best = cheapest(instance, [best, claim.solution])
        # The search's solution stays out of a fair fight that the solver merely had no time to finish.
        if claim.finished or refutes(size, claim.bound) or stop_requested.is_set():
            objective, best = cheapest(instance, [best, witness])
        bounds = [bound for bound in [*bounds, claim.bound] if not refutes(objective, bound)]
        proven = best is not None and bool(bounds) and same(max(bounds), objective)
        if proven or not budget.left or (bounds and not claim.finished):
            break
        if solver == backend and best is not None:
            logging.getLogger("agvgym").warning(f"agvgym: {backend} gave no sound proof, so the other solver tries")
    found = best_of(instance, best, Claim(None, max(bounds, default=claim.bound), claim.finished), start.bound or 0.0)
    if best is not None and best is start.solution and not same(found.bound or 0.0, objective):
        found.note = "; ".join(filter(None, [found.note, _ONLY_THE_RULE]))
    return found


def _check(options: MilpOptions) -> None:
    if options.export:
        check_suffix(options.export, ".mps", ".lp")
    elif not options.solve:
        raise InputError("solver milp: solve=false needs export=FILE")
    if options.backend == "gurobi" and options.solve:
        try:
            mathopt.solve(mathopt.Model(), mathopt.SolverType.GUROBI)
        except (RuntimeError, ValueError, AttributeError):
            raise InputError("solver milp: Gurobi is not installed, or has no licence; see GUROBI_HOME") from None
