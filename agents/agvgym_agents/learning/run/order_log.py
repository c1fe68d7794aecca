"""Training on the first days of a plant's log, and judging on the last."""

from functools import partial
from pathlib import Path

from agvgym.environments.running import source_of
from agvgym.plant.problem.instance import Plant
from agvgym_agents.learning.policy.verdict import Verdict
from agvgym_agents.learning.run.data_split import DataSplit
from agvgym_agents.learning.run.habits import habits
from agvgym_agents.learning.run.recipe import Recipe
from agvgym_agents.study.comparison import compare
from agvgym_agents.study.holdout import TRAINING_SCENARIOS, split_log
from agvgym_agents.study.lab import Lab
from agvgym_agents.study.replication import Draws
from agvgym_agents.study.summary import days_of

_PICKING = 4  # replications, so that luck does not pick the checkpoint


def split(recipe: Recipe, problem: str, site: Plant) -> DataSplit:
    training, validation, test = split_log(site)
    generator = source_of(problem, training, TRAINING_SCENARIOS | recipe.generator)["generator"]
    description = f"the first {len(training.orders)} of the {len(site.orders)} orders of {site.name}"
    picking = [Draws().replica(validation, number) for number in range(_PICKING)]
    return DataSplit(generator, [*picking], description, one_site=True, judge=partial(_judge, test))


def _judge(plant: Plant, baseline: str, folder: Path) -> Verdict:
    """On paired replications. It leaves a report of those days in the folder."""
    table = compare(Lab(plant), [baseline, f"policy:path={folder}"], folder / "held-out")
    percent = 100 / (table["objective"][0] or 1)
    gap, interval = (round(percent * table[key][1], 2) for key in ("difference", "interval"))
    tested_on = f"the last days of the log ({len(plant.orders):,} orders; see {folder / 'held-out/report.html'})"
    return Verdict(
        baseline=baseline,
        tested_on=tested_on,
        gap=gap,
        interval=interval,
        days=len(set(days_of(plant))),
        habits=habits(plant, folder),
    )
