"""A model as an MPS or LP file with every digit. OR-Tools' own writers keep only six."""

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ortools.math_opt.python import mathopt

from agvgym.files import write_atomically

_SIGNS = {"E": "=", "L": "<=", "G": ">="}
Names = dict[mathopt.Variable, str]


def export_model(model: mathopt.Model, path: Path) -> None:
    """Our models minimise, their variables are at least 0, and no constraint is a range."""
    names = {variable: re.sub(r"\W+", "_", variable.name, flags=re.ASCII) for variable in model.variables()}
    if len(set(names.values())) < len(names):
        names = {variable: f"{name}_{variable.id}" for variable, name in names.items()}
    lines = _lp(model, names) if path.suffix.lower() == ".lp" else _mps(model, names)
    write_atomically(path, "\n".join(lines) + "\n")


def _sense(row: mathopt.LinearConstraint) -> tuple[str, float]:
    """MPS's letter for it, and the right-hand side."""
    if row.lower_bound == row.upper_bound:
        return "E", row.upper_bound
    return ("L", row.upper_bound) if row.lower_bound == -math.inf else ("G", row.lower_bound)


def _mps(model: mathopt.Model, names: Names) -> Iterator[str]:
    rows = list(model.linear_constraints())
    yield from ("NAME agvgym", "ROWS", " N cost", *(f" {_sense(row)[0]} c{row.id}" for row in rows), "COLUMNS")
    for variable, name in names.items():
        entries = [f"    {name} cost {model.objective.get_linear_coefficient(variable)!r}"]
        entries += [
            f"    {name} c{row.id} {row.get_coefficient(variable)!r}" for row in model.column_nonzeros(variable)
        ]
        if variable.integer:
            entries = ["    MARKER 'MARKER' 'INTORG'", *entries, "    MARKER 'MARKER' 'INTEND'"]
        yield from entries
    yield from ("RHS", f"    RHS cost {-model.objective.offset!r}")
    yield from (f"    RHS c{row.id} {_sense(row)[1]!r}" for row in rows)
    yield "BOUNDS"
    for variable, name in names.items():
        yield f" LO BOUND {name} {variable.lower_bound!r}"
        yield f" UP BOUND {name} {variable.upper_bound!r}" if variable.upper_bound < math.inf else f" PL BOUND {name}"
    yield "ENDATA"


def _lp(model: mathopt.Model, names: Names) -> Iterator[str]:
    def total(terms: Iterable[mathopt.LinearTerm]) -> str:
        """A term on each line, as some readers limit a line's length."""
        return "\n   ".join(f"{term.coefficient:+} {names[term.variable]}" for term in terms) or "0 constant"

    # Not every reader takes a constant in the objective, so it has a variable of its own.
    yield from ("Minimize", f" cost: {total(model.objective.linear_terms())} {model.objective.offset:+} constant")
    yield "Subject to"
    for row in model.linear_constraints():
        letter, limit = _sense(row)
        yield f" c{row.id}: {total(row.terms())} {_SIGNS[letter]} {limit!r}"
    yield from ("Bounds", " constant = 1")
    yield from (f" {variable.lower_bound!r} <= {name} <= {variable.upper_bound:+}" for variable, name in names.items())
    yield from ("Generals", *(f" {name}" for variable, name in names.items() if variable.integer), "End")
