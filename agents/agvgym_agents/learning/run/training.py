"""Starting or resuming a training run."""

from itertools import dropwhile
from pathlib import Path
from typing import Any

import torch

from agvgym.errors import InputError, refuse_unused, validated
from agvgym.files import PathLike
from agvgym.problems import PROBLEMS, find_environment
from agvgym_agents.learning.policy.card import ATTENTION, CARD, ROWS, locate_policy, read_card, read_network_card
from agvgym_agents.learning.policy.scoring_policy import ScoringPolicy
from agvgym_agents.learning.policy.storage import load_policy
from agvgym_agents.learning.policy.torch_player import network_class, threads
from agvgym_agents.learning.run.checkpoint import CHECKPOINT, Progress, read_notes
from agvgym_agents.learning.run.loop import Run, Watcher
from agvgym_agents.learning.run.recipe import BY_IMITATION, Recipe, defaults_for, sorted_out
from agvgym_agents.learning.run.scaling import scaled_to_instances
from agvgym_agents.learning.run.user_code import UserCode
from agvgym_agents.learning.specifics import AUTOMATIC
from agvgym_agents.playing.episodes import EnvConfig
from agvgym_agents.solving.outputs import check_folder, output_folder
from agvgym_agents.solving.registry import tunable_rules_of
from agvgym_agents.solving.run import prepare

_DEFAULT_MINUTES = 5.0
_SHAPE = "lookahead", "architecture", "width", "depth"


def train(
    problem: str, output: PathLike, *, resume: bool = False, watch: Watcher | None = None, **settings: Any
) -> ScoringPolicy | str:
    """Train a policy, keep the best one in `output`, and return it. If that is a tuned rule, it is a solver's name.

    `settings` are `minutes` or `steps`, `seed`, `method` and the others in docs/training.md. They may include your own
    `wrappers` and `generator` function, and `problem` may be the id of a variant that you have registered.
    With `resume` the run in `output` goes on, and its budget counts from its first start. `watch` is told the share
    that is done and the progress. On a `KeyboardInterrupt`, all is saved before it passes on.
    """
    folder = Path(output)
    recipe, user, progress = plan_run(problem, folder, resume, settings)
    if has_ended(folder, recipe, progress):
        raise InputError(
            f"{folder}: the run has had {progress.seconds / 60:.2f} minutes and {progress.steps} steps already; "
            "give a larger total to go on"
        )
    if not resume:
        recipe = scaled_to_instances(recipe, user, {key for key, value in settings.items() if value is not None})
    with output_folder(folder, "train"), threads(1):
        Run(recipe, user, folder, progress, resume).finish(watch or (lambda *_: None))
    return read_card(folder).rule or load_policy(folder, recipe.architecture)


def has_ended(folder: Path, recipe: Recipe, progress: Progress) -> bool:
    """A run that was stopped still lacks its verdict, even if it has had its budget."""
    return recipe.share_done(progress.seconds, progress.steps) >= 1 and read_card(folder).verdict is not None


def plan_run(problem: str, folder: Path, resume: bool, settings: dict[str, Any]) -> tuple[Recipe, UserCode, Progress]:
    """The checked recipe, and how far the run has come."""
    given = {key: value for key, value in settings.items() if value is not None}
    if "minutes" in given and "steps" in given:
        raise InputError("give minutes or steps, not both")
    user, problem, given = UserCode.among(problem, given)
    name, env_id = find_environment(problem)
    given = sorted_out(given, PROBLEMS[name].scenarios.model_fields.keys() if PROBLEMS[name].live else set())
    check_folder(folder, "train")
    if resume:
        notes = read_notes(folder)
        earlier = validated(Recipe, notes["recipe"]).seen_from(Path(notes["home"])).model_dump()
        progress = validated(Progress, notes["progress"])
        if earlier["problem"] != problem:
            raise InputError(f"{folder}: the run is for {earlier['problem']}, not {problem}")
        user.require_same(earlier["user_code"])
    elif (folder / CHECKPOINT).exists() or (folder / CARD).exists():
        raise InputError(f"{folder}: a policy is there already; resume it (--resume) or choose another folder")
    else:
        earlier, progress = {"problem": problem, "minutes": _DEFAULT_MINUTES, "user_code": user.names}, Progress()
    shape = {key: earlier[key] for key in _SHAPE} if resume else _shape_of(given.get("start"), env_id)
    source = folder if resume else given.get("start")
    if shape and shape["architecture"] not in (ROWS, ATTENTION, given.get("architecture")):
        raise InputError(f"{source}: it needs the code of {shape['architecture']!r:.100}; name that as `architecture`")
    if not resume:
        inherited = {"architecture": shape["architecture"]} if shape else {}
        earlier |= defaults_for(name, env_id, inherited | given, user.is_variant)
    budget = {"minutes": None, "steps": None} if given.keys() & {"minutes", "steps"} else {}
    recipe = validated(Recipe, earlier | shape | budget | given)
    recipe.refuse_idle(given.keys())
    if resume and recipe.start != earlier["start"]:
        refuse_unused(["start"], "a resumed run goes on from its checkpoint")
    _check_methods(recipe, name, user)
    _check_network(recipe, name, env_id)
    if "set-imitation" in recipe.method and recipe.teacher != AUTOMATIC:
        prepare(name, recipe.teacher, {})
    for key, value in shape.items():
        if getattr(recipe, key) != value and (resume or key != "lookahead"):
            raise InputError(f"{key} cannot change: the policy in {source} has {value}")
    try:
        torch.empty(0, device=recipe.device)
    except (RuntimeError, AssertionError, ImportError) as error:
        raise InputError(f"the device {recipe.device!r} cannot be used: {str(error).splitlines()[0]:.150}") from None
    return recipe, user, progress


def _check_methods(recipe: Recipe, problem: str, user: UserCode) -> None:
    if user.is_variant and set(recipe.method) != {"ppo"}:
        raise InputError("only the method ppo plays through wrappers and variants")
    if "rule" in recipe.method and not tunable_rules_of(problem):
        raise InputError(f"the method rule is only for {', '.join(filter(tunable_rules_of, PROBLEMS))}")
    if "rule" in dropwhile("rule".__eq__, recipe.method):
        raise InputError("the method rule must come first, as a network learns against the tuned rule")


def _check_network(recipe: Recipe, problem: str, env_id: str) -> None:
    has_tokens = EnvConfig(env_id).dynamics.tokeniser is not None
    if recipe.architecture == ATTENTION and not has_tokens:
        raise InputError(f"the architecture {ATTENTION} needs tokens, and {env_id} has none")
    if recipe.architecture != ROWS:
        network_class(recipe.architecture)
        if "evolution" in recipe.method:
            raise InputError(f"the method evolution is only for the architecture {ROWS}; try --method ppo")
    imitations = [method for method in recipe.method if method in BY_IMITATION]
    if imitations and (PROBLEMS[problem].live or not has_tokens):
        raise InputError(f"the method {imitations[0]} is not for {env_id}; try --method ppo")


def _shape_of(source: PathLike | None, env_id: str) -> dict[str, Any]:
    """Of a policy to go on from. It may be for another environment with the same observation, as cell is to fleet."""
    if not source:
        return {}
    card = read_network_card(locate_policy(source))
    if EnvConfig(card.environment).dynamics.features != EnvConfig(env_id).dynamics.features:
        raise InputError(f"{source}: the policy is for {card.environment}, not {env_id}")
    return card.model_dump(include=set(_SHAPE))
