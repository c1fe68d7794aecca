"""A training run: its budget, validation, logs and checkpoints, whatever the method."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat

from agvgym.errors import InputError, explain
from agvgym.files import PathLike
from agvgym.problems import find_problem
from agvgym_agents.budget import Budget
from agvgym_agents.learning.checkpoint import (
    CHECKPOINT,
    Progress,
    read_notes,
    restore_checkpoint,
    save_checkpoint,
)
from agvgym_agents.learning.decoding import threads
from agvgym_agents.learning.policy import RowPolicy
from agvgym_agents.learning.ppo import Ppo
from agvgym_agents.learning.recipe import Recipe
from agvgym_agents.learning.storage import CARD, load_policy, read_card, save_policy
from agvgym_agents.learning.validation import Validation

_METHODS = {"ppo": Ppo}
_DEFAULT_MINUTES = 5.0
_VALIDATIONS = 25  # in a run

Watcher = Callable[[float, Progress], None]


def train(
    problem: str, output: PathLike, *, resume: bool = False, watch: Watcher | None = None, **settings: Any
) -> RowPolicy:
    """Train a policy on generated instances, keep the best one in `output`, and return it.

    `settings` are `minutes` or `steps`, `seed`, `method` and the others in docs/training.md. With `resume`
    the run in `output` goes on, and its budget counts from its first start. `watch` is told the share that
    is done and the progress. On a `KeyboardInterrupt`, all is saved before it passes on.
    """
    folder = Path(output)
    if resume:
        notes = read_notes(folder)
        read_card(folder, find_problem(problem).env_id)
        earlier = Recipe.model_validate_json(notes["recipe"]).model_dump(exclude_defaults=True)
        progress = Progress.model_validate_json(notes["progress"])
    elif (folder / CHECKPOINT).exists() or (folder / CARD).exists():
        raise InputError(
            f"{folder}: a policy is there already; resume it (--resume) or choose another folder"
        )
    else:
        earlier, progress = {"minutes": _DEFAULT_MINUTES}, Progress()
    recipe = _recipe(earlier, {"problem": problem, **settings}, resume)
    with threads(1):
        _Run(recipe, folder, progress, resume).finish(watch or (lambda *_: None))
    return load_policy(folder)


def _recipe(earlier: dict[str, Any], settings: dict[str, Any], resume: bool) -> Recipe:
    given = {key: value for key, value in settings.items() if value is not None}
    if "minutes" in given and "steps" in given:
        raise InputError("give minutes or steps, not both")
    if "minutes" in given or "steps" in given:
        earlier = earlier | {"minutes": None, "steps": None}
    try:
        recipe = Recipe.model_validate(earlier | given)
        find_problem(recipe.problem).generator(**recipe.generator)
    except ValidationError as error:
        raise InputError("\n  ".join(explain(error))) from None
    for key in ("width", "depth") if resume else ():
        if getattr(recipe, key) != getattr(Recipe.model_validate(earlier), key):
            raise InputError(f"{key} cannot change when a run is resumed")
    return recipe


class _Run:
    def __init__(self, recipe: Recipe, folder: Path, progress: Progress, resume: bool) -> None:
        self.recipe, self.folder, self.progress = recipe, folder, progress
        if self.share_done >= 1:
            raise InputError(
                f"{folder}: the run has had {progress.seconds / 60:.2f} minutes and {progress.steps} steps "
                "already; give a larger total to go on"
            )
        problem = find_problem(recipe.problem)
        self.env_id, self.generator = problem.env_id, problem.generator(**recipe.generator)
        self.validation = Validation(self.env_id, self.generator)
        self.logger = Logger(None, [TensorBoardOutputFormat(str(folder / "tensorboard"))])
        # A resumed run must not meet the same instances again.
        seed = int(np.random.SeedSequence([recipe.seed, progress.steps]).generate_state(1)[0] >> 1)
        method = _METHODS[recipe.method]
        self.trainer = method(recipe, self.env_id, self.generator, seed, self._fading, self.logger)
        if resume:
            restore_checkpoint(folder, self.trainer.policy)

    @property
    def share_done(self) -> float:
        if self.recipe.minutes:
            return self.progress.seconds / (60 * self.recipe.minutes)
        return self.progress.steps / (self.recipe.steps or 1)

    def _fading(self) -> float:
        """The share of the learning rate and of exploration that is left."""
        return max(1 - self.share_done, 0.02)

    def finish(self, watch: Watcher) -> None:
        progress, clock = self.progress, Budget()
        seconds, cpu_origin = progress.seconds, time.process_time() - progress.cpu_seconds
        try:
            self._validate()
            validated = self.share_done
            while self.share_done < 1:
                watch(self.share_done, progress)
                progress.steps += self.trainer.improve()
                progress.seconds, progress.cpu_seconds = (
                    seconds + clock.spent,
                    time.process_time() - cpu_origin,
                )
                if self.share_done >= min(validated + 1 / _VALIDATIONS, 1):
                    self._validate()
                    validated = self.share_done
                self.logger.dump(progress.steps)
            watch(1.0, progress)
        except KeyboardInterrupt:
            self._validate()
            raise
        finally:
            self.logger.close()

    def _validate(self) -> None:
        """Score the policy, keep it if it is the best so far, and write a checkpoint."""
        policy, progress = self.trainer.policy, self.progress
        gap = self.validation.gap(policy)
        progress.curve.append((round(progress.seconds, 1), progress.steps, round(gap, 3)))
        self.logger.record("validation/gap_to_rule", gap)
        if progress.best_gap is None or gap < progress.best_gap:
            progress.best_gap = gap
            save_policy(
                policy,
                self.folder,
                self.env_id,
                recipe=self.recipe.model_dump(exclude={"generator"}, exclude_none=True),
                training_distribution=self.generator.model_dump(),
                steps=progress.steps,
                cpu_minutes=round(progress.cpu_seconds / 60, 2),
                scores={"validation: gap to rule, %": round(gap, 2)},
            )
        notes = {"recipe": self.recipe.model_dump_json(), "progress": progress.model_dump_json()}
        save_checkpoint(self.folder, policy, notes)
