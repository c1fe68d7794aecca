"""The single environment: one kind of decision for every problem, which is to pick a row."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import gymnasium as gym
import numpy as np
from gymnasium.error import InvalidAction, ResetNeeded

from agvgym.core.data.instance import Instance, Solution
from agvgym.core.spaces import copied_rng
from agvgym.environments import rendering
from agvgym.environments.batch import Batch, InstanceGenerator
from agvgym.environments.dynamics import Dynamics
from agvgym.environments.info import stackable
from agvgym.environments.interface import Interface, RewardName, ViewName
from agvgym.environments.pool import Sources
from agvgym.environments.rules import RuleName
from agvgym.errors import InputError, refuse_unknown
from agvgym.formats.loading import Source
from agvgym.problems import PROBLEMS


class RowEnv(gym.Env[Any, Any]):
    """The contract that every agvgym environment keeps.

    ## Actions
    The index of a row of `candidates`. The legal rows come first. Any other action is replaced by the
    rule's choice, and flagged in `info["illegal_action"]`.

    ## Observations
    `candidates` (rows × features), `context` and `action_mask`. `candidate_features` and
    `context_features` name the columns. Each value x is given as x / (1 + |x|).

    ## Rewards
    With `reward="cost"` they add up to −objective / `reward_scale`. With `reward="advantage"` each is what the
    action saves against the rule's choice, when the rule plays on from both. The rule's own choice earns 0.

    ## Episode end
    Episodes terminate and are never truncated. Every `info` has `action_mask`, `illegal_action`, `time`, `feasible`,
    `objective` and `solution`. Until the end, the objective is the cost so far and the solution is empty.

    ## Arguments
    - `instance`: anything that `agvgym.load` takes, or a list or folder of such. Without one, each reset draws anew.
    - `generator`: a function from a NumPy `Generator` to an instance, or the settings of the problem's own.
    - `view`: `"rows"` is as above. With `"shortlist"` an action picks one of the rule's four best rows, and with
      `"rules"` one of `rule_names`. Both have a flat observation, whose entries `flat_features` names, and no mask.
    - `reward`: by default `"cost"` in planning with the view `"rows"`, and otherwise `"advantage"`.
    - `rule`: a rule's name, perhaps with options, or the folder of a tuned rule.
    - `max_rows`: the number of rows in the spaces, if the instance or generator should not decide it.
    - `lookahead`: add features from playing the best rows out by quick rules. Far slower, far more telling.
    - `features`: with False, none are worked out, and the observation has only the `action_mask`.
    - `tokens`: add the problem's parts and their relations, which docs/tokens.md describes. A number says how many.
    - `strict`: raise `gymnasium.error.InvalidAction` on an illegal action.
    - `render_mode`: `"ansi"` or `"rgb_array"`.

    `reset(options={"instance": ...})` plays one episode on another instance.
    """

    metadata = {"render_modes": rendering.MODES, "render_fps": 4}  # noqa: RUF012
    _dynamics: ClassVar[Dynamics]
    action_space: Any
    _most_steps = np.inf  # only a vector environment sets this for its copies; others get a `TimeLimit`

    def __init__(
        self,
        instance: Sources | None = None,
        *,
        generator: InstanceGenerator | Mapping[str, Any] | None = None,
        view: ViewName = "rows",
        reward: RewardName | None = None,
        rule: RuleName = "rule",
        max_rows: int | None = None,
        lookahead: bool = False,
        strict: bool = False,
        render_mode: str | None = None,
        features: bool = True,
        tokens: bool | int = False,
    ) -> None:
        interface = Interface.of(self._dynamics, view, reward, rule)
        batch = Batch(self._dynamics, 1, instance, generator, max_rows, lookahead, 1, features, tokens, interface.rule)
        self._join(batch, interface, 0, strict, render_mode)

    @classmethod
    def _arguments(cls) -> tuple[str, ...]:
        """Those that are fixed once it is made."""
        common = "generator", "view", "reward", "rule", "max_rows", "lookahead", "features", "tokens", "strict"
        return *common, "max_episode_steps", "threads"

    @classmethod
    def _within(cls, batch: Batch, interface: Interface, index: int, strict: bool, render_mode: str | None) -> Self:
        """One of a vector environment's copies."""
        env = cls.__new__(cls)
        env._join(batch, interface, index, strict, render_mode)
        return env

    def _join(self, batch: Batch, interface: Interface, index: int, strict: bool, render_mode: str | None) -> None:
        self._batch, self._interface, self._index, self._strict = batch, interface, index, strict
        self._alone, self._actions = np.array([index]), np.zeros(len(batch.everyone), np.int64)
        self._rows: int | None = None  # how many there are; None before the first reset
        self._is_flat = interface.view != "rows"
        self.render_mode = rendering.checked_mode(render_mode)
        self.observation_space, self.action_space = interface.spaces(batch)
        self.candidate_features, self.context_features = batch.features, batch.context
        self.flat_features = interface.features(batch) if self._is_flat else ()
        self.rule_names = tuple(rule.name for rule in interface.choices)

    # Gymnasium keeps these two on the environment. Here the batch does, so that a vector environment shares them.
    @property
    def _np_random(self) -> Any:
        return self._batch.rngs[self._index]

    @_np_random.setter
    def _np_random(self, rng: Any) -> None:
        self._batch.rngs[self._index] = rng

    @property
    def _np_random_seed(self) -> Any:
        return self._batch.seeds[self._index]

    @_np_random_seed.setter
    def _np_random_seed(self, seed: Any) -> None:
        self._batch.seeds[self._index] = seed

    @property
    def instance(self) -> Instance:
        """The one being played. One that is assigned is played from the next reset on."""
        if (instance := self._batch.instance(self._index)) is None:
            raise ResetNeeded("call reset() first: it draws the instance")
        return instance

    @instance.setter
    def instance(self, source: Source) -> None:
        self._batch.pin(self._index, source)

    @property
    def reward_scale(self) -> float:
        if self._batch.fixed is None:
            self._require_reset()
        return float(self._batch.episodes["scale"][self._index])

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        self._batch.seed(self._index, None)
        options = options or {}
        refuse_unknown("reset option", options, ["instance"])
        if options.get("instance") is None:
            self._batch.restart(self._alone)
        else:
            self._batch.restart_on(self._index, options["instance"])
        observation, _, info = self._report(self._interface.observe(self._batch, self._alone), False)
        if not self._rows:
            raise InputError(f"{self.instance.name or 'the instance'} is infeasible: not even a first action is legal")
        return observation, info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if not self._rows:
            raise ResetNeeded("no episode is under way: call reset()")
        legal = self.action_space.n if self._is_flat else self._rows
        illegal = not 0 <= action < legal
        if illegal and self._strict:
            raise InvalidAction(f"action {action} is masked: the legal ones are 0 to {legal - 1}")
        self._actions[self._index] = self.rule_action() if illegal else action
        observation, reward, info = self._report(self._interface.step(self._batch, self._alone, self._actions), illegal)
        truncated = self._most_steps < np.inf and bool(self._batch.episodes["steps"][self._index] >= self._most_steps)
        return observation, reward, not self._rows, truncated, info

    def _report(self, batched: Any, illegal: bool) -> tuple[Any, float, dict[str, Any]]:
        """This copy's observation, reward and info."""
        index = self._index
        self._rows, cost, _, feasible, time, _, _, _, reward, _ = self._batch.episodes.item(index)
        if self._is_flat:
            observation, mask = batched[index], self.action_masks()
        else:
            observation = {key: array[index] for key, array in batched.items()}
            mask = observation["action_mask"].astype(bool)
        solution = {} if self._rows else stackable(self._batch.final_solution(index))
        info = {"action_mask": mask, "illegal_action": illegal, "time": time}
        return observation, reward, info | {"feasible": feasible, "objective": cost, "solution": solution}

    def action_masks(self) -> np.ndarray:
        """Which actions are legal now, under the name that sb3-contrib looks for."""
        self._require_reset()
        return np.arange(self.action_space.n) < self._interface.legal_counts(self._batch)[self._index]

    def rule_action(self, rule: RuleName | None = None, mask: Any = None) -> int:
        """The action that a rule would take now: by default the environment's `rule`. It keeps to your `mask`."""
        if not self._rows:
            raise ResetNeeded("no episode is under way: call reset()")
        allowed = np.zeros((len(self._batch.everyone), self.action_space.n), bool)
        allowed[self._index] = True if mask is None else mask
        return int(self._interface.rule_actions(self._batch, self._alone, rule, allowed)[self._index])

    def rows(self) -> np.recarray:
        """What each legal action means: a record of named fields, such as `kind`, `job` and `vehicle`."""
        self._require_reset()
        return self._batch.rows(self._index)[0]

    def state(self) -> dict[str, np.ndarray]:
        """The present as read-only arrays, with nothing of the future. docs/your-features.md lists them."""
        self._require_reset()
        return self._batch.state(self._index)

    def fork(self, seed: int | None = None, *, true_future: bool = False) -> Self:
        """An independent copy that goes on from here.

        In an online problem it draws a new future that agrees with the past, from `seed` if one is given.
        With `true_future` it meets the same future as this episode, which no real dispatcher could know.
        """
        self._require_reset()
        if true_future and seed is not None:
            raise InputError("a seed draws a new future, so it cannot go with true_future")
        if seed is None and self._dynamics.redraw and not true_future:
            seed = int(self.np_random.spawn(1)[0].integers(2**62))  # this leaves the episode's own draws as they are
        fork, space = object.__new__(type(self)), object.__new__(type(self.action_space))
        vars(space).update(vars(self.action_space))
        vars(space)["_np_random"] = copied_rng(self.action_space._np_random)
        fork.__dict__.update(self.__dict__, action_space=space, _index=0, _most_steps=np.inf)
        fork._batch = self._batch.fork(self._index, None if seed is None else int(seed))
        fork._alone, fork._actions = np.arange(1), np.zeros(1, np.int64)
        return fork

    def actions_for(self, solution: Solution) -> list[int]:
        """Legal actions that, from a reset, reach the objective of a valid solution or a better one."""
        if self._is_flat:
            raise InputError(f"a solution cannot be replayed in the view {self._interface.view}")
        PROBLEMS[self._dynamics.problem].measure(self.instance, solution)
        return list(self._dynamics.actions_for(self.instance, solution))

    def render(self) -> Any:
        self._require_reset()
        return rendering.render(self._batch, self._index, self.render_mode)

    def _require_reset(self) -> None:
        if self._rows is None:
            raise ResetNeeded("call reset() first")
