"""What an agent sees, picks and earns: the view and the reward, on top of a batch of simulations."""

from dataclasses import dataclass
from typing import Any, Literal

import gymnasium as gym
import numpy as np

from agvgym.core.kernels.records import NONE
from agvgym.core.spaces import Rows
from agvgym.environments import flat
from agvgym.environments.batch import Batch, Observation
from agvgym.environments.dynamics import Dynamics
from agvgym.environments.rules import Rule, RuleName
from agvgym.errors import InputError, refuse_unknown, refuse_unused
from agvgym.problems import PROBLEMS

ViewName = Literal["rows", "shortlist", "rules"]
RewardName = Literal["cost", "advantage"]
VIEWS, REWARDS = ("rows", "shortlist", "rules"), ("cost", "advantage")

# In the unit of a playout's cost. A playout is cut off, so a delay may look free within it, and an agent that is never
# charged for leaving the rule drifts into waiting.
_PRICE_OF_LEAVING = 0.04
_MOST_ADVANTAGE = 10.0  # a dead end or a jam would otherwise drown all else


@dataclass(frozen=True)
class Interface:
    view: ViewName
    reward: RewardName
    rule: Rule  # the baseline of the advantage and of the flat views, and the stand-in for an illegal action
    choices: tuple[Rule, ...]  # the actions of the view `rules`

    @staticmethod
    def of(
        dynamics: Dynamics, view: ViewName = "rows", reward: RewardName | None = None, rule: RuleName = "rule"
    ) -> Any:
        is_planning = not PROBLEMS[dynamics.problem].live
        reward = reward or ("cost" if view == "rows" and is_planning else "advantage")
        refuse_unknown("view", [view], VIEWS)
        refuse_unknown("reward", [reward], REWARDS)
        baseline = dynamics.rules.named(rule)
        others = (Rule(name) for name in dynamics.rules.names if name != baseline.name)
        return Interface(view, reward, baseline, (baseline, *others))

    def spaces(self, batch: Batch) -> tuple[gym.Space[Any], gym.spaces.Discrete]:
        """Of one observation, and of one action."""
        observations = batch.observation_space()
        if self.view == "rows":
            return observations, Rows(batch.max_rows)
        unfit = {"tokens": "tokens" in observations.spaces, "features=False": not batch.features}
        refuse_unused(filter(unfit.get, unfit), f"the view is {self.view}")
        actions: Any = gym.spaces.Discrete(flat.PLACES if self.view == "shortlist" else len(self.choices))
        # A saved SB3 model keeps its spaces, so `solve` can tell from this how to play it.
        actions.agvgym_arguments = {"view": self.view, "rule": str(self.rule), "lookahead": batch.looks_ahead}
        return gym.spaces.Box(-1, 1, (len(self.features(batch)),)), actions

    def features(self, batch: Batch) -> tuple[str, ...]:
        """The names of a flat observation's entries."""
        flags = [f"{rule.name} differs" for rule in self.choices[1:]] if self.view == "rules" else []
        return (*flat.names(batch.features, batch.context), *flags)

    def legal_counts(self, batch: Batch) -> np.ndarray:
        """How many actions each simulation offers. The legal ones come first."""
        rows = batch.episodes["rows"]
        if self.view == "rows":
            return rows
        return np.where(rows > 0, flat.PLACES if self.view == "shortlist" else len(self.choices), 0)

    def rule_actions(self, batch: Batch, which: np.ndarray, named: RuleName | None, allowed: np.ndarray) -> np.ndarray:
        """The allowed action that a rule likes best, for each simulation in `which`."""
        rule = self.rule if named is None else batch.dynamics.rules.named(named)
        actions = self._best_actions(batch, which, rule, allowed)
        if ((actions[which] == NONE) & (batch.episodes["rows"][which] > 0)).any():
            raise InputError("the mask allows no legal action")
        return actions.clip(0)

    def _best_actions(self, batch: Batch, which: np.ndarray, rule: Rule, allowed: np.ndarray) -> np.ndarray:
        if self.view == "rows":
            return batch.ranked(which, rule, 1, allowed)[:, 0]
        if self.view == "rules":
            names = [choice.name for choice in self.choices]
            preferred = allowed * np.where(np.arange(len(names)) == names.index(rule.name), 2, 1)
            return np.where(allowed.any(axis=1), preferred.argmax(axis=1), NONE)
        meant, rows = self._shortlists(batch, which), np.zeros((len(allowed), batch.max_rows), bool)
        rows[allowed.nonzero()[0], meant[allowed]] = True
        best = batch.ranked(which, rule, 1, rows)
        return np.where(best[:, 0] == NONE, NONE, ((meant == best) & allowed).argmax(axis=1))

    def step(self, batch: Batch, which: np.ndarray, actions: np.ndarray) -> Any:
        """Start the simulations that are to start, and step the others by legal actions. Returns the observation.

        The rewards are left in the batch's episodes.
        """
        if self.view == "rows" and self.reward == "cost":
            return batch.step(which, actions)
        episodes = batch.episodes
        starting = which[episodes["starting"][which]]
        playing = which[~episodes["starting"][which] & (episodes["rows"][which] > 0)]
        rows, advantages = self._rows_and_advantages(batch, playing, actions)
        observation = batch.step(which, rows)
        if self.reward == "advantage":
            batch.episodes["reward"][which] = advantages[which]
        return self._seen(batch, which, starting, observation)

    def observe(self, batch: Batch, which: np.ndarray) -> Any:
        """Start the simulations that are to start, and only observe the others."""
        starting = which[batch.episodes["starting"][which]]
        return self._seen(batch, which, starting, batch.step(which))

    def _seen(self, batch: Batch, which: np.ndarray, started: np.ndarray, observation: Observation) -> Any:
        if self.view == "rows":
            return observation
        if len(started) and batch.adopt(started, self.rule):
            batch.step(started, into=observation)
        ranked = batch.ranked(which, self.rule, flat.PLACES)
        parts = [flat.shortlist(observation, ranked, which)]
        if self.view == "rules":
            parts += [batch.ranked(which, rule, 1) != ranked[:, :1] for rule in self.choices[1:]]
        return np.concatenate(parts, axis=1, dtype=np.float32)

    def _shortlists(self, batch: Batch, which: np.ndarray) -> np.ndarray:
        """The row that each action stands for. Where there are too few, the rule's own fills up."""
        ranked = batch.ranked(which, self.rule, flat.PLACES)
        return np.where(ranked == NONE, ranked[:, :1], ranked).clip(0)

    def _rows_and_advantages(self, batch: Batch, playing: np.ndarray, actions: np.ndarray) -> tuple[Any, Any]:
        if self.view == "rules":
            return self._by_rules(batch, playing, actions)
        if self.view == "shortlist":
            meant = self._shortlists(batch, playing)
            rows, usual = meant[batch.everyone, actions.clip(0, flat.PLACES - 1)], meant[:, 0]
        else:
            rows, usual = actions, batch.ranked(playing, self.rule, 1)[:, 0]
        leaving = playing[rows[playing] != usual[playing]]
        return rows, self._advantages(leaving, self._costs(batch, leaving, usual), self._costs(batch, leaving, rows))

    def _by_rules(self, batch: Batch, playing: np.ndarray, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A rule may list other rows than the last one did, so the baseline is played before that happens."""
        rules, rows = batch.dynamics.rules, np.zeros(len(actions), np.int64)
        leaving = playing[actions[playing] > 0]
        usual = batch.ranked(leaving, self.rule, 1)[:, 0]
        baseline = self._costs(batch, leaving, np.full_like(usual, NONE) if rules.adopt else usual)
        for action in np.unique(actions[playing]):
            some = playing[actions[playing] == action]
            batch.adopt(some, self.choices[action])
            rows[some] = batch.ranked(some, self.choices[action], 1)[some, 0]
        if not rules.adopt:
            leaving = leaving[rows[leaving] != usual[leaving]]
        return rows, self._advantages(leaving, baseline, self._costs(batch, leaving, rows))

    def _costs(self, batch: Batch, which: np.ndarray, rows: np.ndarray) -> np.ndarray:
        if self.reward == "cost" or not len(which):
            return np.zeros(len(rows))
        return batch.dynamics.rules.costs(batch.arrays, which, self.rule, rows, self.view != "rows", batch.threads)

    @staticmethod
    def _advantages(leaving: np.ndarray, baseline: np.ndarray, costs: np.ndarray) -> np.ndarray:
        advantages = np.zeros(len(costs))
        advantages[leaving] = (baseline - costs)[leaving].clip(-_MOST_ADVANTAGE, _MOST_ADVANTAGE) - _PRICE_OF_LEAVING
        return advantages
