"""Defaults that follow the size of the instances."""

from collections.abc import Sequence, Set

import numpy as np

from agvgym.core.data.instance import Instance
from agvgym.problems import PROBLEMS, find_environment
from agvgym_agents.learning.run.data_split import split_for
from agvgym_agents.learning.run.recipe import FOR_PLANNING, Recipe
from agvgym_agents.learning.run.user_code import UserCode
from agvgym_agents.playing.episodes import EnvConfig

_SAMPLED = 16
_USUAL_ROWS = 500  # in an episode. The generators' default instances have fewer
_FEWEST = 16


def scaled_to_instances(recipe: Recipe, user: UserCode, given: Set[str]) -> Recipe:
    """With fewer large instances at a time, so that neither a validation nor one round of learning eats the budget.

    A running problem has its own defaults. The settings in `given` are the user's, and stay.
    """
    problem, env_id = find_environment(recipe.problem)
    if PROBLEMS[problem].live:
        return recipe
    config = EnvConfig(env_id)
    sample = split_for(recipe.model_copy(update={"validation": _SAMPLED}), problem, config, user.generator).validation
    halvings = int(np.ceil(np.log2(max(_rows_in_an_episode(config, sample) / _USUAL_ROWS, 1))))
    counts = {"validation": recipe.validation}
    if set(recipe.method) <= set(FOR_PLANNING):
        counts["envs"] = recipe.planning_envs
    scaled = {key: max(count >> halvings, _FEWEST) for key, count in counts.items() if halvings and key not in given}
    return recipe.model_copy(update=scaled)


def _rows_in_an_episode(config: EnvConfig, instances: Sequence[Instance]) -> float:
    """The rows that a network has to score, if it plays like the rule. Unlike a time, this is the same in every run."""
    (batch, _), rule, rows = config.start(instances), config.dynamics.rules.named("rule"), 0
    while len(playing := np.flatnonzero(counts := batch.episodes["rows"])):
        rows += counts[counts > 1].sum()
        batch.step(playing, batch.ranked(playing, rule, 1)[:, 0])
    return rows / len(instances)
