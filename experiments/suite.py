"""The baselines of the benchmark suite. `suite.py BASELINE [TASK ...]` runs one, and without arguments it writes the page.

suite_learners.py runs those that train first. Finished runs are kept in results/suite, since together they take hours.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from common import RESULTS, Page
from matplotlib.figure import Figure

from agvgym.core.pictures.drawing import line_colour
from agvgym.files import read_json, write_json
from agvgym.problems import PROBLEMS
from agvgym.tasks import TASKS
from agvgym_agents import run_suite
from agvgym_agents.suite.scores import summarise
from agvgym_agents.suite.verify import objectives_in

PLANNING = [name for name, task in TASKS.items() if not PROBLEMS[task.problem].live]
# The title, the solver, its time limit, and its tasks.
SOLVERS = {
    "random": ("`random`", "random", None, list(TASKS)),
    "best-rule": ("`best-rule`", "best-rule", None, PLANNING),
    "network": ("network alone", "policy:lookahead=false", None, list(TASKS)),
    "policy": ("`policy`", "policy", None, PLANNING),
    "search": ("`search`", "search", 1, PLANNING),
    "exact": ("`exact`", "exact", 1, PLANNING),
}
LEARNERS = {"maskable-ppo": "MaskablePPO", "dqn": "DQN", "ppo": "PPO", "train": "agvgym train"}
SEEDS, TRAINING_MINUTES = (0, 1, 2), 1
STOCK_STEPS, PLANT_STEPS = 200_000, 100_000


def stored(baseline: str) -> dict[str, Any]:
    return read_json(file) if (file := RESULTS / "suite" / f"{baseline}.json").exists() else {}


def score(baseline: str, task: str, solver: Any, seconds: float | None = None, **notes: Any) -> None:
    run_suite(solver, folder := Path("runs/suite", baseline, task), tasks=[task], time_limit=seconds)
    objectives = [[None if np.isnan(each) else round(each, 6) for each in run] for run in objectives_in(folder)[task]]
    write_json(RESULTS / "suite" / f"{baseline}.json", stored(baseline) | {task: {"objectives": objectives, **notes}})


def scores_of(baseline: str, tasks: list[str]) -> dict[str, Any] | None:
    found = stored(baseline)
    return (
        summarise({task: np.array(found[task]["objectives"], float) for task in tasks})
        if found.keys() >= {*tasks}
        else None
    )


def column(baseline: str) -> list[str | None]:
    cells: list[str | None] = []
    for task in TASKS:
        result = (scores := scores_of(baseline, [task])) and scores["tasks"][task]
        unsolved = f", {result['unsolved']} unsolved" if result and result["unsolved"] else ""
        cells.append(f"{result['score']:z.2f}{unsolved}" if result else None)
    for tasks in PLANNING, list(TASKS):
        result = scores_of(baseline, tasks)
        cells.append(result and "**{:z.2f}** ({:z.2f} to {:z.2f})".format(result["score"], *result["interval"]))
    return cells


def add_table(page: Page, titles: dict[str, str], **first: list[str | None]) -> None:
    labels = [*TASKS, "**planning tasks**", "**all tasks**"]
    page.table(["task", *first, *titles.values()], zip(labels, *first.values(), *map(column, titles)))


def curves() -> Figure:
    figure = Figure(figsize=(11, 8.5), layout="constrained")
    for axes, task in zip(figure.subplots(4, 3).flat, TASKS):
        axes.axhline(0, color="#888888", linewidth=1)
        for number, (learner, title) in enumerate(LEARNERS.items()):
            for seed, curve in enumerate(stored(learner).get(task, {}).get("curves", ())):
                seconds, _, gaps = zip(*curve)
                axes.plot(seconds, gaps, color=line_colour(number), linewidth=1.2, label=None if seed else title)
        axes.set_yscale("symlog", linthresh=10, linscale=2)
        axes.set_yticks(
            [-30, -10, -5, 0, 5, 10, 30, 100, 300], ["−30", "−10", "−5", "0", "5", "10", "30", "100", "300"]
        )
        axes.set(title=task, xlim=0, ylim=(min(axes.dataLim.ymin, -5) * 1.2, 400))
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("seconds of training")
    figure.supylabel("objective against the rule, % (logarithmic beyond ±10)")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def write_page() -> None:
    page = Page("Baselines of the benchmark suite")
    page.text(
        "A [score](../../docs/suite.md#the-score) of 0 is the dispatching rule `rule`, and 1 is the reference. "
        "The last two rows of each table are interquartile means, with their 95% intervals.",
        "## Solvers and bundled policies",
        "The *network alone* is the bundled policy in one greedy pass. `policy` adds its lookahead, which only planning "
        "tasks allow. Each of these ran with one seed. To repeat a column, give its command that column's tasks, "
        "as in `--task cell`.",
    )
    facts = (scores_of("random", list(TASKS)) or {})["tasks"].values()
    proven = [f"{each['proven_references']} of {each['instances']}" for each in facts]
    add_table(page, {name: title for name, (title, *_) in SOLVERS.items()}, proven=[*proven, None, None])
    commands = [
        [title, f"`agvgym suite --solver {solver}{f' --time-limit {seconds}' if seconds else ''} --output DIR`"]
        for title, solver, seconds, _ in SOLVERS.values()
    ]
    page.table(["baseline", "command"], commands)
    page.text(
        "## Agents that learn from scratch",
        f"Each agent was trained on each task with {len(SEEDS)} seeds, and plays one greedy pass. A figure is the mean of the seeds.",
    )
    add_table(page, LEARNERS)
    page.text(
        f"MaskablePPO, DQN and PPO are Stable-Baselines3's, with its default networks. They train for {STOCK_STEPS:,} steps, "
        f"or for {PLANT_STEPS:,} in the plant, and the last model is scored. Their settings are the defaults, except for those below. "
        "The tandem system has only one rule, so DQN has nothing to choose there.",
        f"`agvgym train` has {TRAINING_MINUTES} minute here, a fifth of its default. PPO and DQN take half as long or less on most tasks. "
        "A minute is too little for the long episodes of `cell-large` and `live-long`, where it ends behind the rule.",
    )
    on_policy = "16 environments, `n_steps=128`, `batch_size=512`"
    settings = [
        f"The default view; {on_policy}",
        '`view="rules"`; 8 environments',
        f'`view="shortlist"`; {on_policy}',
        f"`agvgym train ENVIRONMENT --minutes {TRAINING_MINUTES}`, with its default methods",
    ]
    commands = [f"`python experiments/suite_learners.py {learner}`" for learner in LEARNERS]
    page.table(["agent", "settings", "command"], list(zip(LEARNERS.values(), settings, commands)))
    page.picture(curves(), "curves", "The learning curves of each agent and seed, on each task")
    page.text(
        "The curves come from generated instances, and never from the test sets. Those of `agvgym train` are its validation "
        "curves, so they use other instances than the rest. The other agents' curves for `live-long` use runs of 250 jobs. "
        "The files in `experiments/results/suite` hold each point, with its number of steps."
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        _, solver, seconds, tasks = SOLVERS[sys.argv[1]]
        for task in sys.argv[2:] or tasks:
            score(sys.argv[1], task, solver, seconds)
    else:
        write_page()
