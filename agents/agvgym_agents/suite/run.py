"""Running a solver on the suite, from where it last stopped."""

import shutil
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from agvgym.errors import InputError, refuse_unknown
from agvgym.files import PathLike, write_json
from agvgym.tasks import TASKS
from agvgym_agents.bench.entries import Entry
from agvgym_agents.bench.run import Watcher, perform
from agvgym_agents.bench.tasks import Outcome
from agvgym_agents.bench.tasks import Task as Run
from agvgym_agents.bench.trainings import each_model, each_training
from agvgym_agents.solving.options import parse_spec
from agvgym_agents.solving.outputs import output_folder
from agvgym_agents.solving.registry import SOLVERS
from agvgym_agents.solving.run import check_limits, prepare
from agvgym_agents.solving.workers import Workers
from agvgym_agents.suite.cases import cases_of
from agvgym_agents.suite.report import write_report
from agvgym_agents.suite.scores import summarise
from agvgym_agents.suite.verify import SCORES, SOLUTIONS, objectives_in, solution_file


def run_suite(
    solver: Any,
    output: PathLike,
    *,
    tasks: Sequence[str] | None = None,
    options: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    seeds: Sequence[int] = (0,),
    workers: int = 1,
    ray: str | None = None,
    watch: Watcher | None = None,
) -> dict[str, Any]:
    """Score a solver on the suite's test sets, and return what it writes to `scores.json`.

    `solver` is a solver's name, your own function or model, or a list of models with one for each training seed. It may
    also be a dict with one of those for each task. In a name, `{task}` stands for the task's, as in
    `"policy:path=runs/{task}"`. `options` are those of `solve`, such as a `view` or `wrappers`. Without `tasks` it runs
    on all for which there is such a solver. Runs that are already in `output` are not repeated.
    """
    for seed in seeds:
        check_limits(time_limit, seed)
    folder, pool = Path(output), Workers(workers, ray)
    planned = [
        (name, number, Run(Entry(case.name, name, case.instance), label, seed, time_limit, model, options or {}))
        for name, players in _players(solver, tasks).items()
        for number, (label, model, seed) in enumerate((*player, seed) for player in players for seed in seeds)
        for case in cases_of(TASKS[name])
    ]
    if not planned:
        raise InputError("name at least one task, and one seed")
    done: list[tuple[Run, Outcome]] = []
    with output_folder(folder, "suite"):
        perform([run for *_, run in planned], done, folder / ".cache", pool, watch)
        shutil.rmtree(folder / SOLUTIONS, ignore_errors=True)  # those of an earlier solver stay in the cache
        for (name, number, run), (_, outcome) in zip(planned, done):
            write_json(solution_file(folder, name, number, run.entry.name), outcome)
        errors = Counter(
            f"{run.entry.group}: {outcome['note']}" for run, outcome in done if outcome["status"] == "error"
        )
        scores = {
            "solver": solver if isinstance(solver, str) else "your own agent",
            "time_limit": time_limit,
            **summarise(objectives_in(folder)),
            "errors": dict(errors),
        }
        write_json(folder / SCORES, scores)
        write_report(folder, scores)
    return scores


def _players(solver: Any, tasks: Sequence[str] | None) -> dict[str, list[tuple[str, Any]]]:
    """By task: the name of each, with its model or with None for one of our solvers."""
    by_task = solver if isinstance(solver, Mapping) else dict.fromkeys(TASKS, solver)
    refuse_unknown("task", [*by_task, *(tasks or ())], TASKS)
    refuse_unknown("task", tasks or (), by_task)
    names = [name for name in TASKS if name in (by_task if tasks is None else tasks)]
    if tasks is None and isinstance(solver, str):
        names = [name for name in names if parse_spec(solver)[0] in SOLVERS[TASKS[name].problem]] or names
    players: dict[str, list[tuple[str, Any]]] = {}
    for name in names:
        if isinstance(given := by_task[name], str):
            players[name] = [(spec, None) for spec in each_training(given.replace("{task}", name))]
            for spec, _ in players[name]:
                prepare(TASKS[name].problem, spec, {})
                Run(Entry(name, name, cases_of(TASKS[name])[0].instance), spec, 0, None).import_user_code()
        else:
            players[name] = list(each_model("agent", given).items())
    return players
