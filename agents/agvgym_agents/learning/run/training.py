"""Starting or resuming a training run."""

from pathlib import Path
from typing import Any

import torch

from agvgym.errors import InputError, refuse_unused, validated
from agvgym.files import PathLike, check_writable
from agvgym.problems import PROBLEMS, find_environment
from agvgym_agents.learning.policy.card import ATTENTION, CARD, ROWS, locate_policy, read_card, read_network_card
from agvgym_agents.learning.policy.scoring_policy import ScoringPolicy
from agvgym_agents.learning.policy.storage import load_policy
from agvgym_agents.learning.policy.torch_player import network_class, threads
from agvgym_agents.learning.run.checkpoint import CHECKPOINT, Progress, read_notes
from agvgym_agents.learning.run.loop import Run, Watcher
from agvgym_agents.learning.run.recipe import BY_EPISODES, Recipe, defaults_for, sorted_out
from agvgym_agents.learning.specifics import AUTOMATIC, specifics_of
from agvgym_agents.playing.episodes import EnvConfig
from agvgym_agents.solving.registry import tunable_rules_of
from agvgym_agents.solving.run import prepare

_DEFAULT_MINUTES = 5.0
_SHAPE = "lookahead", "architecture", "width", "depth"


def train(
    problem: str, output: PathLike, *, resume: bool = False, watch: Watcher | None = None, **settings: Any
) -> ScoringPolicy | str:
    """Train a policy, keep the best one in `output`, and return it. The method `rule` returns a solver's name.

    `settings` are `minutes` or `steps`, `seed`, `method` and the others in docs/training.md. With `resume`
    the run in `output` goes on, and its budget counts from its first start. `watch` is told the share that
    is done and the progress. On a `KeyboardInterrupt`, all is saved before it passes on.
    """
    folder = Path(output)
    recipe, progress = plan_run(problem, folder, resume, settings)
    if has_ended(folder, recipe, progress):
        raise InputError(
            f"{folder}: the run has had {progress.seconds / 60:.2f} minutes and {progress.steps} steps already; "
            "give a larger total to go on"
        )
    with threads(1):
        Run(recipe, folder, progress, resume).finish(watch or (lambda *_: None))
    return read_card(folder).rule or load_policy(folder, recipe.architecture)


def has_ended(folder: Path, recipe: Recipe, progress: Progress) -> bool:
    """A run that was stopped still lacks its verdict, even if it has had its budget."""
    return recipe.share_done(progress.seconds, progress.steps) >= 1 and read_card(folder).verdict is not None


def plan_run(problem: str, folder: Path, resume: bool, settings: dict[str, Any]) -> tuple[Recipe, Progress]:
    """The checked recipe, and how far the run has come."""
    given = {key: value for key, value in settings.items() if value is not None}
    if "minutes" in given and "steps" in given:
        raise InputError("give minutes or steps, not both")
    name, env_id = find_environment(problem)
    given = sorted_out(given, PROBLEMS[name].scenarios.model_fields.keys() if PROBLEMS[name].live else set())
    check_writable(folder, folder=True)
    if resume:
        notes = read_notes(folder)
        earlier = Recipe.model_validate_json(notes["recipe"]).seen_from(Path(notes.get("home", ""))).model_dump()
        progress = Progress.model_validate_json(notes["progress"])
        if earlier["problem"] != problem:
            raise InputError(f"{folder}: the run is for {earlier['problem']}, not {problem}")
    elif (folder / CHECKPOINT).exists() or (folder / CARD).exists():
        raise InputError(f"{folder}: a policy is there already; resume it (--resume) or choose another folder")
    else:
        earlier, progress = {"problem": problem, "minutes": _DEFAULT_MINUTES}, Progress()
    source = folder if resume else given.get("start")
    shape = _shape_of(source, env_id) if source and (not progress.rule or progress.base_rule) else {}
    if not resume:
        inherited = {"architecture": shape["architecture"]} if shape and not PROBLEMS[name].live else {}
        earlier |= defaults_for(name, env_id, inherited | given)
    elif "set-imitation" in str(given.get("method")) and earlier["teacher"] == Recipe.model_fields["teacher"].default:
        earlier["teacher"] = AUTOMATIC
    budget = {"minutes": None, "steps": None} if given.keys() & {"minutes", "steps"} else {}
    recipe = validated(Recipe, earlier | shape | budget | given)
    recipe.refuse_idle(given.keys(), PROBLEMS[name].live)
    if resume and recipe.start != earlier["start"]:
        refuse_unused(["start"], "a resumed run goes on from its checkpoint")
    for method, fits in ("regret", lambda each: specifics_of(each).regrets), ("rule", tunable_rules_of):
        if method in recipe.method and not fits(name):
            raise InputError(f"the method {method} is only for {', '.join(filter(fits, PROBLEMS))}")
    _check_mixture(recipe, name, tuple(earlier["method"]) if resume else recipe.method)
    _check_network(recipe, name, env_id)
    if {"imitation", "set-imitation"} & set(recipe.method) and recipe.teacher != AUTOMATIC:
        prepare(name, recipe.teacher, {})
    for key, value in shape.items():
        if getattr(recipe, key) != value and (resume or key != "lookahead"):
            raise InputError(f"{key} cannot change: the policy in {source} has {value}")
    try:
        torch.empty(0, device=recipe.device)
    except (RuntimeError, AssertionError, ImportError) as error:
        raise InputError(f"the device {recipe.device!r} cannot be used: {str(error).splitlines()[0]:.150}") from None
    return recipe, progress


def _check_mixture(recipe: Recipe, problem: str, earlier: tuple[str, ...]) -> None:
    methods = {*recipe.method, *earlier}
    if "rule" not in methods or len(methods) == 1:
        return
    tuning = recipe.method.count("rule")
    is_tuning_first = recipe.method[tuning:] == ("evolution",) * (len(recipe.method) - tuning) and not recipe.start
    if not (specifics_of(problem).site_methods and is_tuning_first and set(recipe.method) == set(earlier)):
        raise InputError("the method rule cannot be mixed with others, except before evolution in a plant")


def _check_network(recipe: Recipe, problem: str, env_id: str) -> None:
    has_tokens = EnvConfig(env_id).dynamics.tokeniser is not None
    if recipe.architecture == ATTENTION and not has_tokens:
        raise InputError(f"the architecture {ATTENTION} needs tokens, and {env_id} has none")
    if recipe.architecture != ROWS:
        network_class(recipe.architecture)
        if unfit := set(recipe.method) & set(BY_EPISODES):
            raise InputError(f"the method {min(unfit)} is only for the architecture {ROWS}")
    if "set-imitation" in recipe.method and (PROBLEMS[problem].live or not has_tokens):
        raise InputError(f"the method set-imitation is not for {env_id}; try imitation")


def _shape_of(source: PathLike, env_id: str) -> dict[str, Any]:
    """Of a policy to go on from. It may be for another environment with the same observation, as cell is to fleet."""
    card = read_network_card(locate_policy(source))
    if EnvConfig(card.environment).dynamics.features != EnvConfig(env_id).dynamics.features:
        raise InputError(f"{source}: the policy is for {card.environment}, not {env_id}")
    return card.model_dump(include=set(_SHAPE))
