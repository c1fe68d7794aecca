"""Defaults that follow the size of the instances."""

import math
from collections.abc import Sequence, Set

import numpy as np

from agvgym.core.data.instance import Instance
from agvgym.problems import PROBLEMS, find_environment
from agvgym_agents.learning.run.data_split import split_for
from agvgym_agents.learning.run.recipe import FOR_PLANNING, Recipe
from agvgym_agents.learning.run.user_code import UserCode
from agvgym_agents.learning.specifics import specifics_of
from agvgym_agents.playing.episodes import EnvConfig

_SAMPLED = 16
# The rows in a usual episode, and the least of each setting.
_PLANNING = 500, {"validation": 16, "envs": 16, "scenarios": 1}
_RUNNING = 20_000, {"validation": 4, "scenarios": 1}


def scaled_to_instances(recipe: Recipe, user: UserCode, given: Set[str]) -> Recipe:
    """With fewer large instances at a time, so that neither a validation nor one round of learning eats the budget.

    The settings in `given` are the user's, and stay.
    """
    problem, env_id = find_environment(recipe.problem)
    if recipe.instances and specifics_of(problem).site_defaults:
        return recipe
    config, (usual, least) = EnvConfig(env_id), _RUNNING if PROBLEMS[problem].live else _PLANNING
    sample = split_for(recipe.model_copy(update={"validation": _SAMPLED}), problem, config, user.generator).validation
    halvings = math.ceil(math.log2(max(_rows_in_an_episode(config, sample[:_SAMPLED]) / usual, 1)))
    counts = {"validation": recipe.validation, "scenarios": recipe.scenarios}
    if set(recipe.method) <= set(FOR_PLANNING):  # PPO's rounds have a fixed number of steps
        counts["envs"] = recipe.planning_envs
    scaled = {key: max(counts[key] >> halvings, least[key]) for key in (counts.keys() & least.keys()) - given}
    return recipe.model_copy(update=scaled) if halvings else recipe


def _rows_in_an_episode(config: EnvConfig, instances: Sequence[Instance]) -> float:
    """The rows that a network has to score, if it plays like the rule. Unlike a time, this is the same in every run."""
    (batch, _), rule, rows = config.start(instances), config.dynamics.rules.named("rule"), 0
    while len(playing := np.flatnonzero(counts := batch.episodes["rows"])):
        rows += counts[counts > 1].sum()
        batch.step(playing, batch.ranked(playing, rule, 1)[:, 0])
    return rows / len(instances)
