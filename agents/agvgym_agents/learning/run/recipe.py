"""The settings of a training run."""

import json
import re
import shlex
from collections.abc import Iterator, Set
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from agvgym.core.data.instance import Record
from agvgym.errors import refuse_unused
from agvgym.problems import PROBLEMS, find_environment
from agvgym_agents.learning.policy.card import ATTENTION, ROWS
from agvgym_agents.learning.specifics import AUTOMATIC, specifics_of
from agvgym_agents.playing.episodes import EnvConfig
from agvgym_agents.solving.options import Count, Probability, Weight

Method = Literal["set-imitation", "rollout-imitation", "polishing", "ppo", "evolution", "rule"]
BY_EPISODES = "evolution", "rule"
BY_IMITATION = "set-imitation", "rollout-imitation"
FOR_PLANNING = *BY_IMITATION, "polishing"
_USUAL_FOR_PLANNING = "set-imitation", "polishing"
_BY_GRADIENTS = *FOR_PLANNING, "ppo"
_ONLY_FOR = {
    **dict.fromkeys(["rollout_steps", "epochs", "gae_lambda", "value_weight", "entropy", "shaping"], ("ppo",)),
    "samples": ("polishing",),
    "teacher": ("set-imitation",),
    **dict.fromkeys(["learning_rate", "envs"], _BY_GRADIENTS),
    "batch_size": ("polishing", "ppo"),
    **dict.fromkeys(["architecture", "start", "width", "depth", "lookahead"], (*_BY_GRADIENTS, "evolution")),
    **dict.fromkeys(["pairs", "spread", "step_size"], ("evolution",)),
    **dict.fromkeys(["scenarios", "workers", "ray"], BY_EPISODES),
}
_FILES = (
    "map",
    "travel_table",
    "setup_table",
    "vehicle_table",
    "orders",
    "bins",
)  # among the settings of the generator and the instances
_FLAGS = "minutes", "steps", "method", "seed", "instances", "start", "device"
_ALWAYS_NAMED = "seed", "method", "validation", "scenarios"  # the last two follow the size of the instances
_Size = Annotated[int, Field(ge=1, le=100_000)]


def _listed(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


class Recipe(Record):
    problem: str
    # Several methods follow each other, with equal shares of the budget. Repeat one to give it more.
    method: Annotated[tuple[Method, ...], BeforeValidator(_listed), Field(min_length=1)]
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    # The run ends at whichever of these is given.
    minutes: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    steps: Count | None = None
    generator: dict[str, Any] = {}  # noqa: RUF012
    instances: Path | None = None  # a folder to train on in place of the generator, or the file of one site
    orders: Annotated[tuple[Path, ...], BeforeValidator(_listed)] = ()  # a plant's logs, or a routing's order lists
    instance: dict[str, Any] = {}  # noqa: RUF012  # the settings with which `instances` are loaded
    user_code: dict[str, str] = {}  # noqa: RUF012  # the names in `UserCode`, which are never imported from here
    start: Path | None = None  # a policy to go on from; it decides the next four, but `lookahead` may change
    lookahead: bool = False
    architecture: str = ROWS
    width: Annotated[int, Field(ge=1, le=1024)] = 64
    depth: Annotated[int, Field(ge=1, le=24)] = 1
    device: str = "cpu"
    learning_rate: Weight = 0.003  # at the start of each method; it falls to nothing by the end
    envs: Annotated[int, Field(ge=1, le=8192)] | None = None  # by default 256 in PPO, and otherwise 128
    batch_size: Annotated[int, Field(ge=2, le=2**20)] | None = None  # by default 1024 in PPO, and otherwise 256
    validation: _Size = 512  # instances
    keep: Literal["best", "last"] = "best"
    # PPO.
    rollout_steps: Annotated[int, Field(ge=2, le=8192)] = 32
    epochs: _Size = 2
    gae_lambda: Probability = 0.96
    entropy: Weight = 0.05  # it falls with the learning rate
    value_weight: Weight = 0.1
    shaping: bool = True  # with the lookahead: rewards follow its best playout, not the lower bound
    # Imitation and polishing.
    teacher: str = AUTOMATIC
    samples: Annotated[int, Field(ge=2, le=1024)] = 8
    # Evolution.
    scenarios: Annotated[int, Field(ge=1, le=1000)] = 8  # for each step; the method `rule` too
    pairs: Annotated[int, Field(ge=1, le=1000)] = 4  # on each scenario
    spread: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 0.1
    step_size: Weight = 0.04
    # Where its episodes are played. These are not stored with a run.
    workers: Annotated[Annotated[int, Field(ge=1, le=1024)] | None, Field(exclude=True)] = None  # threads
    ray: Annotated[str | None, Field(exclude=True)] = None

    def refuse_idle(self, given: Set[str]) -> None:
        """Refuse those of the settings that nothing in this run would read."""
        for key in given & _ONLY_FOR.keys():
            if not self._reads(key):
                refuse_unused([key], f"it is for --method {' or '.join(_ONLY_FOR[key])}")
        if not self.lookahead:
            refuse_unused(given & {"shaping"}, "it needs lookahead=true")

    @property
    def planning_envs(self) -> int:
        """The episodes that imitation and polishing play side by side."""
        return self.envs or 128

    def share_done(self, seconds: float, steps: int) -> float:
        return seconds / (60 * self.minutes) if self.minutes else steps / (self.steps or 1)

    def seen_from(self, home: Path) -> "Recipe":
        """For a run that began in `home`: with the files that it named there, unless they have moved."""

        def found(path: Any) -> Any:
            return str(home / path) if home.absolute() != Path.cwd() and (home / path).exists() else path

        def with_found(settings: dict[str, Any]) -> dict[str, Any]:
            files = {key: value for key, value in settings.items() if key in _FILES and isinstance(value, str)}
            return settings | {key: found(value) for key, value in files.items()}

        changes = {"instances": self.instances and found(self.instances), "orders": list(map(found, self.orders))}
        changes |= {"generator": with_found(self.generator), "instance": with_found(self.instance)}
        teacher = re.sub(r"(?<=[:,]path=)[^,]+", lambda path: found(path[0]), self.teacher)
        return Recipe.model_validate(self.model_dump() | changes | {"teacher": teacher})

    def command(self) -> str:
        """The command that makes this run. It names all that the defaults may not give."""
        given = {"method": self.method} | ({"instances": self.instances} if self.instances else {})
        environment = find_environment(self.problem)
        defaults = defaults_for(
            *environment, given | {"architecture": self.architecture}, bool(self.user_code.keys() - {"generator"})
        )
        usual = Recipe(problem=self.problem, **defaults).model_dump(mode="json")
        usual["architecture"] = defaults_for(*environment, given).get("architecture", ROWS)
        settings = self.model_dump(mode="json", exclude={"problem", "generator", "orders", "instance", "user_code"})
        settings = {
            key: value
            for key, value in settings.items()
            if self._reads(key) and (key in _ALWAYS_NAMED or value != usual[key])
        }
        words = ["agvgym", "train", self.user_code.get("env_id", self.problem), "--output", "DIR"]
        for key in sorted(self.user_code.keys() - {"env_id"}):
            words += ["--set", f"{key}={self.user_code[key]}"]
        for key, value in (settings | {f"generator.{key}": value for key, value in self.generator.items()}).items():
            if isinstance(value, list | tuple):
                value = ("," if key == "method" else "..").join(map(str, value))
            for inner, text in _flat(key, value):
                words += [f"--{key}", text] if key in _FLAGS else ["--set", f"{inner}={text}"]
        words += [word for key, text in _flat("instance", self.instance) for word in ("--set", f"{key}={text}")]
        return shlex.join([*words, *(word for log in self.orders for word in ("--orders", str(log)))])

    def _reads(self, key: str) -> bool:
        return key not in _ONLY_FOR or bool(set(self.method) & set(_ONLY_FOR[key]))


def _flat(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for inner, part in value.items():
            yield from _flat(f"{key}.{inner}", part)
    else:
        yield key, str(value) if isinstance(value, str | Path) else json.dumps(value)


def sorted_out(settings: dict[str, Any], scenario_keys: Set[str]) -> dict[str, Any]:
    """With `instances`, a setting that is not the trainer's is for their scenarios, or else for loading them."""
    if "instances" not in settings:
        return settings
    result = {key: value for key, value in settings.items() if key in Recipe.model_fields}
    for key in settings.keys() - result.keys():
        home = "generator" if key in scenario_keys else "instance"
        result[home] = result.get(home, {}) | {key: settings[key]}
    return result


def defaults_for(problem: str, env_id: str, given: dict[str, Any], is_variant: bool = False) -> dict[str, Any]:
    """The problem decides the method, and the method the other defaults. Only PPO plays through a user's wrappers."""
    specifics, has_tokens = specifics_of(problem), EnvConfig(env_id).dynamics.tokeniser is not None
    usual = ("ppo",) if is_variant else specifics.methods or (_USUAL_FOR_PLANNING if has_tokens else ("ppo",))
    method = _listed(given.get("method", usual))
    defaults: dict[str, Any] = {"method": method}
    if not (isinstance(method, list | tuple) and method):
        return defaults
    if given.get("architecture", ATTENTION if method[0] in FOR_PLANNING and has_tokens else ROWS) != ROWS:
        defaults |= {"architecture": ATTENTION, "width": 48, "depth": 3, "validation": 256}
    elif "evolution" in method:
        defaults["width"] = 16
    if PROBLEMS[problem].live or "evolution" in method or is_variant:
        defaults["validation"] = 64
    if PROBLEMS[problem].live:
        defaults["entropy"] = 0.01
    if is_variant:
        defaults |= {"envs": 16, "rollout_steps": 128}  # they are stepped one after another
    return {**defaults, **specifics.defaults, **(specifics.site_defaults if "instances" in given else {})}
