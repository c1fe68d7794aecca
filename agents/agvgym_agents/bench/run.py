"""Running a benchmark, from where it last stopped."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import pandas as pd

from agvgym.api import Source
from agvgym.errors import InputError
from agvgym.files import PathLike, write_atomically, write_json
from agvgym_agents.bench.entries import Entry, gather
from agvgym_agents.bench.report import write_report
from agvgym_agents.bench.table import tabulate
from agvgym_agents.bench.tasks import Outcome, Task
from agvgym_agents.solving import check_limits, prepare

Watcher = Callable[[int, int], None]


def benchmark(
    instances: Iterable[Source],
    solvers: Sequence[str],
    output: PathLike,
    *,
    time_limit: float | None = None,
    seeds: Sequence[int] = (0,),
    watch: Watcher | None = None,
) -> pd.DataFrame:
    """Run each solver on each instance, and write `results.csv`, `solutions/` and `report.html`.

    Runs already in `output` are not repeated. `watch` is told how many runs are done, and of how many.
    """
    for seed in seeds:
        check_limits(time_limit, seed)
    entries, names, folder = gather(instances), list(dict.fromkeys(solvers)), Path(output)
    _check_solvers(names, entries)
    tasks = [
        Task(e, solver, seed, time_limit)
        for e in entries
        for solver in names
        for seed in dict.fromkeys(seeds)
    ]
    if "exact" not in names:
        tasks += [Task(entry, "exact", 0, time_limit) for entry in entries if entry.upper is None]
    outcomes = [task.recall(folder / "solutions") for task in tasks]
    (folder / "solutions").mkdir(parents=True, exist_ok=True)
    try:
        _perform(tasks, outcomes, folder / "solutions", watch or (lambda *_: None))
    finally:
        runs = [(task, outcome) for task, outcome in zip(tasks, outcomes) if outcome]
        table = tabulate(runs, names)
        write_atomically(folder / "results.csv", table.to_csv(index=False, float_format="%.10g"))
    write_report(folder / "report.html", table, runs, time_limit)
    return table


def _check_solvers(solvers: list[str], entries: list[Entry]) -> None:
    """Refuse at once a solver that could run on none of the instances."""
    if not solvers:
        raise InputError("name at least one solver")
    problems = sorted({entry.instance.problem for entry in entries})
    for solver in solvers:
        errors = []
        for problem in problems:
            try:
                prepare(problem, solver, {})
            except InputError as error:
                errors.append(error)
        if len(errors) == len(problems):
            raise errors[0]


def _perform(tasks: list[Task], outcomes: list[Outcome | None], folder: Path, watch: Watcher) -> None:
    waiting = [index for index, outcome in enumerate(outcomes) if outcome is None]
    done = len(tasks) - len(waiting)
    watch(done, len(tasks))
    for index in waiting:
        outcome = tasks[index].perform()
        write_json(folder / tasks[index].file_name, outcome)
        outcomes[index], done = outcome, done + 1
        watch(done, len(tasks))
