"""Training on the first days of a plant's log, and judging on the last."""

from functools import partial
from pathlib import Path

import pandas as pd

from agvgym.environments.running import source_of
from agvgym.plant.problem.instance import Plant
from agvgym_agents.bench.table import half_width
from agvgym_agents.learning.policy.verdict import Verdict
from agvgym_agents.learning.run.data_split import DataSplit
from agvgym_agents.learning.run.recipe import Recipe
from agvgym_agents.study.comparison import compare
from agvgym_agents.study.holdout import TRAINING_SCENARIOS, split_log
from agvgym_agents.study.lab import Lab
from agvgym_agents.study.replication import Draws

_PICKING = 4  # replications, so that luck does not pick the checkpoint


def split(recipe: Recipe, problem: str, site: Plant) -> DataSplit:
    training, validation, test = split_log(site)
    generator = source_of(problem, training, TRAINING_SCENARIOS | recipe.generator)["generator"]
    description = f"the first {len(training.orders)} of the {len(site.orders)} orders of {site.name}"
    picking = [Draws(warms_up=False).replica(validation, number).plant for number in range(_PICKING)]
    return DataSplit(generator, [*picking], description, one_site=True, test_on_log=partial(_test, test))


def _test(plant: Plant, baseline: str, policy: str, folder: Path) -> Verdict:
    """On paired replications, with a report of those days in the folder.

    Replications of the same days agree far better than other days would, so the interval is also taken over the days.
    """
    table = compare(Lab(plant), [baseline, policy], folder / "held-out")
    by_day = pd.read_csv(folder / "held-out/results.csv").pivot(index="day", columns="solver", values=plant.objective)
    percent = 100 / (table["objective"][0] or 1)
    over_days = 100 * half_width(by_day[policy] - by_day[baseline]) / (by_day[baseline].mean() or 1)
    return Verdict(
        baseline=baseline,
        tested_on=f"the last days of the log ({len(plant.orders):,} orders; see {folder / 'held-out/report.html'})",
        gap=round(percent * table["difference"][1], 2),
        interval=round(max(percent * table["interval"][1], over_days), 2),
        days=len(by_day),
    )
