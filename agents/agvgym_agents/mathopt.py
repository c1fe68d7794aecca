"""Mixed-integer models on MathOpt: writing them, running them on HiGHS or SCIP, and exporting them."""

import logging
import math
from collections.abc import Iterable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any, Literal, TypeVar

from ortools.math_opt.python import mathopt

from agvgym.errors import InputError
from agvgym.files import write_atomically
from agvgym_agents.budget import Budget
from agvgym_agents.interrupts import interruptibly

Backend = Literal["highs", "scip"]
Values = Mapping[mathopt.Variable, float]
Key = TypeVar("Key")

_MOST_CONSTRAINTS = 1_000_000
_SOLVERS = {"highs": mathopt.SolverType.HIGHS, "scip": mathopt.SolverType.GSCIP}
_NO_SOLUTION = mathopt.TerminationReason.INFEASIBLE, mathopt.TerminationReason.INFEASIBLE_OR_UNBOUNDED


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

    def run(self, budget: Budget, backend: Backend, export: Path | None) -> tuple[Values | None, float]:
        """The best values found, and the proven bound: infinite if there is no solution at all."""
        if export:
            self._export(export)
        parameters = mathopt.SolveParameters(
            time_limit=timedelta(seconds=max(budget.left - 0.2 * self._building.spent, 0.01)),  # less the hand-over
            random_seed=budget.seed,
            relative_gap_tolerance=0,
            absolute_gap_tolerance=1e-7,
        )
        # A binary that is off by the default 1e-6, times a big M, would loosen the bound visibly.
        parameters.highs.double_options["mip_feasibility_tolerance"] = 1e-7
        parameters.gscip.real_params["numerics/feastol"] = 1e-7
        try:
            result = interruptibly(lambda: mathopt.solve(self.model, _SOLVERS[backend], params=parameters))
        except (RuntimeError, AttributeError):  # MathOpt 9.15 raises the second while reporting the first
            if backend == "scip":
                raise
            logging.getLogger("agvgym").warning("agvgym: HiGHS failed on this model, so SCIP takes over")
            return self.run(budget, "scip", None)
        if result.termination.reason in _NO_SOLUTION:
            return None, math.inf
        values = result.variable_values() if result.has_primal_feasible_solution() else None
        return values, result.termination.objective_bounds.dual_bound

    def _export(self, path: Path) -> None:
        from ortools.linear_solver.python.model_builder import Model
        from ortools.math_opt.io.python.mps_converter import model_proto_to_mps

        if path.suffix.lower() not in (".mps", ".lp"):
            raise InputError(f"{path}: a model is exported to a file that ends in .mps or .lp")
        text = model_proto_to_mps(self.model.export_model())
        if path.suffix.lower() == ".lp":
            converter = Model()
            converter.import_from_mps_string(text)
            text = converter.export_to_lp_string()
        write_atomically(path, text)
