"""Bringing a linear model's numbers to the size for which a solver's absolute tolerances are made."""

from typing import Any

import numpy as np
from ortools.math_opt.python import mathopt

_COMFORTABLE = 16.0, 16384.0


class Scaled:
    """A copy of a model, in which each continuous variable, each constraint and the objective has its own unit."""

    def __init__(self, original: mathopt.Model, objective_size: float) -> None:
        proto = original.export_model()
        columns, rows, matrix = proto.variables, proto.linear_constraints, proto.linear_constraint_matrix
        most = np.array(columns.upper_bounds)
        self.units = np.where(columns.integers, 1.0, _unit(most))
        self.objective_unit = float(_unit(np.array(objective_size)))

        row, column, weights = (
            np.array(matrix.row_ids, int),
            np.array(matrix.column_ids, int),
            np.array(matrix.coefficients),
        )
        largest_terms = np.zeros(len(rows.ids))
        np.maximum.at(largest_terms, row, abs(weights) * np.where(np.isfinite(most), most, 1.0)[column])
        row_units, costs = _unit(largest_terms), proto.objective.linear_coefficients

        _multiply(columns.upper_bounds, 1 / self.units)
        _multiply(matrix.coefficients, self.units[column] / row_units[row])
        _multiply(rows.lower_bounds, 1 / row_units)
        _multiply(rows.upper_bounds, 1 / row_units)
        _multiply(costs.values, self.units[np.array(costs.ids, int)] / self.objective_unit)
        proto.objective.offset /= self.objective_unit
        self._original, self.model = original, mathopt.Model.from_model_proto(proto)

    def original_values(self, values: dict[mathopt.Variable, float]) -> dict[mathopt.Variable, float]:
        return {
            self._original.get_variable(variable.id): value * float(self.units[variable.id])
            for variable, value in values.items()
        }


def _unit(sizes: np.ndarray) -> np.ndarray:
    """Powers of two, which change no digit. Ordinary sizes stay, so that solvers still see which are whole."""
    stays = ((sizes >= _COMFORTABLE[0]) & (sizes <= _COMFORTABLE[1])) | np.isin(sizes, (0, 1, np.inf))
    return np.where(stays, 1.0, np.ldexp(1.0, np.frexp(sizes)[1] - 10))


def _multiply(field: Any, factors: np.ndarray) -> None:
    field[:] = (np.array(field) * factors).tolist()
