"""The baselines of the benchmark suite. `suite.py BASELINE [TASK ...]` runs one, and without arguments it writes the page.

The objectives of finished runs are kept in results/suite.json, since all of them together take many hours.
"""

import sys
from pathlib import Path

import numpy as np
from common import RESULTS, Page

from agvgym.files import read_json, write_json
from agvgym.problems import PROBLEMS
from agvgym.tasks import TASKS
from agvgym_agents import run_suite
from agvgym_agents.suite.scores import summarise
from agvgym_agents.suite.verify import objectives_in

KEPT = RESULTS / "suite.json"
PLANNING = [name for name, task in TASKS.items() if not PROBLEMS[task.problem].live]
# The solver, its time limit, and its tasks.
BASELINES = {
    "random": ("random", None, list(TASKS)),
    "best-rule": ("best-rule", None, PLANNING),
    "network alone": ("policy:lookahead=false", None, PLANNING),
    "policy": ("policy", None, list(TASKS)),
    "search": ("search", 1, PLANNING),
    "exact": ("exact", 1, PLANNING),
}


def run(baseline: str, task: str) -> None:
    (solver, seconds, _), folder = BASELINES[baseline], Path("runs/suite", baseline, task)
    run_suite(solver, folder, tasks=[task], time_limit=seconds)
    [objectives] = objectives_in(folder).values()
    kept = read_json(KEPT) if KEPT.exists() else {}
    kept.setdefault(baseline, {})[task] = [
        [None if np.isnan(each) else each for each in row] for row in objectives.tolist()
    ]
    write_json(KEPT, kept)


def write_page() -> None:
    found = {
        name: {task: np.array(runs, float) for task, runs in tasks.items()} for name, tasks in read_json(KEPT).items()
    }
    found = {name: found[name] for name in BASELINES if name in found}
    scores = {name: summarise(objectives) for name, objectives in found.items()}

    def shown(result: dict | None) -> str | None:
        unsolved = f", {result['unsolved']} unsolved" if result and result.get("unsolved") else ""
        return result and f"{result['score']:.2f}{unsolved}"

    def overall(objectives: dict[str, np.ndarray], tasks: list[str]) -> str | None:
        if not objectives.keys() >= set(tasks):
            return None
        result = summarise({task: objectives[task] for task in tasks})
        return "**{:.2f}** ({:.2f} to {:.2f})".format(result["score"], *result["interval"])

    page = Page("Baselines of the benchmark suite")
    page.text(
        "A [score](../../docs/suite.md#the-score) of 0 is the dispatching rule `rule`, and 1 is the reference. "
        "The last two rows are interquartile means, with their 95% intervals. Each baseline ran with one seed."
    )
    facts = scores["random"]["tasks"]
    rows = [
        [
            task,
            f"{facts[task]['proven_references']} of {facts[task]['instances']}",
            *(shown(each["tasks"].get(task)) for each in scores.values()),
        ]
        for task in TASKS
    ]
    groups = {"planning tasks": PLANNING, "all tasks": list(TASKS)}
    rows += [
        [f"**{label}**", None, *(overall(each, tasks) for each in found.values())] for label, tasks in groups.items()
    ]
    page.table(["task", "proven references", *found], rows)
    page.text(
        "`policy` is the bundled network with its lookahead. To repeat a column, give its command the tasks of that column, as in `--task cell`:"
    )
    commands = [
        [name, f"`agvgym suite --solver {solver}{f' --time-limit {seconds}' if seconds else ''} --output DIR`"]
        for name, (solver, seconds, _) in BASELINES.items()
    ]
    page.table(["baseline", "command"], commands)


if __name__ == "__main__":
    if sys.argv[1:]:
        baseline = sys.argv[1].replace("_", " ")
        for task in sys.argv[2:] or BASELINES[baseline][2]:
            run(baseline, task)
    else:
        write_page()
