"""Dispatchers over the same random scenarios, compared in pairs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import agvgym
from agvgym.core.data.instance import Instance
from agvgym.core.data.tolerance import improves
from agvgym.environments.running import source_of
from agvgym.errors import InputError, refuse_unknown
from agvgym.files import write_atomically
from agvgym.formats.tables.writing import write_csv
from agvgym.problems import PROBLEMS, find_problem
from agvgym_agents.bench.entries import Entry
from agvgym_agents.bench.report import render
from agvgym_agents.bench.run import Watcher, check_solvers, perform
from agvgym_agents.bench.table import half_width
from agvgym_agents.bench.tasks import Outcome, Task
from agvgym_agents.solving.run import check_limits, run_solver
from agvgym_agents.solving.workers import Workers


def scenario_settings() -> set[str]:
    return {key for problem in PROBLEMS.values() if problem.live for key in problem.scenarios.model_fields}


def draw_scenarios(instance: Instance, count: int, seed: int, settings: Mapping[str, Any]) -> list[Instance]:
    """Scenarios of a cell, or shifts on the best design of a tandem system. A saved one stands for itself."""
    check_limits(None, seed)
    running = [
        name
        for name, problem in PROBLEMS.items()
        if problem.live and instance.problem in (name, problem.scenarios.drawn_for)
    ]
    if not running:
        raise InputError(f"{instance.name}: only a cell, a tandem system or a saved scenario can be simulated")
    if instance.problem == "tandem" and "design" not in settings:
        if (design := run_solver(instance, "search", iterations=10**6).solution) is None:
            raise InputError(f"{instance.name}: no feasible design was found, so there is none to run")
        settings = {**settings, "design": design}
    refuse_unknown("key", settings, find_problem(running[0]).scenarios.model_fields)
    source = source_of(running[0], instance, dict(settings))
    if "instance" in source:
        return [source["instance"]]
    drawn = (agvgym.load(source["generator"](np.random.default_rng([seed, number]))) for number in range(count))
    return [scenario.model_copy(update={"name": f"scenario-{number}"}) for number, scenario in enumerate(drawn)]


def simulate(
    scenarios: Sequence[Instance],
    solvers: Sequence[str],
    folder: Path,
    seed: int,
    workers: Workers,
    watch: Watcher | None = None,
    demand: str = "",
) -> pd.DataFrame:
    """Write `scenarios/`, `solutions/`, `results.csv` and `report.html`. Returns the paired differences."""
    entries = [Entry(scenario.name or "scenario", scenario.problem, scenario) for scenario in scenarios]
    names = list(dict.fromkeys(solvers))
    check_solvers(names, entries)
    for number, scenario in enumerate(scenarios):
        agvgym.save(scenario, folder / "scenarios" / f"scenario-{number}.json")
    runs: list[tuple[Task, Outcome]] = []
    perform([Task(entry, solver, seed, None) for entry in entries for solver in names], runs, folder, workers, watch)
    table = pd.DataFrame([_row(task, outcome) for task, outcome in runs]).astype(
        {"objective": float, "ms_a_decision": float}
    )
    write_csv(folder / "results.csv", table)
    comparison = _compare(table, names)
    draw = find_problem(scenarios[0].problem).draw
    pictures = {
        task.solver: draw(scenarios[0], done["solution"]) for task, done in runs[: len(names)] if done.get("solution")
    }
    failures = table[table["status"] == "error"].to_dict("records")
    objective = getattr(scenarios[0], "objective", "time in the system").replace("_", " ")
    page = render(
        "simulation.html",
        rows=comparison.to_dict("records"),
        pictures=pictures,
        failures=failures,
        scenarios=len(scenarios),
        objective=objective,
        demand=demand,
    )
    write_atomically(folder / "report.html", page)
    return comparison


def _row(task: Task, outcome: Outcome) -> dict[str, Any]:
    orders = sum(map(len, (outcome.get("solution") or {}).values()))
    facts = {key: outcome.get(key) for key in ("solver", "status", "objective", "seconds")}
    pace = 1000 * outcome["seconds"] / orders if orders else None
    return {
        "scenario": task.entry.name,
        **facts,
        "ms_a_decision": pace,
        "file": f"solutions/{task.file_name()}",
        "note": outcome.get("note"),
    }


def _compare(table: pd.DataFrame, solvers: list[str]) -> pd.DataFrame:
    objectives, rows = table.pivot(index="scenario", columns="solver", values="objective"), []
    for solver in solvers:
        difference, of_solver = objectives[solver] - objectives[solvers[0]], table[table["solver"] == solver]
        rows.append(
            {
                "solver": solver,
                "mean": objectives[solver].mean(),
                "difference": difference.mean(),
                "interval": half_width(difference),
                "percent": 100 * difference.mean() / (objectives[solvers[0]].mean() or np.nan),
                "wins": int(improves(objectives[solver], objectives[solvers[0]]).sum()),
                "losses": int(improves(objectives[solvers[0]], objectives[solver]).sum()),
                "failures": int(of_solver["objective"].isna().sum()),
                "ms_a_decision": of_solver["ms_a_decision"].mean(),
            }
        )
    return pd.DataFrame(rows)
