"""A training run: its budget, validation, logs and checkpoints, whatever the method."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat

from agvgym.core.data.instance import Instance
from agvgym.core.kernels.cores import usable_cores
from agvgym.errors import InputError
from agvgym.files import read_json, write_json
from agvgym.problems import PROBLEMS, find_environment
from agvgym_agents.learning.policy.card import (
    ATTENTION,
    CARD,
    ROWS,
    WEIGHTS,
    locate_policy,
    on_rule,
    read_card,
    write_card,
)
from agvgym_agents.learning.policy.players import read_player
from agvgym_agents.learning.policy.row_policy import RowPolicy
from agvgym_agents.learning.policy.storage import load_policy, new_policy, save_policy
from agvgym_agents.learning.policy.torch_player import stored_space
from agvgym_agents.learning.policy.verdict import Verdict
from agvgym_agents.learning.run.checkpoint import Progress, restore_checkpoint, save_checkpoint
from agvgym_agents.learning.run.curve import write_curve
from agvgym_agents.learning.run.data_split import MOST_TESTED, split_for
from agvgym_agents.learning.run.recipe import Recipe
from agvgym_agents.learning.run.user_code import UserCode
from agvgym_agents.learning.run.validation import Validation, VariantValidation, strongest_rule
from agvgym_agents.learning.specifics import specifics_of
from agvgym_agents.learning.trainers.context import Trainer, TrainingContext
from agvgym_agents.learning.trainers.evolution import Evolution, start_as_rule
from agvgym_agents.learning.trainers.polishing import Polishing
from agvgym_agents.learning.trainers.ppo import Ppo
from agvgym_agents.learning.trainers.rollout_imitation import RolloutImitation
from agvgym_agents.learning.trainers.rule_fitting import RuleFitting, options_of
from agvgym_agents.learning.trainers.scoring import episode_runner
from agvgym_agents.learning.trainers.set_imitation import SetImitation
from agvgym_agents.playing.episodes import EnvConfig
from agvgym_agents.playing.variants import make_variant
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.registry import tunable_rules_of

_TRAINERS: dict[str, Callable[[TrainingContext], Trainer]] = {
    "set-imitation": SetImitation,
    "rollout-imitation": RolloutImitation,
    "polishing": Polishing,
    "ppo": Ppo,
    "evolution": Evolution,
    "rule": RuleFitting,
}
_VALIDATIONS = 25  # in a run, unless they would take more than an eighth of its time
_VALIDATION_SEED, _TEST_SEED = 2**40, 2**41  # of a variant's episodes. Training has seeds below 2**32
_LATE_TUNING = 0.25  # of the budget, and beyond it: for the verdict of a run that has not tuned the rule
_MOST_LATE_EPISODES = 20_000  # the steps of a run by PPO are decisions, and far more

Watcher = Callable[[float, Progress], None]


@dataclass
class _OnRule:
    """Draws instances whose features follow the rule that the network is built on."""

    generator: Any
    options: dict[str, float]

    @property
    def max_rows(self) -> int:
        return self.generator.max_rows

    def __call__(self, rng: np.random.Generator) -> Instance:
        return on_rule(self.generator(rng), self.options)


class Run:
    def __init__(self, recipe: Recipe, user: UserCode, folder: Path, progress: Progress, resume: bool) -> None:
        self.recipe, self.user, self.folder, self.progress = recipe, user, folder, progress
        self.problem, env_id = find_environment(recipe.problem)
        has_tokens = recipe.architecture != ROWS and EnvConfig(env_id).dynamics.tokeniser is not None
        self.config = EnvConfig(env_id, recipe.lookahead, tokens=has_tokens)
        self.split = split_for(recipe, self.problem, self.config, user.generator)
        if progress.inputs not in (None, self.split.digest):
            raise InputError(f"{folder}: its instances or orders have changed since; start a new run with --start")
        progress.inputs = self.split.digest
        # A resumed run must not meet the same instances again.
        self.seed = int(np.random.SeedSequence([recipe.seed, progress.steps]).generate_state(1)[0] >> 1)
        torch.manual_seed(self.seed)
        self.threads = recipe.workers or usable_cores()
        self.ancestry = _ancestry(recipe, folder, resume)
        self.validation = self._validation(self.split.validation, _VALIDATION_SEED, "rule")
        self._due = 0.0  # the share of the budget at which to validate next
        self._set_up_policy(resume)
        self.logger = Logger(None, [TensorBoardOutputFormat(str(folder / "tensorboard"))])

    def _set_up_policy(self, resume: bool) -> None:
        recipe, progress, source = self.recipe, self.progress, self.folder if resume else self.recipe.start
        card = read_card(locate_policy(source)) if source else None
        # Our own networks take on the columns that have been added since, except in the middle of a run.
        keeps_columns = card and card.architecture != ROWS and (resume or card.architecture != ATTENTION)
        is_as_stored = card and keeps_columns and card.lookahead == recipe.lookahead
        self.columns = card.columns if card and is_as_stored else self.config.columns
        space = stored_space(card) if card and is_as_stored else self.config.space
        self.policy = new_policy(space, recipe.architecture, recipe.width, recipe.depth).to(recipe.device)
        if card and is_as_stored:
            self.policy.positions = card.positions  # type: ignore[assignment]
        if resume:
            restore_checkpoint(self.folder, self.policy)
            progress.resumed_at.append(progress.steps)
            progress.best_gap = float(self._gaps_of_kept(self.validation).mean())
        elif recipe.start and card:
            self.policy.adopt(load_policy(recipe.start, recipe.architecture))
            progress.has_network = True
            progress.tuned_rule = str(self.config.dynamics.rules.named(card.base_rule)) if card.base_rule else None

    def _validation(self, instances: Any, seed: int, baseline: str) -> Any:
        if not self.user.is_variant:
            return Validation(self.config, instances, self.split.one_site, baseline)
        env = make_variant(self.user.env_id or self.config.env_id, self.user.wrappers, **self._env_arguments())
        return VariantValidation(env, [None] * len(instances) if self._draws_its_own else instances, seed, baseline)

    @property
    def _draws_its_own(self) -> bool:
        """A registered variant keeps its own instances, unless the user names others."""
        return bool(self.user.env_id and not (self.recipe.instances or self.recipe.generator or self.user.generator))

    def _env_arguments(self) -> dict[str, Any]:
        arguments = {} if self._draws_its_own else {"generator": self.split.generator}
        return arguments | {key: True for key in ("lookahead", "tokens") if getattr(self.config, key)}

    @property
    def share_done(self) -> float:
        return self.recipe.share_done(self.progress.seconds, self.progress.steps)

    @property
    def _base_rule(self) -> dict[str, float] | None:
        """The options that the network's features follow."""
        tuned = self.progress.tuned_rule
        return options_of(self.config, tuned) if tuned and specifics_of(self.problem).features_follow_rule else None

    def finish(self, watch: Watcher) -> None:
        progress, methods, end = self.progress, self.recipe.method, 0.0
        self._clock, self._before = Budget(), (progress.seconds, time.process_time() - progress.cpu_seconds)
        try:
            for number, (method, repeats) in enumerate(groupby(methods)):
                start, end = end, min(round(end + len(list(repeats)) / len(methods), 9), 1)
                # A resumed run does not go back to tuning once a network has begun to learn on the result.
                if self._share_of(method, start, end) < 1 and not (method == "rule" and progress.has_network):
                    self._train(method, number, start, end, watch)
            watch(1.0, progress)
            write_json(self.folder / CARD, read_json(self.folder / CARD) | {"verdict": self._verdict().model_dump()})
        except KeyboardInterrupt:
            if progress.rule or progress.has_network:
                self._validate()
            raise
        finally:
            self.logger.close()
            if progress.curve:
                write_curve(self.folder, progress.curve)

    def _share_of(self, method: str, start: float, end: float) -> float:
        """How much of a method's turn is over. Where episodes are slow, tuning the rule overstays its turn."""
        share, least = (self.share_done - start) / (end - start), specifics_of(self.problem).least_tuning
        if method == "rule" and least and self.recipe.minutes and self.recipe.instances:
            return max(min(share, self.progress.steps / least), self.share_done)
        return share

    def _train(self, method: str, number: int, start: float, end: float, watch: Watcher) -> None:
        """By one method, between two shares of the budget."""
        progress, base_rule = self.progress, None if method == "rule" else self._base_rule
        is_validated = progress.has_network and self._due > 0  # at the end of the method before
        self._prepare(method)
        generator = _OnRule(self.split.generator, base_rule) if base_rule else self.split.generator
        with episode_runner(self.config, generator, self.threads, self.recipe.ray) as run_episodes:
            share = partial(self._share_of, method, start, end)
            context = self._context(generator, run_episodes, lambda: max(1 - share(), 0.02))
            if not is_validated:
                self._validate()
            trainer = _TRAINERS[method](replace(context, seed=self.seed + number))
            while share() < 1:
                watch(self.share_done, progress)
                progress.steps += trainer.improve()
                progress.seconds = self._before[0] + self._clock.spent
                progress.cpu_seconds = time.process_time() - self._before[1]
                if self.share_done >= self._due or share() >= 1:
                    self._validate()
                self.logger.dump(progress.steps)

    def _prepare(self, method: str) -> None:
        """Tuning begins with the best of the rules, and a network in an online problem as a fair rule."""
        progress, specifics = self.progress, specifics_of(self.problem)
        if method == "rule":
            progress.rule = progress.rule or strongest_rule(self.split.validation, tunable_rules_of(self.problem))
            return
        is_fresh = not progress.has_network and isinstance(self.policy, RowPolicy)
        if is_fresh and (method == "evolution" or specifics.first_logits):
            weights = specifics.first_weights if method == "evolution" else specifics.first_logits
            start_as_rule(self.policy.network, self.columns["candidates"], weights)  # type: ignore[arg-type]
        progress.rule, progress.has_network = None, True

    def _context(self, generator: Any, run_episodes: Any, fading: Callable[[], float]) -> TrainingContext:
        variant = (self.user.env_id or self.config.env_id, self.user.wrappers, self._env_arguments())
        return TrainingContext(
            recipe=self.recipe,
            policy=self.policy,
            config=replace(self.config, max_rows=generator.max_rows),
            generator=generator,
            variant=variant if self.user.is_variant else None,
            live=PROBLEMS[self.problem].live,
            seed=self.seed,
            threads=self.threads,
            fading=fading,
            logger=self.logger,
            progress=self.progress,
            run_episodes=run_episodes,
        )

    def _validate(self) -> None:
        """Score the policy, keep it if it is the one to keep, and write a checkpoint."""
        progress, clock, rule = self.progress, Budget(), self.progress.rule
        gap = float(self.validation.gaps(rule or self.policy.player, self.threads, self._base_rule).mean())
        progress.curve.append((round(progress.seconds, 1), progress.steps, round(gap, 3)))
        self.logger.record("validation/gap_to_rule", gap)
        if rule and (progress.tuned_gap is None or gap < progress.tuned_gap):
            progress.tuned_rule, progress.tuned_gap = rule, gap
        if progress.best_gap is None or gap < progress.best_gap or self.recipe.keep == "last":
            progress.best_gap = gap
            self._keep(gap)
        notes = {"recipe": self.recipe.model_dump_json(), "progress": progress.model_dump_json()}
        save_checkpoint(self.folder, self.policy, notes | {"home": str(Path.cwd())})
        self._due = self.share_done + min(max(1 / _VALIDATIONS, self.recipe.share_done(8 * clock.spent, 0)), 0.2)

    def _keep(self, gap: float) -> None:
        progress = self.progress
        story = {
            "command": self.recipe.command(),
            "seed": self.recipe.seed,
            "steps": progress.steps,
            "resumed_at_steps": progress.resumed_at or None,
            "cpu_minutes": round(progress.cpu_seconds / 60, 2),
            "training_distribution": self.split.description,
            "scores": {"validation: gap to rule, %": round(gap, 2)},
            **self.ancestry,
        }
        if progress.rule:
            write_card(self.folder, self.config, width=0, depth=0, rule=progress.rule, **story)
            (self.folder / WEIGHTS).unlink(missing_ok=True)
        else:
            story |= {"columns": self.columns, "base_rule": self._base_rule, "tuned_rule": progress.tuned_rule}
            save_policy(self.policy, self.folder, self.config, **story)

    def _gaps_of_kept(self, validation: Any) -> np.ndarray:
        card = read_card(self.folder)
        kept = card.rule or read_player(self.folder, self.config, self.recipe.architecture)
        return validation.gaps(kept, self.threads, card.base_rule)

    def _verdict(self) -> Verdict:
        """The baseline is the rule that validates best. For a network, the tuned rule is among them."""
        split, card = self.split, read_card(self.folder)
        if self.user.is_variant:
            baseline = "rule"
        elif tunable_rules_of(self.problem) and not card.rule:
            rules = strongest_rule(split.validation), self.progress.tuned_rule or self._tune_late()
            baseline = min(reversed(rules), key=lambda rule: self.validation.gaps(rule).mean())
        else:
            baseline = strongest_rule(split.validation[:MOST_TESTED])
        if split.test_on_log and not self.user.is_variant:
            named = "" if card.rule or card.architecture == ROWS else f",architecture={card.architecture}"
            return split.test_on_log(baseline, f"policy:path={self.folder}{named}", self.folder)
        instances = split.draw_test() if split.draw_test else split.validation
        gaps = self._gaps_of_kept(self._validation(instances, _TEST_SEED, baseline))
        if not split.draw_test:
            return Verdict.of(gaps, baseline, f"the {len(gaps)} instance(s) that also picked it", is_held_out=False)
        return Verdict.of(gaps, baseline, f"{len(gaps)} held-out {'scenarios' if split.one_site else 'instances'}")

    def _tune_late(self) -> str:
        tuning, clock = Progress(rule=strongest_rule(self.split.validation, tunable_rules_of(self.problem))), Budget()

        def left() -> float:
            return 1 - self.recipe.share_done(clock.spent, tuning.steps) / _LATE_TUNING

        with episode_runner(self.config, self.split.generator, self.threads, None) as run_episodes:
            fitting = RuleFitting(replace(self._context(self.split.generator, run_episodes, left), progress=tuning))
            while left() > 0 and tuning.steps < _MOST_LATE_EPISODES:
                tuning.steps += fitting.improve()
        return str(tuning.rule)


def _ancestry(recipe: Recipe, folder: Path, resume: bool) -> dict[str, Any]:
    """For the card: how the policy that this run starts from was made."""
    if not recipe.start:
        return {}
    if resume:
        return read_card(folder).model_dump(include={"started_from"})
    story = {"command", "seed", "steps", "cpu_minutes", "started_from"}
    return {"started_from": read_card(locate_policy(recipe.start)).model_dump(include=story)}
