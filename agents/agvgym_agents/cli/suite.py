from pathlib import Path
from typing import Annotated, Any

import typer

from agvgym_agents.cli.arguments import RayAddress, TimeLimit, WorkerCount
from agvgym_agents.cli.output import print_table, printable, progress_bar


def suite(
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="NAME or NAME:key=value,... {task} stands for a task's name.")
    ] = None,
    output: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to write to.")] = None,
    verify: Annotated[Path | None, typer.Option(metavar="DIR", help="Check a result from its solutions.")] = None,
    tasks: Annotated[
        list[str] | None, typer.Option("--task", metavar="NAME", help="Repeat it for more. Default: all.")
    ] = None,
    time_limit: TimeLimit = None,
    seeds: Annotated[list[int] | None, typer.Option("--seed", help="Repeat it for more runs. Default: 0.")] = None,
    workers: WorkerCount = 1,
    ray: RayAddress = None,
) -> None:
    """Score a solver on the benchmark suite. Run it again to resume. Without options, list the tasks."""
    from agvgym.errors import InputError, refuse_unused
    from agvgym.tasks import TASKS

    given = {"--solver": solver, "--output": output, "--task": tasks, "--time-limit": time_limit, "--seed": seeds}
    flags = [flag for flag, value in (given | {"--workers": workers > 1, "--ray": ray}).items() if value]
    if verify:
        from agvgym_agents.suite.verify import verify_suite

        refuse_unused(flags, "--verify only reads solutions")
        _print_scores(verify_suite(verify))
        print("Every solution passes the checker, and these are the scores that they earn.")
    elif solver and output:
        from agvgym_agents.suite.run import run_suite

        options: dict[str, Any] = {"time_limit": time_limit, "seeds": seeds or [0], "workers": workers, "ray": ray}
        with progress_bar("suite") as update:
            options["watch"] = lambda done, runs: update(done / runs, f"{done} of {runs} runs")
            scores = run_suite(solver, output, tasks=tasks or None, **options)
        _print_scores(scores)
        for error, count in scores["errors"].items():
            typer.echo(printable(f"{count} run(s) failed in {error}"), err=True)
        print(f"The report is {output / 'report.html'}, and scores.json is beside it")
    elif flags:
        raise InputError("give both --solver and --output")
    else:
        print_table(["task", "environment", ""], [(task.name, task.env_id, task.summary) for task in TASKS.values()])


def _print_scores(scores: dict[str, Any]) -> None:
    keys = "score", "objective", "rule", "reference"
    rows = [(name, *(round(task[key], 2) for key in keys), task["unsolved"]) for name, task in scores["tasks"].items()]
    print_table(["task", *keys, "unsolved"], rows)
    (low, high), part = scores["interval"], "" if scores["complete"] else f" on these {len(rows)} task(s)"
    print(f"The interquartile mean{part} is {scores['score']:.2f}, with a 95% interval from {low:.2f} to {high:.2f}.")
