"""What a run trains on, what picks its checkpoint, and what it is judged on in the end."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from agvgym import load
from agvgym.core.data.instance import Instance, Record
from agvgym.environments.batch import Batch, InstanceGenerator
from agvgym.environments.pool import Pool
from agvgym.environments.running import source_of
from agvgym.errors import InputError, refuse_unknown, refuse_unused, validated
from agvgym.problems import PROBLEMS
from agvgym_agents.bench.entries import Entry, gather
from agvgym_agents.learning.policy.verdict import Verdict
from agvgym_agents.learning.run.recipe import Recipe
from agvgym_agents.learning.specifics import specifics_of
from agvgym_agents.learning.trainers.context import Mixture
from agvgym_agents.playing.episodes import EnvConfig
from agvgym_agents.solving.options import instance_value

_VALIDATION, _TEST = 1, 2
MOST_TESTED = 100
_HELD_OUT_EVERY = 5  # of a user's instances


@dataclass
class DataSplit:
    generator: Any
    validation: list[Instance]
    description: Any  # for the card
    draw_test: Callable[[], list[Instance]] | None = None  # where there is more than the validation
    one_site: bool = False  # all are scenarios of it, so their objectives can be added up
    test_on_log: Callable[[str, str, Path], Verdict] | None = (
        None  # (baseline, policy, folder), in place of `draw_test`
    )
    digest: str | None = None  # of the user's instances


def split_for(recipe: Recipe, problem: str, config: EnvConfig, function: Any = None) -> DataSplit:
    """`function` is a user's own generator."""
    settings = _typed(recipe.instance) | ({"orders": list(recipe.orders)} if recipe.orders else {})
    if function and recipe.instances:
        raise InputError("give instances or a generator, not both")
    if recipe.instances is None:
        refuse_unused(settings, "it is for the files that --instances names")
        if function:
            rows = Batch(config.dynamics, 1, None, function, None).max_rows
            return _drawn(recipe, Pool([function], 2 * rows), recipe.user_code["generator"])
        if recipe.generator and all(
            isinstance(family, dict) and "weight" in family for family in recipe.generator.values()
        ):
            return _drawn(recipe, _mixture(problem, recipe.generator), recipe.generator)
        generator = validated(PROBLEMS[problem].generator, recipe.generator)
        return _drawn(recipe, generator, generator.model_dump(mode="json"))
    entries = gather([str(recipe.instances)], settings)
    digest = hashlib.sha256(json.dumps([entry.instance.to_dict() for entry in entries]).encode()).hexdigest()
    return replace(_of_entries(recipe, problem, entries, config), digest=digest)


def _of_entries(recipe: Recipe, problem: str, entries: list[Entry], config: EnvConfig) -> DataSplit:
    if PROBLEMS[problem].live and len(entries) == 1:
        site, kind = entries[0].instance, PROBLEMS[problem].scenarios
        is_saved_scenario = site.problem == problem and recipe.instances and recipe.instances.is_dir()
        if site.problem == kind.drawn_for and not is_saved_scenario:
            refuse_unknown("scenario setting", recipe.generator, kind.model_fields)
            return resolve_name(f"agvgym_agents.{specifics_of(problem).site_split}")(recipe, problem, site)
    return _listed(recipe, problem, entries, config)


class _Family(Record):
    weight: Annotated[float, Field(gt=0, allow_inf_nan=False)]


def _mixture(problem: str, families: dict[str, dict[str, Any]]) -> Mixture:
    weights = [validated(_Family, {"weight": family["weight"]}).weight for family in families.values()]
    settings = ({key: value for key, value in family.items() if key != "weight"} for family in families.values())
    return Mixture([validated(PROBLEMS[problem].generator, family) for family in settings], np.array(weights))


def _typed(settings: dict[str, Any], path: str = "") -> dict[str, Any]:
    """A command line gives them as text."""
    return {
        key: _typed(value, f"{path}{key}.") if isinstance(value, dict) else instance_value(path + key, value)
        for key, value in settings.items()
    }


def _draw_unseen(generator: InstanceGenerator, count: int, stream: int) -> list[Instance]:
    """From a stream that no integer seed gives, and so no training."""
    rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=[stream]))
    return [load(generator(rng)) for _ in range(count)]


def _drawn(recipe: Recipe, generator: InstanceGenerator, description: Any, one_site: bool = False) -> DataSplit:
    test = partial(
        _draw_unseen, generator, MOST_TESTED if one_site else min(max(recipe.validation, 2), MOST_TESTED), _TEST
    )
    return DataSplit(generator, _draw_unseen(generator, recipe.validation, _VALIDATION), description, test, one_site)


def of_scenarios(recipe: Recipe, problem: str, site: Instance) -> DataSplit:
    """On one site, the generator's settings are those of its scenarios."""
    generator = source_of(problem, site, recipe.generator)["generator"]
    return _drawn(recipe, generator, f"scenarios of {site.name}", one_site=True)


def _listed(recipe: Recipe, problem: str, entries: list[Entry], config: EnvConfig) -> DataSplit:
    if recipe.generator:
        raise InputError("give instances or settings for the generator, not both")
    for entry in entries:
        if entry.instance.problem != problem:
            raise InputError(f"{recipe.instances}: {entry.name} is a {entry.instance.problem} instance, not {problem}")
    instances = [entry.instance for entry in entries]
    rows = max(map(config.dynamics.max_rows, instances))
    if len(instances) < 2 * _HELD_OUT_EVERY:
        description = f"{len(instances)} instances, too few to hold any out for validation"
        return DataSplit(Pool(instances, rows), instances, description)
    test, validation = instances[::_HELD_OUT_EVERY], instances[2::_HELD_OUT_EVERY][: recipe.validation]
    held_out = set(map(id, test + validation))
    training = [instance for instance in instances if id(instance) not in held_out]
    description = f"{len(training)} instances, with {len(validation)} for validation and {len(test)} for the test"
    return DataSplit(Pool(training, rows), validation, description, lambda: test)
