"""Running a benchmark, from where it last stopped."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from agvgym.errors import InputError, refuse_unused
from agvgym.files import PathLike
from agvgym.formats.loading import Source
from agvgym.formats.tables.writing import write_csv
from agvgym.problems import find_problem
from agvgym_agents.bench.cache import RunCache
from agvgym_agents.bench.entries import Entry, gather
from agvgym_agents.bench.report import write_report
from agvgym_agents.bench.table import tabulate
from agvgym_agents.bench.tasks import Outcome, Task, perform_task
from agvgym_agents.bench.trainings import each_model, each_training
from agvgym_agents.solving.outputs import output_folder
from agvgym_agents.solving.run import check_limits, prepare
from agvgym_agents.solving.workers import WorkerLostError, Workers

Watcher = Callable[[int, int], None]


def benchmark(
    instances: Iterable[Source],
    solvers: Sequence[str],
    output: PathLike,
    *,
    agents: Mapping[str, Any] | None = None,
    wrappers: Mapping[str, Any] | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    time_limit: float | None = None,
    seeds: Sequence[int] = (0,),
    settings: Mapping[str, Any] | None = None,
    workers: int = 1,
    ray: str | None = None,
    watch: Watcher | None = None,
) -> pd.DataFrame:
    """Run each solver on each instance, and write `results.csv`, `solutions/`, `report.html` and the tables.

    `agents` are your own functions or models, by name; a list has one for each training seed. `wrappers` has those of
    each agent or solver that needs some, and `options` its other options, such as a `view`. `settings` override the
    instances' values. Runs already in `output` are not repeated. `watch` is told how many runs are done, of how many.
    """
    for seed in seeds:
        check_limits(time_limit, seed)
    entries, folder, pool = gather(instances, settings), Path(output), Workers(workers, ray)
    solvers = [each for solver in solvers for each in each_training(solver)]
    if twice := (agents or {}).keys() & set(solvers):
        raise InputError(f"{min(twice)!r} names both a solver and an agent")
    players = _players(dict.fromkeys(solvers) | dict(agents or {}), wrappers or {}, options or {})
    names = list(players)
    if not names or not seeds:
        raise InputError("name at least one solver, and one seed")
    check_solvers(solvers, entries)
    tasks = [
        Task(e, name, seed, time_limit, *players[name])
        for e in entries
        for name in names
        for seed in dict.fromkeys(seeds)
    ]
    if "exact" not in names:
        unknown = [entry for entry in entries if entry.upper is None and not find_problem(entry.instance.problem).live]
        tasks += [Task(entry, "exact", 0, time_limit) for entry in unknown]
    runs: list[tuple[Task, Outcome]] = []
    with output_folder(folder, "bench"):
        try:
            perform(tasks, runs, folder, pool, watch)
        finally:
            table = tabulate(runs, names)
            if runs:
                write_csv(folder / "results.csv", table)
        write_report(folder, table, runs, time_limit)
    return table


def _players(
    agents: Mapping[str, Any], wrappers: Mapping[str, Any], options: Mapping[str, Mapping[str, Any]]
) -> dict[str, tuple[Any, dict[str, Any]]]:
    """By name: the model, or None for one of our solvers, and its options."""
    refuse_unused((wrappers.keys() | options.keys()) - agents.keys(), "it is not among the solvers and agents")
    return {
        label: (model, dict(options.get(name, {})) | ({"wrappers": wrappers[name]} if name in wrappers else {}))
        for name, agent in agents.items()
        for label, model in each_model(name, agent).items()
    }


def check_solvers(solvers: Sequence[str], entries: list[Entry]) -> None:
    """Refuse at once a solver that could run on none of the instances."""
    problems = sorted({entry.instance.problem for entry in entries})
    for solver in solvers:
        Task(entries[0], solver, 0, None).import_user_code()
        errors = []
        for problem in problems:
            try:
                prepare(problem, solver, {})
            except InputError as error:
                errors.append(error)
        if len(errors) == len(problems):
            raise errors[0]


def perform(
    tasks: list[Task], runs: list[tuple[Task, Outcome]], output: Path, workers: Workers, watch: Watcher | None
) -> None:
    """Fill `runs`, in the order of the tasks, with all that is done even if this is interrupted."""
    cache, watch = RunCache(output / "solutions"), watch or (lambda *_: None)
    outcomes = {index: outcome for index, task in enumerate(tasks) if (outcome := cache.recall(task))}
    waiting = [index for index in range(len(tasks)) if index not in outcomes]
    cores, files = max(task.cores for task in tasks), {file for task in tasks for file in task.files.values()}
    try:
        watch(len(outcomes), len(tasks))
        for position, outcome in workers.run(perform_task, [tasks[index] for index in waiting], cores, files):
            index = waiting[position]
            outcomes[index] = tasks[index].failure(outcome) if isinstance(outcome, WorkerLostError) else outcome
            cache.keep(outcomes[index], tasks[index])
            watch(len(outcomes), len(tasks))
    finally:
        runs += [(tasks[index], outcomes[index]) for index in sorted(outcomes)]
