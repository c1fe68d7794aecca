"""Results as a table, and its summaries."""

import math

import numpy as np
import pandas as pd
from scipy import stats

from agvgym.core.data.tolerance import same
from agvgym_agents.bench.entries import Entry
from agvgym_agents.bench.tasks import Outcome, Task

OPTIMUM, BEST_KNOWN = "optimum", "best known"
_COLUMNS = [
    "instance", "solver", "seed", "status", "objective", "bound", "reference", "gap", "seconds",
    "gap_to", "set", "file", "note", "open_gap",
]  # fmt: skip


def tabulate(runs: list[tuple[Task, Outcome]], solvers: list[str]) -> pd.DataFrame:
    """A row for each run of `solvers`. Other runs only inform the references. Gaps are in percent."""
    by_entry: dict[str, list[tuple[Task, Outcome]]] = {}
    for task, outcome in runs:
        by_entry.setdefault(task.entry.name, []).append((task, outcome))
    rows = []
    for name, of_entry in by_entry.items():
        reference, kind = _reference(of_entry[0][0].entry, [outcome for _, outcome in of_entry])
        for task, outcome in of_entry:
            if task.solver in solvers:
                place = {"instance": name, "set": task.entry.group, "file": f"solutions/{task.file_name()}"}
                gap = _gap(outcome.get("objective"), reference)
                rows.append(
                    outcome
                    | place
                    | {"reference": reference, "gap": gap, "gap_to": kind, "open_gap": _open_gap(outcome)}
                )
    numbers = dict.fromkeys(["objective", "bound", "reference", "gap", "seconds", "open_gap"], float)
    of_agents = ["illegal_actions"] if any("illegal_actions" in row for row in rows) else []
    return pd.DataFrame(rows, columns=_COLUMNS + of_agents).astype(numbers)


def _reference(entry: Entry, outcomes: list[Outcome]) -> tuple[float | None, str | None]:
    found = [outcome["objective"] for outcome in outcomes if outcome.get("objective") is not None]
    value = min(found, default=None) if entry.upper is None else entry.upper
    if value is None:
        return None, None
    bounds = [entry.lower, *(outcome.get("bound") for outcome in outcomes)]
    proven = any(bound is not None and same(bound, value) for bound in bounds)
    refuted = any(objective < value and not same(objective, value) for objective in found)
    return value, OPTIMUM if proven and not refuted else BEST_KNOWN


def _gap(objective: float | None, reference: float | None) -> float | None:
    if objective is None or reference is None:
        return None
    if same(objective, reference):
        return 0.0
    return 100 * (objective / reference - 1) if reference else None


def _open_gap(outcome: Outcome) -> float | None:
    """What a solver with a bound has left unproven, in percent of its objective."""
    objective, bound = outcome.get("objective"), outcome.get("bound")
    return None if objective is None or bound is None else 100 * (objective - bound) / (objective or 1)


def half_width(values: pd.Series | np.ndarray) -> float:
    """Half the width of the 95% confidence interval of a mean, by Student's t."""
    sample = pd.Series(values).dropna()
    return float(stats.t.interval(0.95, len(sample) - 1)[1] * sample.sem()) if len(sample) > 1 else math.nan


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each set and solver. Seeds are averaged first, since instances are what was sampled."""
    rows = []
    for (group, solver), runs in table.groupby(["set", "solver"], sort=False):
        gaps = runs.groupby("instance")["gap"].mean()
        trainings = runs.groupby("training" if "training" in runs else "solver")["gap"].mean()
        rows.append(
            {
                "set": group,
                "solver": solver,
                "gap": gaps.mean(),
                "interval": half_width(gaps),
                "trainings": len(trainings),
                "spread": trainings.std(),
                "illegal_actions": int(runs["illegal_actions"].sum()) if "illegal_actions" in runs else 0,
                "runs": len(runs),
                "solved": runs["objective"].notna().sum(),
                "at_reference": (runs["gap"] <= 0).sum(),
                "proven": (runs["status"] == "optimal").sum(),
                "bound": runs["bound"].mean(),
                "open_gap": runs["open_gap"].mean(),
                "seconds": runs["seconds"].mean(),
                "instances": len(gaps),
                "optima": runs.loc[runs["gap_to"] == OPTIMUM, "instance"].nunique(),
            }
        )
    return pd.DataFrame(rows)


def duels(table: pd.DataFrame) -> dict[str, dict[str, tuple[int, int, int]]]:
    """Each solver's wins, ties and losses against each other, by instance. No solution loses to any."""
    costs = table.fillna({"objective": math.inf}).groupby(["instance", "solver"], sort=False)["objective"].mean()
    wide, solvers = costs.unstack(), table["solver"].unique()

    def duel(one: pd.Series, other: pd.Series) -> tuple[int, int, int]:
        ties = np.array([same(a, b) for a, b in zip(one, other)])
        return int(((one < other) & ~ties).sum()), int(ties.sum()), int(((one > other) & ~ties).sum())

    return {one: {other: duel(wide[one], wide[other]) for other in solvers} for one in solvers}
