"""A training run: its budget, validation, logs and checkpoints, whatever the method."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat

from agvgym.core.instance import Instance
from agvgym.errors import InputError, validated
from agvgym.files import read_json, write_json
from agvgym.problems import PROBLEMS, find_environment
from agvgym_agents.bench.entries import gather
from agvgym_agents.learning.policy.storage import CARD, load_policy, locate_policy, new_policy, read_card, save_policy
from agvgym_agents.learning.run.checkpoint import Progress, restore_checkpoint, save_checkpoint
from agvgym_agents.learning.run.recipe import Recipe
from agvgym_agents.learning.run.validation import TEST, VALIDATION, Validation, draw_unseen, strongest_rule
from agvgym_agents.learning.run.verdict import Verdict
from agvgym_agents.learning.trainers.course import Course, Pool, Trainer
from agvgym_agents.learning.trainers.imitation import Imitation
from agvgym_agents.learning.trainers.ppo import Ppo
from agvgym_agents.learning.trainers.regret import Regret
from agvgym_agents.learning.trainers.self_labelling import SelfLabelling
from agvgym_agents.playing.arena import Arena
from agvgym_agents.solving.budget import Budget

_TRAINERS: dict[str, Callable[[Course], Trainer]] = {
    "ppo": Ppo,
    "self-labelling": SelfLabelling,
    "imitation": Imitation,
    "regret": Regret,
}
_VALIDATIONS = 25  # in a run, unless they would take more than an eighth of its time
_MOST_TESTED = 100
_HELD_OUT_EVERY = 5  # of a user's instances

Watcher = Callable[[float, Progress], None]


class Run:
    def __init__(self, recipe: Recipe, folder: Path, progress: Progress, resume: bool) -> None:
        self.recipe, self.folder, self.progress = recipe, folder, progress
        problem, env_id = find_environment(recipe.problem)
        arena = Arena(env_id, recipe.lookahead)
        generator, held_out, self.distribution = _material(recipe, problem, arena)
        # A resumed run must not meet the same instances again.
        seed = int(np.random.SeedSequence([recipe.seed, progress.steps]).generate_state(1)[0] >> 1)
        torch.manual_seed(seed)
        policy = new_policy(arena, recipe.width, recipe.depth).to(recipe.device)
        if resume:
            restore_checkpoint(folder, policy)
        elif recipe.start:
            policy.network.adopt(load_policy(recipe.start).network)
        self.ancestry = _ancestry(recipe, folder, resume)
        self.validation = Validation(arena, held_out)
        logger = Logger(None, [TensorBoardOutputFormat(str(folder / "tensorboard"))])
        arena = replace(arena, max_rows=generator.max_rows)
        self.course = Course(recipe, policy, arena, generator, PROBLEMS[problem].live, seed, self._fading, logger)

    @property
    def share_done(self) -> float:
        return self.recipe.share_done(self.progress.seconds, self.progress.steps)

    def _stage(self) -> tuple[int, int]:
        """The first and the end of the shares that the present method has in a row."""
        methods = self.recipe.method
        first = end = min(int(self.share_done * len(methods)), len(methods) - 1)
        while first and methods[first - 1] == methods[first]:
            first -= 1
        while end < len(methods) and methods[end] == methods[first]:
            end += 1
        return first, end

    def _fading(self) -> float:
        first, end = self._stage()
        return max((end - self.share_done * len(self.recipe.method)) / (end - first), 0.02)

    def finish(self, watch: Watcher) -> None:
        progress, clock, stage = self.progress, Budget(), None
        seconds, cpu_origin = progress.seconds, time.process_time() - progress.cpu_seconds
        try:
            due = self._validate()
            while self.share_done < 1:
                watch(self.share_done, progress)
                if stage != (stage := self._stage()[0]):
                    trainer = _TRAINERS[self.recipe.method[stage]](replace(self.course, seed=self.course.seed + stage))
                progress.steps += trainer.improve()
                progress.seconds, progress.cpu_seconds = seconds + clock.spent, time.process_time() - cpu_origin
                if self.share_done >= due:
                    due = self._validate()
                self.course.logger.dump(progress.steps)
            watch(1.0, progress)
            self._give_verdict()
        except KeyboardInterrupt:
            self._validate()
            raise
        finally:
            self.course.logger.close()

    def _give_verdict(self) -> None:
        """Put on the card how the policy that was kept does against the best rule."""
        instances = self.validation.instances[:_MOST_TESTED]
        tested_on = f"the {len(instances)} instance(s) that also picked its checkpoint"
        baseline = strongest_rule(instances)
        if self.recipe.instances is None:
            instances = draw_unseen(self.course.generator, min(self.recipe.validation, _MOST_TESTED), TEST)
            tested_on = f"{len(instances)} new instances"
        gaps = Validation(self.validation.arena, instances, baseline).gaps(load_policy(self.folder))
        verdict = Verdict.of(gaps, baseline, tested_on)
        write_json(self.folder / CARD, read_json(self.folder / CARD) | {"verdict": verdict.model_dump()})

    def _validate(self) -> float:
        """Score the policy, keep it if it is the one to keep, and write a checkpoint. Returns when to do so again."""
        policy, progress, clock = self.course.policy, self.progress, Budget()
        gap = float(self.validation.gaps(policy).mean())
        progress.curve.append((round(progress.seconds, 1), progress.steps, round(gap, 3)))
        self.course.logger.record("validation/gap_to_rule", gap)
        if progress.best_gap is None or gap < progress.best_gap or self.recipe.keep == "last":
            progress.best_gap = gap
            story = {"command": self.recipe.command(), "seed": self.recipe.seed, "steps": progress.steps}
            story |= {"cpu_minutes": round(progress.cpu_seconds / 60, 2), "training_distribution": self.distribution}
            story |= self.ancestry | {"scores": {"validation: gap to rule, %": round(gap, 2)}}
            save_policy(policy, self.folder, self.course.arena, **story)
        save_checkpoint(
            self.folder, policy, {"recipe": self.recipe.model_dump_json(), "progress": progress.model_dump_json()}
        )
        return min(self.share_done + min(max(1 / _VALIDATIONS, self.recipe.share_done(8 * clock.spent, 0)), 0.2), 1)


def _ancestry(recipe: Recipe, folder: Path, resume: bool) -> dict[str, Any]:
    """For the card: how the policy that this run starts from was made."""
    if not recipe.start:
        return {}
    if resume:
        return read_card(folder).model_dump(include={"started_from"})
    story = {"command", "seed", "steps", "cpu_minutes", "started_from"}
    return {"started_from": read_card(locate_policy(recipe.start)).model_dump(include=story)}


def _material(recipe: Recipe, problem: str, arena: Arena) -> tuple[Any, list[Instance], Any]:
    """What draws the instances to train on, those to validate on, and their description for the card."""
    if recipe.instances is None:
        generator = validated(PROBLEMS[problem].generator, recipe.generator)
        return generator, draw_unseen(generator, recipe.validation, VALIDATION), generator.model_dump(mode="json")
    if recipe.generator:
        raise InputError("give instances or settings for the generator, not both")
    entries = gather([recipe.instances])
    for entry in entries:
        if entry.instance.problem != problem:
            raise InputError(f"{recipe.instances}: {entry.name} is a {entry.instance.problem} instance, not {problem}")
    instances = [entry.instance for entry in entries]
    rows = max(map(arena.dynamics.max_rows, instances))
    if len(instances) < 2 * _HELD_OUT_EVERY:
        return (Pool(instances, rows), instances, f"{len(instances)} instances, too few to hold any out for validation")
    held_out = instances[::_HELD_OUT_EVERY]
    del instances[::_HELD_OUT_EVERY]
    return (
        Pool(instances, rows),
        held_out[: recipe.validation],
        f"{len(instances)} instances, and {len(held_out)} held out",
    )
