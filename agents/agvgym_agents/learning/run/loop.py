"""A training run: its budget, validation, logs and checkpoints, whatever the method."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat

from agvgym.core.data.instance import Instance
from agvgym.core.kernels.cores import usable_cores
from agvgym.files import read_json, write_json
from agvgym.problems import PROBLEMS, find_environment
from agvgym_agents.learning.policy.card import CARD, ROWS, locate_policy, on_rule, read_card, write_card
from agvgym_agents.learning.policy.players import read_player
from agvgym_agents.learning.policy.row_policy import RowPolicy
from agvgym_agents.learning.policy.storage import load_policy, new_policy, save_policy
from agvgym_agents.learning.policy.verdict import Verdict
from agvgym_agents.learning.run.checkpoint import Progress, restore_checkpoint, save_checkpoint
from agvgym_agents.learning.run.data_split import MOST_TESTED, split_for
from agvgym_agents.learning.run.recipe import BY_EPISODES, Recipe
from agvgym_agents.learning.run.validation import Validation, strongest_rule
from agvgym_agents.learning.specifics import specifics_of
from agvgym_agents.learning.trainers.context import Trainer, TrainingContext
from agvgym_agents.learning.trainers.evolution import Evolution, start_as_rule
from agvgym_agents.learning.trainers.imitation import Imitation
from agvgym_agents.learning.trainers.polishing import Polishing
from agvgym_agents.learning.trainers.ppo import Ppo
from agvgym_agents.learning.trainers.regret import Regret
from agvgym_agents.learning.trainers.rule_fitting import RuleFitting, options_of
from agvgym_agents.learning.trainers.scoring import episode_runner
from agvgym_agents.learning.trainers.self_labelling import SelfLabelling
from agvgym_agents.learning.trainers.set_imitation import SetImitation
from agvgym_agents.playing.episodes import EnvConfig
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.registry import tunable_rules_of

_TRAINERS: dict[str, Callable[[TrainingContext], Trainer]] = {
    "set-imitation": SetImitation,
    "polishing": Polishing,
    "ppo": Ppo,
    "self-labelling": SelfLabelling,
    "imitation": Imitation,
    "regret": Regret,
    "evolution": Evolution,
    "rule": RuleFitting,
}
_VALIDATIONS = 25  # in a run, unless they would take more than an eighth of its time
Watcher = Callable[[float, Progress], None]


@dataclass
class _OnRule:
    """Draws instances whose features follow the rule that the network is built on."""

    generator: Any
    progress: Progress

    @property
    def max_rows(self) -> int:
        return self.generator.max_rows

    @property
    def rule(self) -> dict[str, float] | None:
        return None if self.progress.rule else self.progress.base_rule

    def __call__(self, rng: np.random.Generator) -> Instance:
        return on_rule(self.generator(rng), self.rule)


class Run:
    def __init__(self, recipe: Recipe, folder: Path, progress: Progress, resume: bool) -> None:
        self.recipe, self.folder, self.progress = recipe, folder, progress
        self.problem, env_id = find_environment(recipe.problem)
        has_tokens = recipe.architecture != ROWS and EnvConfig(env_id).dynamics.tokeniser is not None
        self.config = EnvConfig(env_id, recipe.lookahead, tokens=has_tokens)
        self.material, self.columns = (
            split_for(recipe, self.problem, self.config),
            self.config.dynamics.columns(recipe.lookahead),
        )
        # A resumed run must not meet the same instances again.
        self.seed = int(np.random.SeedSequence([recipe.seed, progress.steps]).generate_state(1)[0] >> 1)
        torch.manual_seed(self.seed)
        self.policy = new_policy(self.config.space, recipe.architecture, recipe.width, recipe.depth).to(recipe.device)
        if resume:
            restore_checkpoint(folder, self.policy)
            progress.resumed_at.append(progress.steps)
        elif recipe.start:
            self.policy.adopt(load_policy(recipe.start, recipe.architecture))
        elif recipe.method[0] == "evolution" and isinstance(self.policy, RowPolicy):
            start_as_rule(self.policy.network, self.columns, specifics_of(self.problem).first_weights)
        elif recipe.method[0] == "rule":
            progress.rule = strongest_rule(self.split.validation, tunable_rules_of(self.problem))
        self.ancestry = _ancestry(recipe, folder, resume)
        self.validation = Validation(self.config, self.split.validation, self.split.one_site)
        self.threads = (recipe.workers or usable_cores()) if set(recipe.method) & set(BY_EPISODES) else 1
        self.logger = Logger(None, [TensorBoardOutputFormat(str(folder / "tensorboard"))])

    @property
    def share_done(self) -> float:
        return self.recipe.share_done(self.progress.seconds, self.progress.steps)

    @property
    def _builds_on_a_rule(self) -> bool:
        return self.recipe.method[0] == "rule" and self.recipe.method[-1] != "rule"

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
        recipe, live = self.recipe, PROBLEMS[self.problem].live
        config, generator = replace(self.config, max_rows=self.split.generator.max_rows), self.split.generator
        generator = _OnRule(generator, self.progress) if self._builds_on_a_rule else generator
        try:
            with episode_runner(config, generator, self.threads, recipe.ray) as run_episodes:
                pace = self.seed, self._fading, self.logger, self.progress
                self._train(TrainingContext(recipe, self.policy, config, generator, live, *pace, run_episodes), watch)
            watch(1.0, self.progress)
            write_json(self.folder / CARD, read_json(self.folder / CARD) | {"verdict": self._verdict().model_dump()})
        except KeyboardInterrupt:
            self._validate()
            raise
        finally:
            self.logger.close()

    def _train(self, context: TrainingContext, watch: Watcher) -> None:
        progress, clock, stage = self.progress, Budget(), None
        seconds, cpu_origin = progress.seconds, time.process_time() - progress.cpu_seconds
        due = self._validate() if self.share_done < 1 else 1
        while self.share_done < 1:
            watch(self.share_done, progress)
            if stage != (stage := self._stage()[0]):
                trainer = _TRAINERS[self._method_from_now_on(stage)](replace(context, seed=context.seed + stage))
            progress.steps += trainer.improve()
            progress.seconds, progress.cpu_seconds = seconds + clock.spent, time.process_time() - cpu_origin
            if self.share_done >= due:
                due = self._validate()
            self.logger.dump(progress.steps)

    def _method_from_now_on(self, stage: int) -> str:
        """Once the tuning is over, the network starts from the best of it. A longer run does not go back to tuning."""
        progress, method = self.progress, self.recipe.method[stage]
        if self._builds_on_a_rule and progress.rule and method != "rule":
            self._validate()
            progress.rule, progress.base_rule = None, read_card(self.folder).base_rule
            self._follow_the_rule(specifics_of(self.problem).first_weights)
        return self.recipe.method[-1] if self._builds_on_a_rule and not progress.rule else method

    def _follow_the_rule(self, weights: Mapping[str, float]) -> None:
        assert isinstance(self.policy, RowPolicy)
        fresh = new_policy(self.config.space, ROWS, self.recipe.width, self.recipe.depth)
        self.policy.network.load_state_dict(fresh.network.state_dict())
        start_as_rule(self.policy.network, self.columns, weights)

    def _verdict(self) -> Verdict:
        """How the policy that was kept does against the best rule."""
        split, instances = self.material, self.validation.instances[:MOST_TESTED]
        baseline, tested_on = (
            strongest_rule(instances),
            f"the {len(instances)} instance(s) that also picked its checkpoint",
        )
        if split.judge:
            return split.judge(baseline, self.folder)
        if split.draw_test:
            instances = split.draw_test()
            tested_on = f"{len(instances)} new {'scenarios' if split.one_site else 'instances'}"
        card = read_card(self.folder)
        kept = card.rule or read_player(self.folder, self.config, card.architecture)
        gaps = Validation(self.config, instances, split.one_site, baseline).gaps(kept, self.threads, card.base_rule)
        return Verdict.of(gaps, baseline, tested_on)

    def _validate(self) -> float:
        """Score the policy, keep it if it is the one to keep, and write a checkpoint. Returns when to do so again."""
        policy, progress, clock = self.policy, self.progress, Budget()
        rule = progress.rule
        if rule and self._builds_on_a_rule:  # it is kept as a network that always takes the rule's row
            progress.base_rule, rule = options_of(self.config, rule), None
            self._follow_the_rule({"favourite": 1})
        gap = float(self.validation.gaps(rule or policy.player, self.threads, progress.base_rule).mean())
        progress.curve.append((round(progress.seconds, 1), progress.steps, round(gap, 3)))
        self.logger.record("validation/gap_to_rule", gap)
        if progress.best_gap is None or gap < progress.best_gap or self.recipe.keep == "last":
            progress.best_gap = gap
            story = {"command": self.recipe.command(), "seed": self.recipe.seed, "steps": progress.steps}
            story |= {"resumed_at_steps": progress.resumed_at} if progress.resumed_at else {}
            story |= {
                "cpu_minutes": round(progress.cpu_seconds / 60, 2),
                "training_distribution": self.split.description,
            }
            story |= self.ancestry | {"scores": {"validation: gap to rule, %": round(gap, 2)}}
            if rule:
                write_card(self.folder, self.config, width=0, depth=0, rule=rule, **story)
            else:
                save_policy(policy, self.folder, self.config, base_rule=progress.base_rule, **story)
        save_checkpoint(self.folder, policy, self._notes())
        return min(self.share_done + min(max(1 / _VALIDATIONS, self.recipe.share_done(8 * clock.spent, 0)), 0.2), 1)

    def _notes(self) -> dict[str, str]:
        """`home` is where the recipe's relative paths begin."""
        return {
            "recipe": self.recipe.model_dump_json(),
            "progress": self.progress.model_dump_json(),
            "home": str(Path.cwd()),
        }


def _ancestry(recipe: Recipe, folder: Path, resume: bool) -> dict[str, Any]:
    """For the card: how the policy that this run starts from was made."""
    if not recipe.start:
        return {}
    if resume:
        return read_card(folder).model_dump(include={"started_from"})
    story = {"command", "seed", "steps", "cpu_minutes", "started_from"}
    return {"started_from": read_card(locate_policy(recipe.start)).model_dump(include=story)}
